"""The valence MP2 energy that a contraction loses, from the pool's orbitals and fitted integrals."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from pyscf import lib

from slaterint.pyscf.jk.fitting import SlaterDF

_FIT = "cc-pVQZ-RI"


class Pairs(NamedTuple):
    factor: np.ndarray  # [i, P, a], where (ia|jb) = Σ_P factor[i, P, a] factor[j, P, b]
    occupied_levels: np.ndarray  # of the valence
    virtual_levels: np.ndarray
    duals: np.ndarray  # [function, orbital]: S C, for all orbitals
    energy: float


def _energy(factor, occupied_levels, virtual_levels):
    """MP2's, and for its derivatives Γ[i, P, a] = Σ (2t_ij^ab - t_ij^ba) factor[j, P, b] and the virtual density."""
    energy, weighted, density = 0.0, np.zeros_like(factor), 0.0
    gaps = np.add.outer(virtual_levels, virtual_levels)
    for i, j in zip(*np.tril_indices(len(factor)), strict=True):
        integrals = factor[i].T @ factor[j]
        amplitudes = integrals / (occupied_levels[i] + occupied_levels[j] - gaps)
        adapted = 2 * amplitudes - amplitudes.T
        energy += (1 + (i != j)) * np.vdot(adapted, integrals)
        weighted[i] += factor[j] @ adapted.T
        density += 2 * adapted @ amplitudes.T
        if i != j:
            weighted[j] += factor[i] @ adapted
            density += 2 * adapted.T @ amplitudes
    return energy, weighted, density


def pairs(mol, levels, orbitals, duals):
    """From the Hartree-Fock levels and orbitals of a closed shell."""
    frozen = sum(1 * (z > 2) + 4 * (z > 10) for z in mol.atom_charges().tolist())
    filled, rows = mol.nelectron // 2, []
    for packed in SlaterDF(mol, _FIT).loop():
        rows.append(orbitals[:, frozen:filled].T @ lib.unpack_tril(packed) @ orbitals[:, filled:])
    factor = np.ascontiguousarray(np.concatenate(rows).swapaxes(0, 1))
    # The products of valence and virtual orbitals need fewer auxiliary functions than all products do.
    values, vectors = np.linalg.eigh(np.einsum("ipa,iqa->pq", factor, factor, optimize=True))
    factor = vectors[:, values > 1e-6].T @ factor
    parted = levels[frozen:filled], levels[filled:]
    return Pairs(factor, *parted, duals, _energy(factor, *parted)[0])


def second_order_loss(found, shells, contraction):
    """The loss; two matrices whose product left · rightᵀ is its derivative by T; and the density over `right`.

    The virtual space is the part of the contraction's span that is orthogonal to the pool's occupied orbitals.
    """
    filled = found.duals.shape[1] - len(found.virtual_levels)
    occupied, virtual = np.split(contraction.transposed_times(shells, found.duals).T, [filled])
    free = scipy.linalg.null_space(occupied)
    spanned = virtual @ free
    levels, mixing = scipy.linalg.eigh((spanned.T * found.virtual_levels) @ spanned, spanned.T @ spanned)
    orbitals = spanned @ mixing
    energy, weighted, density = _energy(found.factor @ orbitals, found.occupied_levels, levels)
    derivative = 4 * found.factor.reshape(-1, len(orbitals)).T @ weighted.reshape(-1, len(levels))
    derivative += 2 * found.virtual_levels[:, None] * (orbitals @ density)
    derivative -= orbitals @ (orbitals.T @ derivative)
    # A change of T that has an occupied part is made orthogonal again within the span.
    constrained = np.vstack([-(virtual @ np.linalg.pinv(occupied)).T @ derivative, derivative])
    return energy - found.energy, found.duals @ constrained, free @ mixing, density
