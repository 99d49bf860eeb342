import json

import gaussian_route
import numpy as np
import pytest
import references
from pyscf.data import nucprop

import slaterint as si
from slaterint.basis import isotopes
from slaterint.pyscf import RHF, ROHF, UHF, UKS, hyperfine, quadrupole_coupling

HYDROGEN = 1422.8  # MHz: Fermi's formula with the free electron's g and an infinitely heavy proton


def one_electron(label, shell, **options):
    return UHF(si.Molecule(f"{label} 0 0 0", {"default": [shell]}, **options)).run()


def test_the_hydrogen_atom_and_its_isotopes():
    assert hyperfine(one_electron("H", (1, 0, 1.0)))[0] == pytest.approx(HYDROGEN * np.eye(3), abs=0.05)
    deuteron = HYDROGEN * 0.857438 / 5.585695
    assert hyperfine(one_electron("D", (1, 0, 1.0)))[0, 0, 0] == pytest.approx(deuteron, abs=0.01)
    assert hyperfine(one_electron("H1", (1, 0, 1.0)), isotopes={"H1": 2, "H": 3})[0, 0, 0] == pytest.approx(
        deuteron, abs=0.01
    )


def test_a_p_electron_has_the_dipolar_and_quadrupole_couplings_of_its_inverse_cube():
    mf, cube = one_electron("D", (2, 1, 0.5)), 1 / 24
    tensor = hyperfine(mf, isotopes={0: 1})[0]
    assert np.linalg.eigvalsh(tensor) == pytest.approx(
        HYDROGEN * 3 / 8 * cube * np.array([-0.4, -0.4, 0.8]), abs=1e-3
    )
    constants, asymmetries, names = quadrupole_coupling(mf)
    assert constants[0] == pytest.approx(-234.9647 * 0.0028578 * 0.8 * cube, rel=1e-6)
    assert (asymmetries[0], names) == (pytest.approx(0, abs=1e-8), ["2H"])


@pytest.mark.parametrize("make", [UHF, ROHF, lambda molecule: UKS(molecule, "pbe")])
def test_a_triplet_against_libcint(water, make):
    molecule = water(spin=2)
    mf, mole = make(molecule).run(follow_instability=False), gaussian_route.molecule_mole(molecule, 22)
    spin = np.subtract(*mf.make_rdm1())
    dipolar = np.tensordot(gaussian_route.operators(mole, molecule.coords, (0, 0, 0))["field_gradient"], spin)
    values = mole.eval_gto("GTOval", molecule.coords)
    contact = np.einsum("pa,ab,pb,ij->pij", values, spin, values, 8 * np.pi / 3 * np.eye(3))
    g = np.array([nucprop.get_nuc_g_factor(symbol) for symbol in molecule.symbols])
    expected = (contact + dipolar.reshape(3, 3, 3)) * (g / g[1] * HYDROGEN * 3 / 8 / 2)[:, None, None]
    assert hyperfine(mf) == pytest.approx(expected, rel=1e-4, abs=1e-4)


def test_a_correlated_spin_density():
    mf = UHF(si.Molecule("Li", "DZ")).run()
    alpha, beta = mf.CCSD().run().make_rdm1(ao_repr=True)
    assert hyperfine(mf, (alpha, beta)) == pytest.approx(hyperfine(mf, alpha - beta))
    assert 1e-3 < abs(hyperfine(mf, alpha - beta) - hyperfine(mf))[0, 0, 0] < 50
    with pytest.raises(si.InputError, match="holds 3.000 unpaired electrons, not 1"):
        hyperfine(mf, alpha + beta)


def test_water_is_near_its_measured_quadrupole_couplings(water):
    constants, asymmetries, names = quadrupole_coupling(RHF(water("TZ2P")).density_fit().run())
    assert names == ["17O", "2H", "2H"]
    assert constants[:2] == pytest.approx(
        [10.2, 0.308], rel=0.2
    )  # in the gas; Hartree-Fock is a tenth higher
    assert asymmetries[:2] == pytest.approx([0.75, 0.135], abs=0.1)


