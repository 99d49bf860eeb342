"""The derivatives of the Coulomb energy of `coulomb.py`, in its notation. Those of tr(DU) are left out."""

import numpy as np

from slaterint.integrals.quadrature.expansions import Expansion
from slaterint.integrals.quadrature.layout import in_blocks
from slaterint.orbitals.densities import spin_summed
from slaterint.pyscf.dft.coulomb import Fitted, GridCoulomb, coulomb_of
from slaterint.pyscf.dft.on_grid import quadrature
from slaterint.pyscf.dft.xc_gradient import by_owner, motion_of
from slaterint.pyscf.jk.auxiliary import atoms_at, metric_gradient
from slaterint.pyscf.jk.exact_derivatives import by_atom, contracted
from slaterint.pyscf.mole.record import MeanField
from slaterint.runtime import parallel

_POINTS_PER_TASK = 20_000


def _overlap_factor(mf: MeanField, fitted: Fitted, with_atoms: float) -> float:
    """The multiple of S in J."""
    return (fitted.by_share - with_atoms) / max(mf.mol.nelectron, 1)


def coulomb_gradient(mf: MeanField, fitted: Fitted, density: np.ndarray) -> np.ndarray:
    """[atom, axis], with that of any functional that the density was sampled with."""
    mol, coulomb = mf.mol, coulomb_of(mf)
    found = fitted.sampled.derivatives(motion_of(mf.grids), fitted.electrostatic)
    total = by_owner(mol, found)
    for sources, own in (
        (coulomb.potentials, found.by_potential),
        (coulomb.atoms.sources, found.by_atom_density),
    ):
        total += by_atom(mol, atoms_at(mol, sources.shells.center), own)
    atoms = fitted.share * coulomb.of_atoms
    change = fitted.coefficients - atoms

    def weights(rows: slice, columns: slice) -> np.ndarray:
        return (np.outer(atoms[rows], atoms[columns]) - np.outer(change[rows], change[columns])) / 2

    total += metric_gradient(mol, coulomb.auxmol, weights) - fitted.share**2 * coulomb.atoms_with_nuclei()[1]
    overlap = mol.intor("int1e_ipovlp")
    return total - _overlap_factor(mf, fitted, float(found.with_atoms)) * contracted(mol, overlap, density)


def _values(coulomb: GridCoulomb, coefficients: np.ndarray, points: np.ndarray) -> np.ndarray:
    """v and ρ₀ at the points."""
    blocks = in_blocks(points)
    both = Expansion(coulomb.potentials, coefficients), coulomb.atoms
    return np.array([own.values(blocks)[: len(points)] for own in both])


def electrostatic_potential(mf: MeanField) -> tuple[np.ndarray, float]:
    """v at the points of the grid, and the multiple of S in J, for the SCF's density."""
    mol, coulomb, found = mf.mol, coulomb_of(mf), list[np.ndarray]()
    fitted = coulomb.fitted(
        quadrature(mol, mf.grids, False), spin_summed(mf.make_rdm1(), mol.nao), mol.nelectron, None, 1
    )
    parallel.run(
        "electrostatic potential",
        _values,
        lambda span: (coulomb, fitted.electrostatic, mf.grids.coords[span]),
        parallel.spans(len(mf.grids.weights), _POINTS_PER_TASK),
        lambda _, own: found.append(own),
    )
    potential, atoms = np.hstack(found)
    return potential, _overlap_factor(mf, fitted, mf.grids.weights @ (potential * atoms))
