"""The occupied orbitals of a Fock matrix, by diagonalising it or, near the last one, by a few cheaper steps.

`functions` are the columns X with XᵀSX = 1. Vectors are over those, and orbitals over the basis.
"""

from typing import NamedTuple

import numpy as np

_LEAST_SIZE = 400  # a smaller matrix is diagonalised in no time
_LEAST_GAP = 0.05  # hartree
_LARGEST_ANGLE = 0.03  # between an occupied and a virtual orbital, in a step
_STEPS = 2


class Occupied(NamedTuple):
    """The levels and the virtual vectors are those of the last diagonalisation."""

    vectors: np.ndarray
    orbitals: np.ndarray
    levels: np.ndarray
    virtual: np.ndarray

    def canonical(self, fock: np.ndarray, functions: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The levels and orbitals within this space and then outside it, and Σ F_ai²/|ε_a - ε_i|."""
        count = self.vectors.shape[1]
        virtual = self.virtual - self.vectors @ (overlaps := self.vectors.T @ self.virtual)
        values, axes = np.linalg.eigh(overlaps @ overlaps.T)  # (1 - OᵀO)^(-1/2), through the smaller OOᵀ
        roots = np.sqrt(1 - values)
        virtual += (virtual @ overlaps.T) @ (axes / (roots * (1 + roots)) @ axes.T @ overlaps)
        orbitals = np.hstack([self.orbitals, functions @ virtual])
        matrix = orbitals.T @ fock @ orbitals
        (low, within), (high, outside) = map(np.linalg.eigh, (matrix[:count, :count], matrix[count:, count:]))
        couplings, gaps = outside.T @ (matrix[count:, :count] @ within), np.abs(high[:, None] - low)
        orbitals = np.hstack([orbitals[:, :count] @ within, orbitals[:, count:] @ outside])
        orbitals *= np.sign(orbitals[np.abs(orbitals).argmax(axis=0), np.arange(orbitals.shape[1])])
        return np.append(low, high), orbitals, float((couplings**2 / np.maximum(gaps, _LEAST_GAP)).sum())


def diagonalised(fock: np.ndarray, functions: np.ndarray, count: int) -> Occupied:
    levels, vectors = np.linalg.eigh(functions.T @ fock @ functions)
    occupied = vectors[:, :count].copy()
    return Occupied(occupied, functions @ occupied, levels, vectors[:, count:])


def residuals(fock: np.ndarray, functions: np.ndarray, space: Occupied) -> np.ndarray:
    """The part of F times each vector that lies outside the space."""
    images = functions.T @ (fock @ space.orbitals)
    return images - space.vectors @ (space.vectors.T @ images)


def improved(fock: np.ndarray, functions: np.ndarray, space: Occupied) -> Occupied:
    """By first-order perturbation theory, as in Stewart, Császár and Pulay, J. Comput. Chem. 3, 227 (1982)."""
    count = space.vectors.shape[1]
    gaps = space.levels[count:, None] - space.levels[:count]
    if len(space.levels) < _LEAST_SIZE or gaps.min(initial=np.inf) < _LEAST_GAP:
        return diagonalised(fock, functions, count)
    for _ in range(_STEPS):
        angles = space.virtual.T @ residuals(fock, functions, space) / gaps
        if np.linalg.norm(angles, axis=0).max() > _LARGEST_ANGLE:
            return diagonalised(fock, functions, count)
        vectors = space.vectors - space.virtual @ angles
        vectors = vectors @ np.linalg.inv(np.linalg.cholesky(vectors.T @ vectors)).T
        space = space._replace(vectors=vectors, orbitals=functions @ vectors)
    return space