def test_the_table_agrees_with_pyscfs():
    table = {(own.element, own.mass_number): own for own in isotopes._table()}
    for symbol in (
        "H",
        "Li",
        "B",
        "C",
        "N",
        "O",
        "F",
        "Na",
        "Al",
        "P",
        "S",
        "Cl",
        "V",
        "Mn",
        "Fe",
        "Cu",
        "Br",
        "I",
    ):
        mass, spin, g = nucprop.ISOTOPE_GYRO[nucprop.mole.charge(symbol)][0]
        assert (table[symbol, mass].spin, table[symbol, mass].g) == pytest.approx((spin, g), rel=1e-6)


def test_a_missing_moment_is_not_zero():
    mf = UHF(si.Molecule("Ar 0 0 0; H 0 0 3; ghost-H 0 0 5", "SZ")).run(follow_instability=False)
    with pytest.warns(UserWarning, match="no magnetic isotope for Ar, ghost H"):
        assert np.isnan(hyperfine(mf)[:, 0, 0]).tolist() == [True, False, True]
    with pytest.warns(UserWarning, match="no isotope with a quadrupole moment for Ar, H, ghost H"):
        assert quadrupole_coupling(mf, isotopes={1: 1}).isotopes == [None] * 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hyperfine(RHF(si.Molecule("He", "SZ")).run()), "spin 0"),
        (lambda: hyperfine(one_electron("H", (0.9, 0, 1.0))), "diverges at atom 1"),
        (lambda: hyperfine(one_electron("H", (1, 0, 1.0)), isotopes={"H": 4}), "that has 1H, 2H, 3H"),
        (lambda: hyperfine(one_electron("H", (1, 0, 1.0)), isotopes={"N": 15}), "no element, label or index"),
        (lambda: hyperfine(one_electron("H", (1, 0, 1.0)), isotopes=[2]), "must be a dict"),
        (lambda: hyperfine(one_electron("H", (1, 0, 1.0)), np.eye(2)), "of size 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(si.InputError, match=message):
        call()


def test_couplings_on_the_command_line(command, tmp_path):
    (tmp_path / "a.xyz").write_text("2\n\nH 0 0 0\nAr 0 0 20\n")
    job = "scf", "a.xyz", "-b", "SZ", "--no-stability", "--at-nuclei"
    status, text, errors = command(*job, "--json", "a.json")
    record = json.loads((tmp_path / "a.json").read_text())
    assert (
        (status, errors.count("\n")) == (0, 1) and "use core-SZ" in errors and "no magnetic isotope" in text
    )
    assert record["hyperfine_isotropic_mhz"] == [pytest.approx(HYDROGEN, abs=0.05), None]
    assert (record["hyperfine_isotopes"], record["quadrupole_isotopes"]) == (["1H", None], ["2H", None])
    assert "218.4" in command(*job, "--isotopes", "2H")[1]
    assert "such as 2H,15N" in command(*job, "--isotopes", "H")[2]


def test_chemical_shifts_on_the_command_line(command):
    job = "scf", references.EXAMPLES / "water.xyz", "-b", "SZ", "--giao"
    record = json.loads(command(*job, "-m", "pbe", "--reference-shielding", "H=31.5,C=184", "--json")[1])
    assert (record["giao"], record["gauge_origin"], record["chemical_shift_ppm"][0]) == (True, None, None)
    assert record["chemical_shift_ppm"][1] == pytest.approx(31.5 - record["shielding_isotropic_ppm"][1])
    assert "shift" in command(*job, "--reference-shielding", "H=31.5")[1]
    for more, message in (
        (["-m", "wb97m-v"], "is not available"),
        (["--gauge-origin", 0, 0, 0], "no effect with --giao"),
        (["--reference-shielding", "C=184"], "not in the molecule"),
        (["--charge", 1], "closed shell"),
    ):
        status, text, errors = command(*job, *more)
        assert (status, text) == (1, "") and message in errors
