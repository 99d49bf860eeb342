import derivative_cases
import gaussian_route
import numpy as np
import pytest
from pyscf import df, gto

import slaterint as si
from slaterint.basis.real_form import real_form
from slaterint.engine.two_electron.charges import Request
from slaterint.integrals.two_electron import three_index_gradient
from slaterint.pyscf import RHF


@pytest.mark.parametrize("seed", range(500, 504))
def test_one_electron_against_libcint(seed):
    assert max(derivative_cases.one_electron(seed, 1e-9, max_l=1).values()) < 1


@pytest.mark.parametrize("seed", [501, 502])
def test_three_index_against_libcint(seed):
    assert max(derivative_cases.three_index(seed, 1e-9).values()) < 1


A, B = (0.1, -0.2, 0.3), (0.9, 0.8, -1.1)
# On either centre, on their axis, just off it, and anywhere.
PLACES = [A, B, (1.7, 1.8, -2.5), (1.7, 1.8 + 1e-7, -2.5), (-1.0, 2.0, 0.5)]
PROBES = [si.GaussianShell(l, 0.4 * 3.0 ** (k - l % 3), at) for k, at in enumerate(PLACES) for l in range(4)]
WEIGHTED = {
    "bonded": ([(1, 0, 7.0, A), (2, 1, 1.5, B), (3, 2, 2.0, (-1.0, 2.0, 0.5))], PROBES),
    "full batches": ([(2, 1, 1.5, A), (2, 1, 1.1, B)], PROBES[:2] + PROBES[4::4] * 5),
    "f and g": ([(4, 3, 2.0, A), (5, 4, 2.5, B)], [si.GaussianShell(6, 1.0, (1.0, 0.0, 0.0))]),
    "real n": ([(0.8, 0, 1.2, A), (1.3, 1, 1.0, B)], PROBES[:10]),
    "near centres": ([(2, 1, 1.5, A), (1, 0, 1.2, (0.1, -0.2, 0.3001)), (1, 0, 1.0, B)], PROBES[:6]),
    "two owners on a centre": ([(2, 1, 1.5, A), (1, 0, 1.2, A), (1, 0, 1.0, B)], PROBES[:6]),
    "distant probes": (
        [(2, 1, 2.5, A), (1, 0, 3.0, B)],
        [si.GaussianShell(l, 0.8, (9.0, 30.0, 2.0)) for l in range(3)],
    ),
}


@pytest.mark.parametrize("name", WEIGHTED)
def test_weighted_three_index_gradient_against_libcint(name):
    shells, auxiliary = WEIGHTED[name]
    assert derivative_cases.weighted_slopes([si.Shell(*shell) for shell in shells], auxiliary, 1e-9) < 1


@pytest.mark.parametrize("omega", [0.4, -0.4])
def test_weighted_slopes_with_omega(omega):
    shells = [si.Shell(2, 1, 1.5, A), si.Shell(1, 0, 1.2, B)]
    assert derivative_cases.weighted_slopes(shells, PROBES[::3], 1e-9, omega=omega) < 1


@pytest.mark.parametrize("name", ["full batches", "near centres"])
def test_the_large_weights_of_a_nearly_dependent_basis_cost_no_digits(name):
    shells, auxiliary = WEIGHTED[name]
    assert (
        derivative_cases.weighted_slopes([si.Shell(*shell) for shell in shells], auxiliary, 1e-4, size=1e5)
        < 1
    )


