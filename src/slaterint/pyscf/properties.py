"""Properties at the nuclei: the density and the electric field gradient."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.entries import least_n
from slaterint.errors import InputError
from slaterint.integrals import fields, grid
from slaterint.molecule import Molecule
from slaterint.pyscf.results import all_charges, total_density
from slaterint.runtime import parallel

_TOL = 1e-10  # well below what a converged SCF leaves in the density
_BLOCK_BYTES = 200_000_000  # of the integrals at a batch of nuclei, which take 400 for each pair and nucleus


def check_finite_at_nuclei(what: str, molecule: Molecule) -> None:
    for atom, shell in zip(molecule.shell_atoms, molecule.basis.shells, strict=True):
        if (n := least_n(shell)) < 1:
            raise InputError(
                f"{what} diverges at atom {atom + 1} ({molecule.symbols[atom]}), where a function with n = {n} is "
                "infinite, as r^(n-1); use a basis with n >= 1"
            )


def contact_densities(mf: Any, density: np.ndarray) -> np.ndarray:
    """At each atom, for a density or a spin density."""
    values = grid.values(mf.mol.molecule.basis, mf.mol.molecule.coords)
    return ((values @ density) * values).sum(axis=1)


def dipolar_tensors(mf: Any, density: np.ndarray) -> np.ndarray:
    """[atom, i, j]: the mean of (3 r_i r_j - δ_ij r²)/r⁵, for a density or a spin density."""
    basis, points = mf.mol.molecule.basis, mf.mol.molecule.coords
    spans = parallel.spans(len(points), 1 + _BLOCK_BYTES // (400 * len(basis) ** 2))
    tensors = [np.tensordot(fields.field_gradient(basis, points[span], tol=_TOL), density) for span in spans]
    return np.concatenate(tensors).reshape(-1, 3, 3)


def density_at_nuclei(mf: Any, density: ArrayLike | None = None) -> np.ndarray:
    """Electrons per bohr³ at each atom. Shape (atoms,). `density` replaces the mean field's density matrix."""
    density = total_density(mf, density)
    check_finite_at_nuclei("the density", mf.mol.molecule)
    return contact_densities(mf, density)


def field_gradient_at_nuclei(mf: Any, density: ArrayLike | None = None) -> np.ndarray:
    """The traceless ∂²V/∂i∂j at each atom, in atomic units. Shape (atoms, 3, 3).

    V is the potential of the electrons, the other nuclei and the point charges.
    """
    density = total_density(mf, density)
    check_finite_at_nuclei("the field gradient", mf.mol.molecule)
    molecule, (places, charges), tensors = mf.mol.molecule, all_charges(mf), []
    for point in molecule.coords:
        others = (places != point).any(axis=1)
        offsets = places[others] - point
        outer = 3 * np.einsum(
            "k,ki,kj->ij", charges[others] / np.linalg.norm(offsets, axis=1) ** 5, offsets, offsets
        )
        tensors.append(outer - np.eye(3) * np.trace(outer) / 3)
    return np.array(tensors) - dipolar_tensors(mf, density)
