"""Excited states, against the eigenvalues of their whole matrices."""

import json

import numpy as np
import pytest
from pyscf import ao2mo, scf
from references import EXAMPLES

import slaterint as si
from slaterint import pyscf as sp

WATER = EXAMPLES / "water.xyz"


@pytest.fixture(scope="module")
def water():
    return sp.RHF(si.Molecule.from_file(WATER, "DZ")).run(conv_tol=1e-12)


def matrices(mf, holes, triplets):
    """A and B, and the transition dipoles."""
    orbitals, o, v = mf.mo_coeff, slice(holes), slice(mf.mol.nelec[0], None)
    eri = ao2mo.restore(1, ao2mo.kernel(mf.mol, orbitals), orbitals.shape[1])
    coulomb, gaps = 2 * eri[o, v, o, v] * (not triplets), (mf.mo_energy[v] - mf.mo_energy[o, None]).ravel()
    a, b = coulomb - eri[o, o, v, v].swapaxes(1, 2), coulomb - eri[o, v, o, v].swapaxes(1, 3)
    dipoles = (orbitals[:, o].T @ mf.mol.intor("int1e_r") @ orbitals[:, v]).reshape(3, -1)
    return np.diag(gaps) + a.reshape(len(gaps), -1), b.reshape(len(gaps), -1), dipoles


@pytest.mark.parametrize("flags", [(), ("--triplets",), ("--core", "O")])
def test_both_approximations(command, water, flags):
    a, b, dipoles = matrices(water, 1 if "--core" in flags else 5, "--triplets" in flags)
    job = "excite", WATER, "-b", "DZ", "--states", 4, "--json", "-", *flags
    record, (levels, states) = json.loads(command(*job, "--tda")[1]), np.linalg.eigh(a)
    assert record["excitation_energies"] == pytest.approx(levels[:4], abs=1e-6)
    strengths = 4 / 3 * levels * ((dipoles @ states) ** 2).sum(axis=0) * ("--triplets" not in flags)
    assert record["oscillator_strengths"] == pytest.approx(strengths[:4], abs=1e-4)
    leading = record["transitions"][0][0]
    assert (leading["from"], leading["to"]) == (0 if "--core" in flags else 4, 5)
    assert leading["weight"] == pytest.approx((states[:, 0] ** 2).max(), abs=1e-3)
    levels = np.sort(np.linalg.eigvals((a - b) @ (a + b)).real) ** 0.5
    assert json.loads(command(*job)[1])["excitation_energies"] == pytest.approx(levels[:4], abs=1e-6)


def test_no_symmetry_is_missed(command, tmp_path):
    """The lowest state of nitrogen is not among its least orbital gaps, which lead to diffuse orbitals."""
    (tmp_path / "n2.xyz").write_text("2\n\nN 0 0 0\nN 0 0 1.1\n")
    a = matrices(sp.RHF(si.Molecule.from_file("n2.xyz", "aug-cSTO-DZ")).run(), 7, False)[0]
    record = json.loads(command("excite", "n2.xyz", "-b", "aug-cSTO-DZ", "--tda", "--states", 2, "--json")[1])
    assert record["excitation_energies"] == pytest.approx(np.linalg.eigvalsh(a)[:2], abs=1e-5)


def test_a_core_hole_against_the_maximum_overlap_method(command, water):
    occupations = np.array([water.mo_occ / 2] * 2)
    occupations[1, 0], orbitals = 0, np.array([water.mo_coeff] * 2)
    ion = scf.addons.mom_occ(sp.UHF(si.Molecule.from_file(WATER, "DZ", charge=1)), orbitals, occupations)
    expected = ion.kernel(ion.make_rdm1(orbitals, occupations)) - water.e_tot
    record = json.loads(command("excite", WATER, "-b", "DZ", "--core", "1", "--ionize", "--json")[1])
    assert record["ionization_energies"] == [pytest.approx(expected, abs=1e-6)]


def test_the_hole_of_like_atoms_lies_on_one(command, tmp_path):
    """Spread over both, it would cost 10 eV more than the measured 409.9."""
    (tmp_path / "n2.xyz").write_text("2\n\nN 0 0 0\nN 0 0 1.1\n")
    record = json.loads(command("excite", "n2.xyz", "-b", "TZP", "--core", "N", "--ionize", "--json")[1])
    assert np.array(record["ionization_energies"]) * 27.2114 == pytest.approx([409.9] * 2, abs=3)


def test_a_radical_and_its_picture(command, tmp_path):
    status, text, _ = command(
        "excite", WATER, "-b", "SZ", "-m", "pbe", "--grid", 0, "--charge", 1, "--plot", "a.png"
    )
    assert status == 0 and "4 -> 5 beta" in text and (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_an_unstable_state_warns(command, tmp_path):
    (tmp_path / "h2.xyz").write_text("2\n\nH 0 0 0\nH 0 0 2.5\n")
    assert "unstable" in command("excite", "h2.xyz", "-b", "DZ", "--triplets", "--tda", "--states", 1)[2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--states", 0), "--states"),
        (("--states", 11), "only 10"),
        (("-m", "mp2"), "not mp2"),
        (("--core", "H"), "no core"),
        (("--core", "C"), "no nucleus"),
        (("--ionize",), "needs --core"),
        (("--triplets", "--charge", 1), "closed shell"),
        (("--restricted", "--charge", 1), "--restricted"),
    ],
)
def test_refusals(command, flags, message):
    status, _, errors = command("excite", WATER, "-b", "SZ", *flags)
    assert status == 1 and message in errors
