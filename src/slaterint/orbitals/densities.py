"""Density matrices as products of a few orbitals, which makes exchange and the density on a grid cheap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slaterint.special.pauli import spin_traces

_ROUNDING = 2e-15  # of the largest eigenvalue: smaller ones are the noise of the decomposition
_LEAST_WEIGHT = 1e-12  # of a natural orbital
_MATCH = 1e-13  # of the largest element: the rounding of a sum over some hundreds of orbitals

JK = tuple[np.ndarray | None, np.ndarray | None]  # None for the one that was not asked for


def same(first: np.ndarray, second: np.ndarray) -> bool:
    """To rounding."""
    return bool(np.abs(first - second).max() <= _MATCH * np.abs(first).max())


def tagged_orbitals(dm: ArrayLike) -> list[np.ndarray | None]:
    """For each matrix in `dm`, the C with matrix = C Cᵀ, if the orbitals that PySCF tags it with do give it."""
    size = np.shape(dm)[-1]
    matrices = np.asarray(dm).reshape(-1, size, size)
    found: list[np.ndarray | None] = [None] * len(matrices)
    orbitals, occupations = getattr(dm, "mo_coeff", None), getattr(dm, "mo_occ", None)
    if orbitals is None or occupations is None:
        return found
    if not len(occupations) or np.ndim(occupations[0]) == 0:
        orbitals, occupations = [orbitals], [np.asarray(occupations)]
        if len(matrices) == 2:  # ROHF
            orbitals, occupations = orbitals * 2, [occupations[0] > 0, occupations[0] > 1]
    for k, (matrix, own, filled) in enumerate(zip(matrices, orbitals, occupations, strict=False)):
        own, filled = np.asarray(own), np.asarray(filled, float)
        if own.dtype == float and own.shape == (size, len(filled)):
            factor = own[:, filled > 0] * np.sqrt(filled[filled > 0])
            found[k] = factor if same(matrix, factor @ factor.T) else None
    return found


def low_rank(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its factors in left rightᵀ. A transition density has no more columns than there are occupied orbitals."""
    left, values, right = np.linalg.svd(matrix)
    rank = int(np.count_nonzero(values > 1e-14 * values[0]))
    return left[:, :rank] * np.sqrt(values[:rank]), right[:rank].T * np.sqrt(values[:rank])


def signed_orbitals(matrix: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """The (sign, C) with a symmetric matrix = Σ sign C Cᵀ."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    sizes = np.abs(eigenvalues)
    return [
        (sign, (vectors * np.sqrt(sizes))[:, sign * eigenvalues > _ROUNDING * sizes.max()])
        for sign in (1.0, -1.0)
    ]


class Spin(NamedTuple):
    """The density matrix of each of `copies` like spins is orbitals @ orbitals.T."""

    orbitals: np.ndarray
    copies: int


def spins_of(mo_coeff: np.ndarray, mo_occ: np.ndarray, restricted_open: bool) -> list[Spin]:
    if np.ndim(mo_occ) == 2:
        sets = [(orbitals, filled, 1) for orbitals, filled in zip(mo_coeff, mo_occ, strict=True)]
    elif restricted_open:
        sets = [(mo_coeff, 1.0 * (mo_occ > least), 1) for least in (0, 1)]
    else:
        sets = [(mo_coeff, mo_occ / 2, 2)]
    return [
        Spin(orbitals[:, filled > 0] * np.sqrt(filled[filled > 0]), count) for orbitals, filled, count in sets
    ]


def averaged(dm: ArrayLike, size: int) -> Spin:
    """The mean of the two spins, for any kind of orbitals."""
    values, vectors = np.linalg.eigh(spin_summed(dm, size) / 2)
    return Spin(vectors[:, values > _LEAST_WEIGHT] * np.sqrt(values[values > _LEAST_WEIGHT]), 2)


def matrices_of(spins: list[Spin]) -> np.ndarray:
    """[spin, a, b], for one copy of each."""
    return np.array([spin.orbitals @ spin.orbitals.T for spin in spins])


class _Tagged(np.ndarray):
    mo_coeff: list[np.ndarray]
    mo_occ: list[np.ndarray]


def tagged(spins: list[Spin]) -> np.ndarray:
    """[spin, a, b] for all its copies, with the tags that `tagged_orbitals` reads."""
    matrices = (matrices_of(spins) * np.array([spin.copies for spin in spins])[:, None, None]).view(_Tagged)
    matrices.mo_coeff = [spin.orbitals for spin in spins]
    matrices.mo_occ = [np.full(spin.orbitals.shape[1], spin.copies) for spin in spins]
    return matrices


def total_of(spins: list[Spin]) -> np.ndarray:
    return np.tensordot([spin.copies for spin in spins], matrices_of(spins), 1)


def spin_summed(dm: ArrayLike, size: int) -> np.ndarray:
    """Dα + Dβ, from the two or from a matrix that is their sum already. Of one over spinors, the real part."""
    if np.shape(dm)[-1] == 2 * size:
        return np.ascontiguousarray(spin_traces(np.asarray(dm))[0].real)
    return np.reshape(dm, (-1, size, size)).sum(axis=0)


def packed(densities: np.ndarray) -> np.ndarray:
    """[..., pair a ≥ b], such that its product with packed integrals is Σ_ab D_ab (ab|."""
    size = densities.shape[-1]
    return ((densities + densities.mT) * (1 - np.eye(size) / 2))[..., np.tri(size, dtype=bool)]


def unpacked(pairs: np.ndarray, size: int) -> np.ndarray:
    """The symmetric matrices with these lower triangles."""
    matrices, lower = np.empty((*pairs.shape[:-1], size, size)), np.tri(size, dtype=bool)
    matrices[..., lower] = matrices.mT[..., lower] = pairs
    return matrices
