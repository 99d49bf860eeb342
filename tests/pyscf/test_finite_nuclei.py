"""Gaussian nuclei and pVp, against libcint on long expansions, closed forms and differences."""

import contextlib
import pickle

import derivative_cases
import dirac_route
import gaussian_route
import numpy as np
import pytest
import scipy.integrate
from pyscf import gto

import slaterint as si
from slaterint import pyscf as sp
from slaterint.basis import nuclei
from slaterint.integrals.one_electron.nuclear_average import mean_density

ORIGIN = [[0, 0, 0]]
SHELLS = {"Hg": [(1, 0, 79.0), (2, 1, 38.0)], "Ne": [(1, 0, 9.0)], "H": [(1, 0, 4.0)]}


def squeezed(nucleus="gaussian"):
    """So close that the size of the nuclei shows in the forces."""
    atoms = "Hg 0 0 0; Ne 0.01 0.02 0.04; ghost-H 0.1 0 0"
    return si.Molecule(atoms, SHELLS, "bohr", charge=86, nucleus=nucleus)


def test_radii_are_pyscfs():
    for number in range(1, 110):
        molecule = si.Molecule([(number, (0, 0, 0))], {"default": [(1, 0, 1.0)]}, nucleus="gaussian")
        assert molecule.nuclear_exponents[0] == pytest.approx(gto.dyall_nuc_mod(number), rel=1e-14)


def test_isotopes_ghosts_and_old_pickles():
    atoms = "O 0 0 0; D 0 0 1; H1 0 1 0; H2 1 0 0; ghost-O 2 0 0"
    molecule = si.Molecule(atoms, "SZ", nucleus={"O": 17, "H2": 3})
    assert molecule.nucleus == "gaussian"
    assert molecule.nuclear_exponents.tolist() == [*map(nuclei.gaussian_exponent, (17, 2, 1, 3)), 0]
    del molecule._mass_numbers
    old = pickle.loads(pickle.dumps(molecule))
    assert (old.nucleus, old.nuclear_exponents.tolist()) == ("point", [0] * 5)
    for wrong, why in [("fermi", "nucleus"), ({"U": 235}, "no element or label"), ({"O": 3}, "mass number")]:
        with pytest.raises(si.InputError, match=why):
            si.Molecule(atoms, "SZ", nucleus=wrong)


@pytest.mark.filterwarnings("ignore:.*rounding error")
@pytest.mark.parametrize(
    ("functions", "l", "exponent"),
    [
        ([(1, 0.05), (1, 3.0), (2, 3.0), (3, 1e5), (1.001, 2.0), (1.3, 40.0)], 0, 0.0),
        ([(2, 0.1), (1.05, 3.0), (3, 1e4)], 1, 0.0),
        ([(1, 0.05), (2, 300.0), (1, 1e5)], 0, 1.2e8),
        ([(0.97, 2.0), (1.1, 50.0)], 0, 1.2e8),
        ([(1, 90.0)], 0, 1.2e8),
        ([(2, 0.5), (3, 1e3)], 1, 1.2e8),
    ],
)
def test_one_centre_against_closed_forms(functions, l, exponent):
    basis, step = si.Basis([si.Shell(n, l, zeta) for n, zeta in functions]), 2 * l + 1
    matrices = dirac_route.integrals(functions, l, 92, exponent)[2:]
    for function, expected in zip((si.nuclear_attraction, si.pvp), matrices, strict=True):
        error = function(basis, ORIGIN, [92], exponents=[exponent])[::step, ::step] - expected
        scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
        assert np.all(np.abs(error) < 1e-12 + 1e-13 * scale)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("zeta", [10.0, 97.0, 3e4])
def test_pvp_keeps_its_tol_where_it_vanishes(zeta):
    """1s with 2s of one exponent, and s with d."""
    functions = [(1, zeta), (2, zeta), (2, 1.001 * zeta), (1.5, zeta)]
    basis = si.Basis([*(si.Shell(n, 0, own) for n, own in functions), si.Shell(3, 2, zeta)])
    expected = np.zeros((4, 9))
    expected[:, :4] = dirac_route.integrals(functions, 0, 92)[3]
    alone = si.pvp(basis, ORIGIN, [92])
    np.testing.assert_allclose(alone[:4], expected, atol=1e-12, rtol=1e-12)
    with pytest.warns(UserWarning, match="rounding error") if zeta > 10 else contextlib.nullcontext():
        both, other = si.pvp(basis, [[0, 0, 0], [0, 1, 3]], [92, 8]), si.pvp(basis, [[0, 1, 3]], [8])
    np.testing.assert_allclose(both[:4], expected + other[:4], atol=1e-12 + 5e-16 * zeta**2, rtol=1e-12)
    part = si.pvp(si.Basis(basis.shells[:1]), ORIGIN, [92], ket=basis)
    assert not part[0, 1] and not part[0, 4:].any()


@pytest.mark.filterwarnings("ignore:.*rounding error")
@pytest.mark.parametrize("seed", range(3))
def test_a_sample_of_the_sweep(seed):
    assert max(derivative_cases.at_nuclei(seed, 1e-9, max_l=1).values()) < 1


