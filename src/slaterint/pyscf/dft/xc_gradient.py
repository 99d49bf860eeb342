"""The nuclear gradient of E_xc, with the motion of Becke's cells (J. Chem. Phys. 88, 2547, 1988)."""

import numpy as np
from pyscf.dft.gen_grid import Grids

from slaterint.integrals.quadrature.kohn_sham import Derivatives, Motion
from slaterint.integrals.quadrature.passes import Functional
from slaterint.pyscf.dft.grids import becke_cells
from slaterint.pyscf.dft.numint import SlaterNumInt
from slaterint.pyscf.jk.exact_derivatives import by_atom, function_atoms
from slaterint.pyscf.mole import SlaterMole


def motion_of(grids: Grids) -> Motion:
    """Of a grid that `moves_with_atoms`."""
    cells = becke_cells(grids.mol, grids.radii_adjust, grids.atomic_radii, grids.becke_scheme)
    assert cells is not None
    return Motion(cells, grids.atm_idx)


def by_owner(mol: SlaterMole, found: Derivatives) -> np.ndarray:
    """[atom, axis], through its functions and its cell."""
    total = by_atom(mol, function_atoms(mol), found.by_function)
    return total + found.by_cell if len(found.by_cell) else total


def xc_gradient(
    mol: SlaterMole,
    grids: Grids,
    numint: SlaterNumInt,
    xc: str,
    matrices: np.ndarray,
    moving: bool,
    functional: Functional | None = None,
) -> np.ndarray:
    """[atom, axis], for one density matrix or those of two spins. Unless it is `moving`, the grid stays in place."""
    return by_owner(
        mol,
        numint.sampled(mol, grids, xc, matrices, functional).derivatives(
            motion_of(grids) if moving else None
        ),
    )
