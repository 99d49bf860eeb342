"""Atomic orbitals in the Slater basis, for the initial guess and for population analysis.

As in PySCF, they are the projections of its ANO reference orbitals. One centre needs only radial quadrature.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
from pyscf import gto
from pyscf.lib.exceptions import BasisNotFoundError
from pyscf.lo import orth
from pyscf.scf import atom_hf

from slaterint.basis.shells import Shell, component_labels, radial_polynomial
from slaterint.molecule import Molecule
from slaterint.pyscf.guard import unavailable
from slaterint.pyscf.mole import SlaterMole
from slaterint.special.harmonics import cartesian_from_real

_STEP = 0.04
_RADII = np.exp(np.arange(-18, 7.5, _STEP))
_ROOT_WEIGHTS = np.sqrt(_STEP * _RADII**3)
_LEAST_EIGENVALUE = 1e-9


@functools.cache
def _reference(symbol: str, l: int) -> np.ndarray:
    """[radius, orbital], with the roots of the weights."""
    try:
        shells = [np.array(shell[1:]) for shell in gto.basis.load("ano", symbol) if shell[0] == l]
    except BasisNotFoundError:
        shells = []
    columns = [(np.exp(-np.outer(_RADII**2, s[:, 0])) * gto.gto_norm(l, s[:, 0])) @ s[:, 1:] for s in shells]
    return np.hstack([np.zeros((len(_RADII), 0)), *columns]) * (_ROOT_WEIGHTS * _RADII**l)[:, None]


def _radial_orbitals(symbol: str, shells: list[Shell]) -> np.ndarray:
    """[shell, orbital]: orthonormal, and as near the reference orbitals as they can be, in their order."""
    scaled = [shell.zeta * _RADII for shell in shells]
    own = np.array(
        [np.polyval(radial_polynomial(s)[::-1], x) * np.exp(-x) for s, x in zip(shells, scaled, strict=True)]
    )
    own *= _ROOT_WEIGHTS * _RADII ** shells[0].l
    eigenvalues, vectors = np.linalg.eigh(own @ own.T)
    orthonormal = vectors / np.sqrt(np.maximum(eigenvalues, _LEAST_EIGENVALUE))
    projected = orthonormal.T @ own @ _reference(symbol, shells[0].l)
    return orthonormal @ np.linalg.qr(np.hstack([projected, np.eye(len(shells))]))[0]


def _blocks(molecule: Molecule) -> Iterator[tuple[int, int, np.ndarray]]:
    placed = zip(molecule.shell_atoms, molecule.basis.shells, strict=True)
    for (atom, l), members in itertools.groupby(placed, key=lambda entry: (entry[0], entry[1].l)):
        yield atom, l, _radial_orbitals(molecule.symbols[atom], [shell for _, shell in members])


def atomic_density(molecule: Molecule) -> np.ndarray:
    """The sum of the neutral atoms' spherical densities."""
    blocks = []
    for atom, l, orbitals in _blocks(molecule):
        full, fraction = atom_hf.frac_occ(molecule.symbols[atom], l) if molecule.charges[atom] else (0, 0.0)
        occupations = ([2.0] * full + [fraction] + [0.0] * len(orbitals))[: len(orbitals)]
        cartesian = molecule.basis.harmonics == "cartesian"
        angular = np.linalg.inv(cartesian_from_real(l))[:, : 2 * l + 1] if cartesian else np.eye(2 * l + 1)
        blocks.append(np.kron((orbitals * occupations) @ orbitals.T, angular @ angular.T))
    return scipy.linalg.block_diag(*blocks)


def _atomic_orbitals(mol: SlaterMole, ref_basis: Any) -> np.ndarray:
    if not isinstance(ref_basis, str) or ref_basis.upper() != "ANO":
        raise unavailable(f"the reference basis {ref_basis!r:.60}", "use the default, 'ANO'")
    harmonics = mol.molecule.basis.harmonics
    blocks = (
        np.kron(orbitals, np.eye(len(component_labels(l, harmonics))))
        for _, l, orbitals in _blocks(mol.molecule)
    )
    return scipy.linalg.block_diag(*blocks)


# Every meta-Löwdin analysis (SCF, CASSCF, localisation) goes through this function, and PySCF offers no hook
# for it. Other kinds of Mole still reach the original.
orth.project_to_atomic_orbitals = functools.singledispatch(orth.project_to_atomic_orbitals)
orth.project_to_atomic_orbitals.register(SlaterMole, _atomic_orbitals)