@pytest.mark.parametrize("exponents", [None, [3.0, 0.0]])
def test_pvp_between_two_bases(exponents):
    shells = [si.Shell(1, 0, 1.5), si.Shell(2, 1, 0.8, (0, 1, 1)), si.Shell(3.2, 2, 2.0, (1, 0, 0))]
    arguments = [[0, 0, 0], [0, 1, 1]], [2, 1]
    whole = si.pvp(si.Basis(shells), *arguments, exponents=exponents)
    part = si.pvp(si.Basis(shells[:2]), *arguments, exponents=exponents, ket=si.Basis(shells[1:]))
    np.testing.assert_allclose(part, whole[:4, 1:], atol=2e-12, rtol=0)


def test_what_diverges_and_bad_exponents():
    rough = si.Basis([si.Shell(0.9, 0, 1.0)])
    with pytest.raises(si.InputError, match="pVp diverges"):
        si.pvp(rough, ORIGIN, [1])
    assert si.pvp(rough, ORIGIN, [0]) == 0
    expected = dirac_route.integrals([(0.9, 1.0), (1, 2.0)], 0, 1)[3][0, 1]
    assert si.pvp(rough, ORIGIN, [1], ket=si.Basis([si.Shell(1, 0, 2.0)])) == pytest.approx(
        expected, abs=1e-11
    )
    with pytest.warns(UserWarning, match="relative error of 3e-09"):
        found = si.pvp(si.Basis([si.Shell(0.8, 0, 2.0)]), ORIGIN, [1], exponents=[1.2e8])
    assert found == pytest.approx(dirac_route.integrals([(0.8, 2.0)], 0, 1, 1.2e8)[3], rel=3e-9)
    for wrong in ([-1.0], [1.0, 1.0], [np.nan]):
        with pytest.raises(si.InputError, match="exponents"):
            si.nuclear_attraction(rough, ORIGIN, [1], exponents=wrong)


@pytest.mark.filterwarnings("ignore:.*rounding error")
def test_pyscfs_names():
    molecule = squeezed()
    ours, theirs = sp.RHF(molecule).mol, gaussian_route.molecule_mole(molecule, 20)
    points = sp.RHF(squeezed("point")).mol
    for atom in range(2):
        theirs.set_nuc_mod(atom, gto.dyall_nuc_mod(theirs.atom_charge(atom)))
    for name in ("nuc", "pnucp", "ipnuc", "ignuc", "pnucxp", "rinv", "iprinv"):
        with ours.with_rinv_at_nucleus(0), theirs.with_rinv_at_nucleus(0), points.with_rinv_at_nucleus(0):
            found, expected, point = (mol.intor(f"int1e_{name}") for mol in (ours, theirs, points))
        assert np.abs(found - expected).max() < 1e-4 * np.abs(point - expected).max(), name


@pytest.mark.filterwarnings("ignore:.*(non-relativistic|core|rounding error)")
def test_forces_against_differences():
    mf, point = (
        sp.RHF(squeezed(nucleus)).run(verbose=0, conv_tol=1e-11, conv_tol_grad=1e-8, init_guess="1e")
        for nucleus in ("gaussian", "point")
    )
    direction = np.random.default_rng(0).normal(size=(3, 3))
    scanner, step = mf.set(follow_instability=False).as_scanner(), 2e-5
    energies = [scanner(mf.mol.atom_coords() + k * step * direction) for k in (-2, -1, 1, 2)]
    expected = np.dot(energies, [1, -8, 8, -1]) / (12 * step)
    found, other = (np.sum(own.nuc_grad_method().kernel() * direction) for own in (mf, point))
    assert abs(found - expected) < 1e-5 < 1e-2 < abs(other - expected)


def test_giao_shielding_does_not_depend_on_the_place():
    def shielding(shift):
        atoms = [("Li", (shift, 0, 0)), ("H", (shift, 1, 3))]
        mf = sp.RHF(si.Molecule(atoms, "SZ", "bohr", nucleus="gaussian")).run(verbose=0, conv_tol=1e-12)
        return sp.nmr_shielding(mf, giao=True)

    np.testing.assert_allclose(shielding(0), shielding(20), atol=1e-5)


@pytest.mark.parametrize(("n", "l", "zeta"), [(1, 0, 80.0), (1, 0, 1e5), (0.8, 0, 80.0), (2, 1, 500.0)])
def test_densities_are_averaged_over_the_nucleus(n, l, zeta):
    place, exponent = np.array([1.0, 2.0, 3.0]), 1.3e8
    basis, matrix = si.Basis([si.Shell(n, l, zeta, place)]), np.diag([1.0] + [0.0] * 2 * l)
    norm = (2 * zeta) ** (2 * n + 1) / scipy.special.gamma(2 * n + 1) / (4 * np.pi)

    def weighted(u, of_gradients):
        r = np.exp(u)
        factor = ((n - 1) / r - zeta) ** 2 + l * (l + 1) / r**2 if of_gradients else 1
        charge = 4 * np.pi * (exponent / np.pi) ** 1.5 * r**3 * np.exp(-exponent * r * r)
        return norm * r ** (2 * n - 2) * np.exp(-2 * zeta * r) * factor * charge

    for of_gradients in (False, True):
        expected = scipy.integrate.quad(weighted, -80, -6, (of_gradients,), points=[-20, -12, -9])[0]
        found = mean_density(basis, matrix[None] if of_gradients else matrix, place, exponent, of_gradients)
        assert found == pytest.approx(expected, rel=1e-8)
