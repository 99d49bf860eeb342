import json
from pathlib import Path

import ase
import numpy as np
import pytest

import slaterint as si
from slaterint import pyscf as sp
from slaterint.ase import Slaterint

SHELLS = {"Xe": [(1, 0, 53.0), (1, 0, 150.0)]}


@pytest.fixture
def xenon(command):
    Path("a.xyz").write_text("1\ncharge=52\nXe 0 0 0\n")
    return "a.xyz", "-b", "Koga-minimal"


def test_x2c_and_gaussian_nuclei(command, xenon):
    options = "--x2c", "--nucleus", "gaussian", "--at-nuclei"
    status, out, err = command("scf", *xenon, *options, "--json", "a.json")
    assert status == 0 and "non-relativistic" not in out + err
    assert "spin-free X2C" in out and "Gaussian nuclei" in out and "not available after X2C" in out
    record = json.loads(Path("a.json").read_text())
    mf = sp.RHF(si.Molecule.from_file("a.xyz", "Koga-minimal", nucleus="gaussian")).x2c().run(conv_tol=1e-10)
    assert (record["x2c"], record["nucleus"]) == (True, "gaussian")
    assert record["energy"] == pytest.approx(mf.e_tot, abs=1e-7)
    assert record["density_at_nuclei"] == pytest.approx(sp.density_at_nuclei(mf), rel=1e-6)


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("scf --at-nuclei", "density at a point nucleus"),
        ("scf --nmr", "NMR shielding"),
        ("scf --giao", "NMR shielding"),
        ("optimize", "a force"),
        ("frequencies", "a force"),
    ],
)
def test_refusals_come_before_the_scf(command, xenon, words, name):
    status, out, err = command(*words.split(), *xenon, "--x2c")
    assert status and not out and f"{name} after X2C" in err


def test_the_file_of_integrals_states_its_nuclei(command, xenon):
    assert command("integrals", *xenon, "--nucleus", "gaussian")[0] == 0
    stored, molecule = np.load("a.npz"), si.Molecule.from_file("a.xyz", "Koga-minimal", nucleus="gaussian")
    np.testing.assert_array_equal(stored["nuclear_exponents"], molecule.nuclear_exponents)
    np.testing.assert_allclose(
        stored["nuclear_attraction"], sp.RHF(molecule).mol.intor("int1e_nuc"), atol=1e-10
    )


@pytest.mark.filterwarnings("ignore:.*cannot hold its core")
def test_ase_and_exports(tmp_path):
    atoms = ase.Atoms("Xe", calculator=Slaterint(SHELLS, charge=52, x2c=True, nucleus="gaussian"))
    mf = sp.RHF(si.Molecule("Xe", SHELLS, charge=52, nucleus="gaussian")).x2c().run()
    assert atoms.get_potential_energy() / ase.units.Hartree == pytest.approx(mf.e_tot, abs=1e-8)
    with pytest.raises(NotImplementedError, match="a force after X2C"):
        atoms.get_forces()
    with pytest.warns(UserWarning, match="Gaussian nuclei"), pytest.warns(UserWarning, match="X2C"):
        sp.write_molden(mf, tmp_path / "a.molden")
