"""tools/train_basis.py, which users run too."""

import sys
from pathlib import Path

import numpy as np
import pytest

import slaterint as si
from slaterint import pyscf as sp

sys.path.insert(0, str(Path(__file__).parents[1] / "tools"))
import train_basis  # noqa: E402
from training import atoms, linear, molecules, objective, search, shells  # noqa: E402
from training.pool import FINE, PLAIN, X2C  # noqa: E402
from training.records import orthonormaliser  # noqa: E402

HYDRIDE = molecules.Species("LiH", [("Li", (0, 0, 0)), ("H", (0, 0, 1.6))])


def train(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["train_basis.py", *map(str, arguments)])
    train_basis.main()


def test_the_pool_reaches_the_lda_limit_of_an_atom():
    assert atoms.solve("Zn", PLAIN, "lda,vwn5").energy == pytest.approx(-1776.573850, abs=1e-3)  # dftatom


@pytest.mark.parametrize("x2c", [False, True])
def test_the_grid_for_linear_molecules_gives_the_librarys_levels(x2c):
    (own,) = linear.record("HF", ["F", "H"], [0, 1.75], 0, X2C if x2c else PLAIN).blocks[:1]
    basis = orthonormaliser(own.overlap)
    molecule = si.Molecule("F 0 0 0; H 0 0 1.75", "cSTO-QZ" + "-x2c" * x2c, "bohr")
    mf = sp.RKS(molecule, "pbe").density_fit()
    levels = (mf.sfx2c1e() if x2c else mf).run().mo_energy[:3]
    assert np.linalg.eigvalsh(basis.T @ own.fock @ basis)[:3] == pytest.approx(levels, abs=1.5e-3)


def test_the_derivative_of_the_objective():
    records = [molecules.correlated_record(HYDRIDE), *molecules.mean_field_records(HYDRIDE, FINE)]
    start = search.grown(records, {}, FINE, shells.counts(["H", "Li"], "DZ"))
    penalties, rng = {key: search.penalty(key, FINE, 1e-4) for key in start}, np.random.default_rng(0)
    step = {key: 1e-6 * rng.normal(size=own.shape) for key, own in start.items()}

    def at(factor):
        moved = {key: own + factor * step[key] for key, own in start.items()}
        return objective.objective(records, objective.Contraction(moved, FINE), penalties, 100.0)

    predicted = sum(np.vdot(own, step[key]) for key, own in at(0)[1].items())
    assert predicted == pytest.approx((at(1)[0] - at(-1)[0]) / 2, rel=1e-4)


def test_a_set_for_ones_own_molecule_lowers_its_energy_and_a_second_run_repeats_no_scf(tmp_path, monkeypatch):
    structure, output = tmp_path / "lih.xyz", tmp_path / "mine.json"
    structure.write_text("2\n\nLi 0 0 0\nH 0 0 1.6\n")
    arguments = tmp_path / "work", "--molecules", structure, "--start", "cSTO-DZ", "-o", output
    train(monkeypatch, *arguments)
    energies = [sp.RKS(si.Molecule.from_file(structure, b), "pbe").run().e_tot for b in ("cSTO-DZ", output)]
    assert energies[1] < energies[0] - 2e-4

    monkeypatch.setattr(molecules, "in_pool", None)
    train(monkeypatch, *arguments, "--shells", "Li=4s1p1d", "H=3s")
    assert [shell.l for shell in si.Molecule.from_file(structure, output).basis.shells] == [0] * 4 + [
        1,
        2,
        0,
        0,
        0,
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [("C=3s2p", "only H"), ("H=2p", "not of the form"), ("H=9s", "H takes 1 to 4 s shells")],
)
def test_bad_shells_are_refused(change, message, tmp_path, monkeypatch, capsys):
    (tmp_path / "h2.xyz").write_text("2\n\nH 0 0 0\nH 0 0 0.7\n")
    with pytest.raises(SystemExit):
        train(
            monkeypatch,
            tmp_path,
            "--molecules",
            tmp_path / "h2.xyz",
            "--shells",
            change,
            "-o",
            tmp_path / "o.json",
        )
    assert message in capsys.readouterr().err
