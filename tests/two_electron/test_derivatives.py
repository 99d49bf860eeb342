import derivative_cases
import gaussian_route
import numpy as np
import pytest
from pyscf import df, gto

import slaterint as si
from slaterint.pyscf import RHF


@pytest.mark.parametrize("seed", range(500, 504))
def test_one_electron_against_libcint(seed):
    assert max(derivative_cases.one_electron(seed, 1e-9, max_l=1).values()) < 1


@pytest.mark.parametrize("seed", [501, 502])
def test_three_index_against_libcint(seed):
    assert max(derivative_cases.three_index(seed, 1e-9).values()) < 1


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
