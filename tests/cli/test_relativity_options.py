import json
from pathlib import Path

import ase
import numpy as np
import pytest
from references import EXAMPLES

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
    assert "spin-free X2C" in out and "Gaussian nuclei" in out and "with their picture change" in out
    record = json.loads(Path("a.json").read_text())
    mf = sp.RHF(si.Molecule.from_file("a.xyz", "Koga-minimal", nucleus="gaussian")).x2c().run(conv_tol=1e-10)
    assert (record["x2c"], record["nucleus"]) == (True, "gaussian")
    assert record["energy"] == pytest.approx(mf.e_tot, abs=1e-7)
    assert record["density_at_nuclei"] == pytest.approx(sp.density_at_nuclei(mf), rel=1e-6)


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("scf --nmr", "NMR shielding after X2C"),
        ("scf --giao --by-atoms", "NMR shielding after a decoupling by atoms"),
        ("scf --g-tensor", "needs unpaired electrons"),
        ("scf --mossbauer", "no Mössbauer nucleus"),
        ("scf --spin-spin 1-2", "no nucleus of the molecule"),
        ("scf --spin-spin Xe-Xe", "two different nuclei"),
        ("scf --spin-spin 1", "must be a list"),
        ("scf --polarizability 589", "589nm"),
        ("scf --polarizability 0nm", "must be a list"),
        ("scf --spin-orbit -m mp2", "is for hf and functionals"),
        ("scf --spin-orbit --molden a.molden", "generalised"),
    ],
)
def test_refusals_come_before_the_scf(command, xenon, words, name):
    status, out, err = command(*words.split(), *xenon, "--x2c")
    assert status and not out and name in err


def test_the_properties_of_a_closed_shell_over_spinors(command):
    water = str(EXAMPLES / "water.xyz")
    options = (
        "--giao --reference-shielding H=31 --spin-spin O-H --isotopes 2H --polarizability 0,589nm --at-nuclei"
    )
    status, out, _ = command("scf", water, "-b", "SZ", "--spin-orbit", *options.split(), "--json", "a.json")
    record = json.loads(Path("a.json").read_text())
    mf = sp.GHF(si.Molecule.from_file(water, "SZ")).x2c1e().run(conv_tol=1e-11)
    assert status == 0 and "Averaged over equivalent nuclei" in out and "use --nucleus gaussian" in out
    assert (record["reference"], record["spin_orbit"], record["density_at_nuclei"]) == ("GHF", True, None)
    protons = record["equivalent_nuclei"][1]
    assert protons["atoms"] == [1, 2]
    assert protons["shift_ppm"] == pytest.approx(
        31 - np.trace(sp.nmr_shielding(mf, giao=True)[1]) / 3, abs=1e-3
    )
    assert [own["atoms"] for own in record["spin_spin"]] == [[0, 1], [0, 2]]
    np.testing.assert_allclose(
        record["spin_spin"][0]["tensor_hz"], sp.spin_spin_coupling(mf, {"H": 2})[0, 1], atol=1e-3
    )
    np.testing.assert_allclose(
        record["polarizability"][1]["tensor"], sp.polarizability(mf, 45.56335 / 589), atol=1e-4
    )


@pytest.mark.parametrize("option", ["--x2c", "--spin-orbit"])
def test_the_properties_of_an_iron_ion(command, option):
    Path("a.xyz").write_text("1\ncharge=25\nFe 0 0 0\n")
    options = "-b", "Koga-minimal", "--nucleus", "gaussian", "--at-nuclei", "--g-tensor", "--json", "a.json"
    status, out, _ = command("scf", "a.xyz", option, *options)
    record = json.loads(Path("a.json").read_text())
    assert (
        status == 0 and "57Fe" in out and record["mossbauer"][0]["density"] == record["density_at_nuclei"][0]
    )
    assert record["g_principal"] == pytest.approx([2.00232 - 2 / 3 * (26 / 137.036) ** 2] * 3, abs=2e-3)


def test_an_optimisation_with_spin_orbit_coupling(command):
    Path("a.xyz").write_text("2\n\nH 0 0 0\nF 0 0 1\n")
    lengths = []
    for options in (("--spin-orbit",), ("--x2c", "--by-atoms")):
        assert command("optimize", "a.xyz", "-b", "SZ", *options, "-o", "b.xyz")[0] == 0
        lengths.append(np.linalg.norm(np.subtract(*si.Molecule.from_file("b.xyz", "SZ").coords)))
    assert lengths[0] == pytest.approx(lengths[1], abs=1e-3)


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
    assert np.abs(atoms.get_forces()).max() < 1e-8
    with pytest.warns(UserWarning, match="Gaussian nuclei"), pytest.warns(UserWarning, match="X2C"):
        sp.write_molden(mf, tmp_path / "a.molden")