def test_centres_change_route_together_when_one_line_is_too_noisy(monkeypatch):
    """Eleven p shells make two groups on each centre, and so four lines."""
    molecule = si.Molecule("He 0 0 0; He 0.4 0.9 1.3", {"He": [(2, 1, 1.4**k) for k in range(-2, 9)]}, "bohr")
    form, owners = real_form(molecule.basis), np.repeat([0, 1], 33)
    weights = three_index_gradient.packed_weights(
        form, np.random.default_rng(0).normal(size=(66 * 67 // 2, 1)) / 50
    )
    job = form, owners, [si.GaussianShell(0, 1.0, B)], weights, Request(1e-9), None
    usual, of_pair, seen = three_index_gradient.three_index_gradient(*job), three_index_gradient._of_pair, []

    def noisy_at_last(job, own):
        seen.append(found := of_pair(job, own))
        return found._replace(derivatives=None) if len(seen) == 4 else found

    monkeypatch.setattr(three_index_gradient, "_of_pair", noisy_at_last)
    other = three_index_gradient.three_index_gradient(*job)
    assert len(seen) == 4
    assert np.add.reduceat(other[0], [0, 33]) == pytest.approx(np.add.reduceat(usual[0], [0, 33]), abs=1e-9)
    assert other[1] == pytest.approx(usual[1], abs=1e-9)


@pytest.mark.parametrize("seed", [500, 501])
def test_quartets_against_libcint(seed):
    assert max(derivative_cases.two_electron(seed, 1e-8, total_l=2, digits=11).values()) < 1


@pytest.fixture(scope="module")
def moles():
    molecule = si.Molecule("He 0 0 0; He 0.4 0.9 1.3", {"He": [(1, 0, 1.7), (2, 1, 1.5)]}, "bohr")
    return RHF(molecule).mol, gaussian_route.molecule_mole(molecule, 7)


@pytest.mark.parametrize(
    ("name", "aosym", "ranges"),
    [
        ("int2e_ip1", "s1", (1, 3, 0, 1, 2, 3, 0, 2)),
        ("int2e_ip1", "s2kl", (0, 1, 2, 3, 1, 3, 1, 3)),
        ("int2e_ig1", "s1", (1, 3, 0, 4, 2, 3, 0, 1)),
        ("int2e", "s2kl", (3, 4, 0, 1, 0, 2, 0, 2)),
        ("int2e", "s4", (1, 3, 1, 3, 0, 1, 0, 1)),
        ("int2e", "s1", (0, 0, 0, 1, 0, 2, 0, 2)),
    ],
)
def test_slices_have_pyscfs_layout(moles, name, aosym, ranges):
    ours, theirs = (mole.intor(name, aosym=aosym, shls_slice=ranges) for mole in moles)
    assert ours.shape == theirs.shape
    assert np.allclose(ours, theirs, rtol=0, atol=1e-5)


@pytest.mark.parametrize("name", ["int3c2e", "int3c2e_ip1", "int3c2e_ip2", "int3c2e_ig1"])
def test_pyscfs_three_index_function(moles, name):
    contracted = gto.M(atom="He 0.3 0 0", basis="cc-pvdz")
    charges = gto.fakemol_for_charges(np.array([[0.0, 0, 2], [1, 1, 1]]), np.array([0.7, 40.0]))
    for other in (contracted, charges):
        ours, theirs = (df.incore.aux_e2(mole, other, name) for mole in moles)
        assert ours.shape == theirs.shape
        assert np.allclose(ours, theirs, rtol=0, atol=1e-5)


def test_a_divergent_derivative_is_refused():
    mol = RHF(si.Molecule("He", {"He": [(0.8, 0, 1.5), (1.1, 1, 1.0)]})).mol
    with pytest.raises(si.InputError, match="must add up to more than 2"):
        mol.intor("int1e_ipkin")


@pytest.mark.parametrize("omega", [0.4, -0.4])
def test_every_function_takes_omega(omega):
    basis = si.Basis([si.Shell(2, 1, 1.2), si.Shell(1, 0, 2.5, (0.3, 0.9, 1.1))])
    whole, packed = (si.electron_repulsion(basis, aosym, omega=omega) for aosym in ("s1", "s4"))
    factor = si.cholesky(basis, omega=omega)
    assert np.abs(factor.T @ factor - packed).max() < 1e-8
    exchange = si.coulomb_exchange(basis, np.eye(4), omega=omega)[1]
    assert np.abs(exchange - np.einsum("abbd->ad", whole)).max() < 1e-9
    with pytest.raises(si.InputError, match="omega must be"):
        si.electron_repulsion(basis, omega=np.nan)
