"""Properties at the nuclei: the density and the electric field gradient."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.entries import least_n
from slaterint.errors import InputError
from slaterint.integrals import fields, grid
from slaterint.molecule import Molecule
from slaterint.pyscf.results import all_charges, total_density

_TOL = 1e-10  # well below what a converged SCF leaves in the density


def check_finite_at_nuclei(what: str, molecule: Molecule) -> None:
    for atom, shell in zip(molecule.shell_atoms, molecule.basis.shells, strict=True):
        if (n := least_n(shell)) < 1:
            raise InputError(
                f"{what} diverges at atom {atom + 1} ({molecule.symbols[atom]}), where a function with n = {n} is "
                "infinite, as r^(n-1); use a basis with n >= 1"
            )


def density_at_nuclei(mf: Any, density: ArrayLike | None = None) -> np.ndarray:
    """Electrons per bohr³ at each atom. Shape (atoms,). `density` replaces the mean field's density matrix."""
    density = total_density(mf, density)
    check_finite_at_nuclei("the density", mf.mol.molecule)
    values = grid.values(mf.mol.molecule.basis, mf.mol.molecule.coords)
    return ((values @ density) * values).sum(axis=1)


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
        electrons = np.tensordot(
            fields.field_gradient(molecule.basis, [point], tol=_TOL)[0], density
        ).reshape(3, 3)
        tensors.append(outer - np.eye(3) * np.trace(outer) / 3 - electrons)
    return np.array(tensors)
