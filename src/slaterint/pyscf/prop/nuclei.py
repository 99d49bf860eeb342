"""Properties at the nuclei: the density and the electric field gradient."""

from collections.abc import Container

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.entries import least_n
from slaterint.errors import InputError
from slaterint.integrals import operators
from slaterint.integrals.one_electron import fields
from slaterint.integrals.one_electron.magnetic import traces
from slaterint.integrals.one_electron.nuclear_average import mean_density
from slaterint.molecule import Molecule
from slaterint.orbitals.densities import spin_summed
from slaterint.pyscf.mole import features, suitability
from slaterint.pyscf.mole.features import Consumer
from slaterint.pyscf.mole.guard import unavailable
from slaterint.pyscf.mole.record import MeanField
from slaterint.pyscf.mole.results import all_charges, own_density
from slaterint.pyscf.terms import x2c
from slaterint.runtime import parallel

_LEAST_N = 2.4  # of a real n after X2C: the small components meet as r^(2n-5)
_TOL = 1e-10  # well below what a converged SCF leaves in the density
_BLOCK_BYTES = 200_000_000  # of the integrals at a batch of nuclei, which take 400 for each pair and nucleus
_ANY = (*features.ANY_DENSITY, *features.RELATIVITY, *features.SPINORS)
_DENSITY = Consumer("the density at a nucleus", *_ANY, asks="matrix")
_FIELD_GRADIENT = Consumer("the field gradient at a nucleus", *_ANY)


def check_finite_at_nuclei(what: str, molecule: Molecule, spared: Container[int] = ()) -> None:
    for atom, shell in zip(molecule.shell_atoms, molecule.basis.shells, strict=True):
        if (n := least_n(shell)) < 1 and atom not in spared:
            raise InputError(
                f"{what} diverges at atom {atom + 1} ({molecule.symbols[atom]}), where a function with n = {n} is "
                "infinite, as r^(n-1); use a basis with n >= 1"
            )


def contact_densities(mf: MeanField, density: np.ndarray) -> np.ndarray:
    """At each atom, for a density or a spin density. It is averaged over a Gaussian nucleus."""
    molecule = mf.mol.molecule
    nuclei = list(zip(molecule.coords, molecule.nuclear_exponents, strict=True))
    if not x2c.is_relativistic(mf):
        return np.array(
            [mean_density(molecule.basis, spin_summed(density, mf.mol.nao), *nucleus) for nucleus in nuclei]
        )
    functions, large, small = x2c.component_densities(mf, density)
    of_large = [mean_density(functions, large, *nucleus) for nucleus in nuclei]
    of_small = [mean_density(functions, small, *nucleus, of_gradients=True) for nucleus in nuclei]
    return np.add(of_large, of_small)


def dipolar_tensors(mf: MeanField, density: np.ndarray) -> np.ndarray:
    """[atom, i, j]: the mean of (3 r_i r_j - δ_ij r²)/r⁵, for a density or a spin density."""
    basis, points = mf.mol.molecule.basis, mf.mol.molecule.coords
    if x2c.is_relativistic(mf):
        (functions, large, small), nuclei = x2c.component_densities(mf, density), x2c.nuclei_of(mf.mol)
        of_large = traces(operators.ELECTRIC_FIELD_GRADIENT, functions, nuclei, large[None], mf.mol.executor)
        of_small = traces(operators.SMALL_FIELD_GRADIENT, functions, nuclei, small, mf.mol.executor)
        of_small = np.trace(of_small.reshape(len(points), 9, 4, -1), axis1=2, axis2=3)
        return (of_large[..., 0] + of_small).reshape(-1, 3, 3)
    density = spin_summed(density, mf.mol.nao)
    spans = parallel.spans(len(points), 1 + _BLOCK_BYTES // (400 * len(basis) ** 2))
    tensors = [np.tensordot(fields.field_gradient(basis, points[span], tol=_TOL), density) for span in spans]
    return np.concatenate(tensors).reshape(-1, 3, 3)


def check_density_at_nuclei(mf: MeanField) -> None:
    """What can be refused before the SCF runs."""
    molecule = mf.mol.molecule
    _DENSITY.check(mf)
    check_finite_at_nuclei("the density", molecule, np.flatnonzero(molecule.nuclear_exponents).tolist())
    if x2c.is_relativistic(mf) and molecule.nucleus == "point":
        raise unavailable(
            "the density at a point nucleus after X2C",
            "it grows without limit with the basis, so use nucleus='gaussian' or --nucleus gaussian",
        )


def density_at_nuclei(mf: MeanField, density: ArrayLike | None = None) -> np.ndarray:
    """Electrons per bohr³ at each atom. Shape (atoms,). `density` replaces the mean field's density matrix.

    It is averaged over a Gaussian nucleus. After X2C it is that of the large and the small component together.
    """
    density = own_density(mf, density)
    check_density_at_nuclei(mf)
    suitability.check_nuclei(mf)
    return contact_densities(mf, density)


def check_field_gradient(mf: MeanField) -> None:
    _FIELD_GRADIENT.check(mf)
    check_finite_at_nuclei("the field gradient", mf.mol.molecule)
    if x2c.is_relativistic(mf):
        x2c.check_smooth(mf.mol, "the field gradient after X2C", _LEAST_N)


def field_gradient_at_nuclei(mf: MeanField, density: ArrayLike | None = None) -> np.ndarray:
    """The traceless ∂²V/∂i∂j at each atom, in atomic units. Shape (atoms, 3, 3).

    V is the potential of the electrons, the other nuclei and the point charges. After X2C the electrons are both
    components.
    """
    density = own_density(mf, density)
    check_field_gradient(mf)
    suitability.check_nuclei(mf)
    places, charges = all_charges(mf)
    tensors = []
    for point in mf.mol.molecule.coords:
        others = (places != point).any(axis=1)
        offsets = places[others] - point
        weights = charges[others] / np.linalg.norm(offsets, axis=1) ** 5
        outer = 3 * np.einsum("k,ki,kj->ij", weights, offsets, offsets)
        tensors.append(outer - np.eye(3) * np.trace(outer) / 3)
    return np.array(tensors) - dipolar_tensors(mf, density)
