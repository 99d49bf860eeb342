"""Our own sets: their sizes, and their energies against limits from elsewhere."""

import numpy as np
import pytest
from pyscf import gto, mp, scf
from pyscf.data.elements import ELEMENTS

import slaterint as si
from slaterint import pyscf as sp
from slaterint.basis import trained


def size(symbol, name):
    return sum(2 * l + 1 for l, _ in trained.basis_set(name)[symbol])


def gaussian_size(symbol, name):
    return sum((2 * shell[0] + 1) * (len(shell[-1]) - 1) for shell in gto.basis.load(name, symbol))


@pytest.mark.parametrize("name", trained.NAMES)
def test_a_set_covers_its_elements_with_functions_that_are_independent_and_do_not_cancel(name):
    last = 18 if name.startswith("cc-") else 86 if name.endswith("x2c") else 36
    assert list(trained.basis_set(name)) == ELEMENTS[1 : last + 1]
    for symbol in ELEMENTS[1 : last + 1 : 5]:
        overlap = si.overlap(si.Molecule(symbol, name).basis)  # warns if terms cancel
        assert np.linalg.eigvalsh(overlap)[0] > 0.5


@pytest.mark.parametrize(
    ("name", "rival", "most"),
    [("cSTO-DZ", "def2-SVP", 1.15), ("cSTO-TZ", "def2-TZVP", 1.05), ("cSTO-QZ", "def2-QZVP", 0.8)]
    + [(f"cc-cSTO-{x}Z", f"cc-pV{x}Z", 1) for x in "DTQ"],
)
def test_no_element_has_many_more_functions_than_in_the_gaussian_set(name, rival, most):
    for symbol in trained.basis_set(name):
        assert size(symbol, name) <= most * gaussian_size(symbol, rival), symbol


# dftatom: Čertík, Pask and Vackář, Comput. Phys. Commun. 184, 1777 (2013)
@pytest.mark.parametrize(
    ("symbol", "limit"), [("Ne", -128.233481), ("Ca", -675.742283), ("Kr", -2750.147940)]
)
def test_closed_shell_atoms_lie_just_above_the_lda_limit(symbol, limit):
    energy = sp.RKS(si.Molecule(symbol, "cSTO-TZ"), "lda,vwn5").density_fit().run().e_tot
    assert 0 < energy - limit < 0.05


def test_an_untrained_molecule_nears_the_hartree_fock_limit_set_by_set():
    limit, atoms = -100.0708025, "F 0 0 0; H 0 0 1.7328"  # numerical Hartree-Fock
    for name, rival in (("cSTO-DZ", "def2-SVP"), ("cSTO-TZ", "def2-TZVP"), ("cSTO-QZ", "cc-pVQZ")):
        ours = sp.RHF(si.Molecule(atoms, name, "bohr")).density_fit().run().e_tot
        theirs = scf.RHF(gto.M(atom=atoms, basis=rival, unit="bohr", verbose=0)).run().e_tot
        assert 0 < ours - limit < 0.5 * (theirs - limit)


@pytest.mark.parametrize("symbol", ["Ar", "Ca"])
def test_the_x2c_core_is_that_of_a_large_gaussian_set(symbol):
    """Uncontracted and even-tempered, so it has no core of its own."""
    ladders = (0, 0.02, 36), (1, 0.08, 22)
    basis = [[l, [least * 1.85**k, 1.0]] for l, least, count in ladders for k in range(count)]
    mole = gto.M(atom=symbol, basis=basis, nucmod="G", verbose=0)
    limit = mole.RKS(xc="pbe").sfx2c1e().set(conv_tol=1e-6).run().e_tot
    mf = sp.RKS(si.Molecule(symbol, "cSTO-TZ-x2c", nucleus="gaussian"), "pbe").sfx2c1e().density_fit().run()
    assert abs(mf.e_tot - limit) < 2e-3


@pytest.mark.parametrize("x", "DT")
def test_a_cc_set_has_more_correlation_than_dunnings(x):
    atoms = "Cl 0 0 0; H 0 0 1.275"
    ours = sp.RHF(si.Molecule(atoms, f"cc-cSTO-{x}Z")).density_fit().run().MP2(frozen=5).run()
    theirs = mp.MP2(scf.RHF(gto.M(atom=atoms, basis=f"cc-pV{x}Z", verbose=0)).run(), frozen=5).run()
    assert ours.e_corr < theirs.e_corr
    assert ours.e_tot < theirs.e_tot


def test_hydrogen_fluoride_extrapolates_to_its_mp2_limit():
    molecules = {name: si.Molecule("F 0 0 0; H 0 0 0.9218", name) for name in ("cc-cSTO-TZ", "cc-cSTO-QZ")}
    found = {
        name: sp.RHF(own).density_fit().run().MP2(frozen=1).run().e_corr for name, own in molecules.items()
    }
    limit = -0.3196  # from aug-cc-pV5Z and 6Z, by A. Gallo and co-workers
    assert si.extrapolate(found, "MP2") == pytest.approx(limit, rel=0.015)


def test_extrapolation_is_exact_for_an_inverse_cube():
    energies = {"AUG-cc-csto-qz": -0.3 + 0.8 / 64, "aug-cc-cSTO-DZ": -0.3 + 0.8 / 8}
    assert si.extrapolate(energies, "ccsd(t)") == pytest.approx(-0.3, abs=1e-15)


@pytest.mark.parametrize(
    ("energies", "message"),
    [
        ([-0.2, -0.3], "two sets"),
        ({"cc-cSTO-TZ": -0.2}, "two sets"),
        ({"cSTO-TZ": -0.2, "cSTO-QZ": -0.3}, "only the sets"),
        ({"cc-cSTO-TZ": -0.2, "aug-cc-cSTO-QZ": -0.3}, "in nothing else"),
        ({"cc-cSTO-TZ": -0.2, "cc-csto-tz": -0.3}, "differ in size"),
        ({"cc-cSTO-TZ": -0.2, "cc-cSTO-QZ": np.nan}, "correlation energy in cc-cSTO-QZ"),
    ],
)
def test_extrapolation_refuses(energies, message):
    with pytest.raises(si.InputError, match=message):
        si.extrapolate(energies, "mp2")
