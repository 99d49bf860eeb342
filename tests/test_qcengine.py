"""QCSchema, through QCEngine and through `slaterint run`."""

import io
import json
import sys

import numpy as np
import pytest
import qcengine
from qcelemental.models import v2
from references import EXAMPLES

import slaterint as si
import slaterint.qcengine
from slaterint import pyscf as sp

PLACES = np.array([[0.1, 0.0, 0.0], [0.3, 0.5, 1.4], [2.0, 0.0, 0.0]])
needs_version_1 = pytest.mark.skipif(sys.version_info >= (3, 14), reason="QCElemental has no version 1 there")


def job(driver, method="hf", places=PLACES, real=(True, True, False), basis="DZ", **keywords):
    molecule = {
        "symbols": ["He", "H", "H"],
        "geometry": places,
        "real": real,
        "molecular_charge": 3 - sum(real),
    }
    specification = {"driver": driver, "model": {"method": method, "basis": basis}, "keywords": keywords}
    return v2.AtomicInput(
        molecule=molecule | {"fix_com": True, "fix_orientation": True}, specification=specification
    )


def result(*arguments, **options):
    return qcengine.compute(job(*arguments, **options), "slaterint", raise_error=True)


@pytest.mark.filterwarnings("ignore::slaterint.BasisWarning")
@pytest.mark.parametrize(("method", "real"), [("hf", (True, True, False)), ("mp2", (True, True, True))])
def test_the_derivatives_are_those_of_the_energy(method, real):
    step = 1e-3 * np.random.default_rng(0).normal(size=(3, 3)).round(2)
    middle = result("hessian", method, real=real)
    up, down = (result("gradient", method, PLACES + side * step, real).properties for side in (1, -1))
    slope = np.vdot(middle.properties.return_gradient, step)
    assert slope == pytest.approx((up.return_energy - down.return_energy) / 2, abs=1e-8)
    change = (up.return_gradient - down.return_gradient).ravel() / 2
    assert middle.return_result @ step.ravel() == pytest.approx(change, abs=2e-7)


def test_ghosts_charges_and_keywords():
    molecule = si.Molecule(list(zip(("He", "H", "ghost-H"), PLACES, strict=True)), "DZ", "bohr", 1)
    mf = sp.RKS(molecule, "pbe").density_fit()
    mf.grids.atom_grid = 30, 86
    found = result("energy", "PBE", density_fit=True, grid=[30, 86])
    assert found.return_result == pytest.approx(mf.kernel(), abs=1e-8)
    assert found.properties.scf_dipole_moment == pytest.approx(mf.dip_moment(unit="au"), abs=1e-5)
    assert result("properties").return_result["calcinfo_nbasis"] == 6


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"method": "pbee"}, "input_error", "unknown method"),
        ({"basis": "cc-pVDZ"}, "input_error", "cc-cSTO-DZ"),
        ({"e_convergence": 8}, "input_error", "unknown keyword"),
        ({"x2c": "no"}, "input_error", "true or false"),
        ({"solvent": True}, "input_error", "solvent"),
        ({"solvent_model": "smd"}, "input_error", "without solvent"),
        ({"solvent": [1]}, "input_error", "solvent"),
        ({"point_charges": 3}, "input_error", "point_charges"),
        ({"max_cycles": 1}, "convergence_error", "did not converge"),
    ],
)
def test_errors_come_back_in_the_schema(options, kind, message):
    found = qcengine.compute(job("energy", **options), "slaterint")
    assert not found.success and found.error.error_type == kind and message in found.error.error_message


@needs_version_1
def test_geometric_drives_an_optimisation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # geomeTRIC writes its steps to the working folder.
    from qcelemental.models import OptimizationResult

    given = {
        "keywords": {"program": "slaterint"},
        "input_specification": {"driver": "gradient", "model": {"method": "hf", "basis": "SZ"}},
        "initial_molecule": json.loads((EXAMPLES / "water_job.json").read_text())["molecule"],
    }
    found = OptimizationResult(**qcengine.compute(given, "geometric", raise_error=True).dict())
    expected = sp.optimize_geometry(sp.RHF(si.Molecule.from_file(EXAMPLES / "water.xyz", "SZ"))).e_tot
    assert found.energies[-1] == pytest.approx(expected, abs=1e-6) and len(found.trajectory) > 2


@needs_version_1
def test_the_command_answers_in_the_same_version(command, tmp_path):
    from qcelemental.models import AtomicResult

    status, text, _ = command("run", EXAMPLES / "water_job.json")
    assert status == 0 and AtomicResult(**json.loads(text)).return_result.shape == (3, 3)
    (tmp_path / "a.json").write_text(job("energy").serialize("json"))
    assert command("run", "a.json", "-o", "b.json")[0] == 0
    found = v2.AtomicResult(**json.loads((tmp_path / "b.json").read_text()))
    assert found.return_result == pytest.approx(result("energy").return_result)
    assert found.provenance.version == slaterint.__version__


def test_pyscfs_solver_prints_nothing_into_the_result(capfd, monkeypatch):
    monkeypatch.setattr("pyscf.lib.StreamObject.stdout", log := io.StringIO())
    mf = sp.RHF(si.Molecule("O 0 0 0; H 0 1.43 1.11; H 0 -1.53 1.11", "DZ", "bohr")).run(verbose=0)
    with pytest.warns(si.BasisWarning) as caught:
        mf.MP2().run().nuc_grad_method().kernel()
    assert len(caught) == 1 and "Krylov" not in log.getvalue() + "".join(capfd.readouterr())


def test_forces_tighten_a_loose_threshold():
    loose, usual = (result("gradient", **own).return_result for own in ({"conv_tol": 1e-3}, {}))
    assert loose == pytest.approx(usual, abs=1e-5)


@pytest.mark.parametrize("text", ["", "{", "[1]", "{}", '{"driver": "energy", "molecule": 3}'])
def test_a_broken_job_gives_a_failed_operation(command, tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    status, text, errors = command("run", "a.json")
    assert status == 1 and errors.count("\n") == 1 and "Traceback" not in errors
    assert v2.FailedOperation(**json.loads(text)).error.error_type == "input_error"
