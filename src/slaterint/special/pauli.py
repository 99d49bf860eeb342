"""Matrices over spinors, whose α functions come before their β functions, and their parts along 1, σx, σy and σz."""

import numpy as np

PAULI = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
QUATERNION = np.array([1, 1j, 1j, 1j])  # (σ·u)(σ·v) = u·v + iσ·(u × v)


def from_parts(parts: np.ndarray) -> np.ndarray:
    """Σ σ_k ⊗ parts[..., k, :, :]."""
    one, x, y, z = np.moveaxis(parts, -3, 0)
    return np.block([[one + z, x - 1j * y], [x + 1j * y, one - z]])


def from_quaternion(parts: np.ndarray) -> np.ndarray:
    """The same for a dot product and the three components of a cross product."""
    return from_parts(parts * QUATERNION[:, None, None])


def spin_traces(matrix: np.ndarray) -> np.ndarray:
    """[..., k, a, b]: the trace over spin with σ_k. For a density matrix, those of the charge and the magnetisation."""
    rows, columns = (size // 2 for size in matrix.shape[-2:])
    aa, ab = matrix[..., :rows, :columns], matrix[..., :rows, columns:]
    ba, bb = matrix[..., rows:, :columns], matrix[..., rows:, columns:]
    return np.stack([aa + bb, ab + ba, 1j * (ab - ba), aa - bb], axis=-3)


def for_spins(matrix: np.ndarray, spins: int = 2) -> np.ndarray:
    """The same matrix for each spin."""
    return matrix if spins == 1 else np.kron(np.eye(spins), matrix)


def time_reversed(orbitals: np.ndarray) -> np.ndarray:
    """The Kramers partner of each column."""
    alpha, beta = np.split(orbitals.conj(), 2)
    return np.vstack([-beta, alpha])


def dagger(matrix: np.ndarray) -> np.ndarray:
    return matrix.mT.conj() if np.iscomplexobj(matrix) else matrix.mT


def with_adjoint(matrix: np.ndarray) -> np.ndarray:
    return matrix + dagger(matrix)
