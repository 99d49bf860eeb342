"""PySCF's names for the one-electron integrals that we have."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscf import gto

from slaterint.integrals import coulomb, fields, moments, multipoles


def _origin(mol: Any) -> np.ndarray:
    return mol._env[gto.PTR_COMMON_ORIG : gto.PTR_COMMON_ORIG + 3]


def _points(mol: Any) -> np.ndarray:
    return mol._env[gto.PTR_RINV_ORIG : gto.PTR_RINV_ORIG + 3][None]


def _multipole(order: int, mol: Any) -> np.ndarray:
    return multipoles.multipole(mol.molecule.basis, order, _origin(mol))


def _nuclear(mol: Any) -> np.ndarray:
    return mol.external_potential + coulomb.nuclear_attraction(
        mol.molecule.basis, mol.atom_coords(), mol.atom_charges(), executor=mol.executor
    )


def _a11part(mol: Any) -> np.ndarray:
    tensor = fields.diamagnetic(mol.molecule.basis, _points(mol), _origin(mol))[0]
    tensor[::4] -= tensor[::4].sum(axis=0) / 2
    return tensor


ONE_ELECTRON: dict[str, Callable[[Any], np.ndarray]] = {
    "int1e_ovlp": lambda mol: moments.overlap(mol.molecule.basis, tol=1e-13),
    "int1e_kin": lambda mol: moments.kinetic(mol.molecule.basis),
    "int1e_nuc": _nuclear,
    "int1e_rinv": lambda mol: coulomb.potential(mol.molecule.basis, _points(mol))[0],
    **{f"int1e_{'r' * order}": functools.partial(_multipole, order) for order in range(1, 5)},
    "int1e_r2": lambda mol: _multipole(2, mol)[::4].sum(axis=0),
    "int1e_ipovlp": lambda mol: multipoles.momentum(mol.molecule.basis).imag.copy(),
    "int1e_cg_irxp": lambda mol: -multipoles.angular_momentum(mol.molecule.basis, _origin(mol)).imag,
    "int1e_prinvxp": lambda mol: fields.paramagnetic(mol.molecule.basis, _points(mol))[0],
    "int1e_cg_a11part": _a11part,
}
