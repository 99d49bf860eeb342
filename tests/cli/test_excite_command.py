"""Excited states, against the eigenvalues of their whole matrices."""

import json
from pathlib import Path

import numpy as np
import pytest
from pyscf import ao2mo, scf, tdscf
from pyscf.solvent import pcm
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


def written(text, name="a.xyz"):
    Path(name).write_text(f"{text.count(';') + 1}\n\n" + text.replace("; ", "\n"))
    return name


def energies(command, *arguments):
    status, text, errors = command("excite", *arguments, "--json")
    assert status == 0, errors
    record = json.loads(text)
    return np.array(record.get("excitation_energies", record.get("ionization_energies"))), errors


def whole_spectrum(mf, tda, holes=None):
    """From PySCF's own A and B of an unrestricted state. `holes` counts the lowest orbitals that may be excited."""

    def joined(aa, ab, bb):
        aa, ab, bb = (own[:holes, :, :holes] for own in (aa, ab, bb))
        aa, ab, bb = (own.reshape(own.shape[0] * own.shape[1], -1) for own in (aa, ab, bb))
        return np.block([[aa, ab], [ab.T, bb]])

    a, b = (joined(*own) for own in tdscf.uhf.get_ab(mf))
    return np.linalg.eigvalsh(a) if tda else np.sqrt(np.sort(np.linalg.eigvals((a - b) @ (a + b)).real))


def test_a_low_state_of_a_pure_functional(command):
    """It lies at 0.8 eV, where PySCF's solver of Casida's equation would drop it."""
    molecule = si.Molecule.from_file(written("H 0 0 0; H 0 0 1.6"), "DZ")
    mf = sp.RKS(molecule, "pbe").run(conv_tol=1e-11)
    expected = whole_spectrum(mf.to_uks(), False)[0]
    found, errors = energies(command, "a.xyz", "-b", "DZ", "-m", "pbe", "--triplets", "--states", 1)
    assert expected < 0.0316 and "unstable" not in errors
    assert [*found, *mf.TDDFT().run(singlet=False, nstates=1).e] == pytest.approx([expected] * 2, abs=1e-5)


@pytest.mark.parametrize(("xc", "tda"), [("hf", False), ("hf", True), ("lda,vwn", False), ("pbe0", False)])
def test_the_edge_of_a_radical(command, xc, tda):
    molecule = si.Molecule.from_file(WATER, "SZ", charge=1)
    mf = (sp.UHF(molecule) if xc == "hf" else sp.UKS(molecule, xc)).run(conv_tol=1e-11)
    expected = whole_spectrum(mf, tda, 1)[:3]
    job = WATER, "-b", "SZ", "--charge", 1, "-m", xc, "--core", "O", "--states", 3, *["--tda"] * tda
    assert energies(command, *job)[0] == pytest.approx(expected, abs=1e-5)
    if xc == "lda,vwn":
        solver = mf.TDDFT().run(frozen=[[1, 2, 3, 4], [1, 2, 3]], nstates=3)
        assert solver.e == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("xc", "charge"), [("pbe", 0), ("pbe", 1), ("hf", 0), ("hf", 1)])
def test_strengths_are_pyscfs(command, xc, charge):
    job = "excite", WATER, "-b", "SZ", "-m", xc, "--charge", charge, "--states", 4, "--json"
    molecule, kind = si.Molecule.from_file(WATER, "SZ", charge=charge), "RU"[charge]
    mf = getattr(sp, kind + "HF")(molecule) if xc == "hf" else getattr(sp, kind + "KS")(molecule, xc)
    expected = tdscf.TDDFT(mf.run()).run(nstates=8).oscillator_strength()[:4]
    assert json.loads(command(*job)[1])["oscillator_strengths"] == pytest.approx(expected, abs=1e-4)


def test_one_of_two_like_cores(command):
    """Each of its states is the mean of an even and an odd one."""
    job = written("N 0 0 0; N 0 0 1.1"), "-b", "SZ", "--tda", "--core"
    one, both = energies(command, *job, 1, "--states", 3)[0], energies(command, *job, "N", "--states", 6)[0]
    assert "(N2 1s) ->" in command("excite", *job, 2, "--states", 1)[1]
    assert one == pytest.approx([both[:4].mean()] * 2 + [both[4:].mean()], abs=1e-5)


@pytest.mark.parametrize("flags", [("--tda",), ("-m", "lda,vwn", "--tda")])
def test_roots_below_a_singlet_are_counted(command, flags):
    job = written("O 0 0 0; O 0 0 1.21"), "-b", "SZ", "--spin", 0, "--states", 2
    found, errors = energies(command, *job, *flags)
    assert ("leaves out 1 root" in errors) == (found[0] > 0.1) and found.min() > 0


def test_tda_does_not_warn_of_what_only_the_whole_equation_loses(command):
    job = written("H 0 0 0; H 0 0 1.3"), "-b", "DZ", "--triplets", "--states", 1
    assert "unstable" in energies(command, *job)[1] and "unstable" not in energies(command, *job, "--tda")[1]


def test_a_solvent_that_is_a_vacuum(command):
    job = WATER, "-b", "SZ", "--states", 2
    assert energies(command, *job, "--solvent", 1)[0] == pytest.approx(energies(command, *job)[0], abs=1e-7)
    heavy, light = (energies(command, *job, "--solvent", name)[0] for name in ("CDCl3", "chloroform"))
    assert heavy == pytest.approx(light, abs=1e-10)
    assert "optical" in energies(command, *job, "--solvent", 20)[1]


def test_an_ionisation_is_vertical_in_a_solvent(command):
    """Born's sphere: the charge that was there has the whole polarisation, and the new one only the optical."""
    job = written("Na 0 0 0"), "-b", "DZ", "--charge", 1, "--core", "Na", "--ionize"
    shift = energies(command, *job, "--solvent", "water")[0] - energies(command, *job)[0]
    radius = 1.2 * pcm.modified_Bondi[11]
    assert shift == pytest.approx(
        -((1 - 1 / 1.3328**2) / 2 + (1 - 1 / 78.355)) / radius, rel=5e-4
    )  # that of the tesserae
