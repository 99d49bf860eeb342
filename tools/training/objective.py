"""What a contraction loses beside the pool, and its derivative by the coefficients.

A contraction is {(element, l): T}, where the columns of T are its radial functions in the orthonormal pool. With the
pool's F and S, the loss is Σ nᵢεᵢ from (TᵀFT, TᵀST), less the pool's own. To second order that is the error of the
SCF's energy, and its derivative is 2 Σ nᵢ (F - εᵢS) T cᵢcᵢᵀ. No integral is made anew.
"""

import functools
from collections import Counter, defaultdict

import numpy as np
import scipy.linalg

from training import atoms
from training.correlation import second_order_loss

_CORRELATION = 3.0  # its weight beside the Hartree-Fock energy, which converges much faster with the set


@functools.cache
def _pool_size(symbol, kind, l):
    return len(atoms.orthonormal(symbol, kind)[l])


class Contraction:
    """Applies T to the rows of a block, one shell at a time."""

    def __init__(self, coefficients, kind):
        self.coefficients, self.kind, self._expanded = coefficients, kind, {}

    def _of(self, shell):
        if shell not in self._expanded:
            symbol, l, count = shell
            own = self.coefficients.get((symbol, l), np.zeros((_pool_size(symbol, self.kind, l), 0)))
            self._expanded[shell] = np.kron(own, np.eye(count))
        return self._expanded[shell]

    def parts(self, shells):
        """For each shell: itself, its part of T, and that part's rows and columns."""
        row = column = 0
        for shell in shells:
            rows, columns = (matrix := self._of(shell)).shape
            yield shell, matrix, slice(row, row := row + rows), slice(column, column := column + columns)

    def transposed_times(self, shells, matrix):
        return np.vstack([own.T @ matrix[rows] for _, own, rows, _ in self.parts(shells)])

    def times(self, shells, matrix):
        return np.vstack([own @ matrix[columns] for _, own, _, columns in self.parts(shells)])

    def gathered(self, shells, left, right, total, wanted):
        """Add the blocks of left · rightᵀ that T has, summed over the harmonics."""
        for (symbol, l, count), own, rows, columns in self.parts(shells):
            if own.size and (symbol, l) in wanted:
                size = count * left.shape[1]
                total[symbol, l] += left[rows].reshape(-1, size) @ right[columns].reshape(-1, size).T


def solution(block, contraction):
    """The occupations, eigenvalues and coefficients of the occupied orbitals, and their (F - εS) T c."""
    fock, overlap = (contraction.transposed_times(block.shells, own) for own in (block.fock, block.overlap))
    small = [contraction.transposed_times(block.shells, own.T) for own in (fock, overlap)]
    filled = block.occupations[: len(fock)]
    if not len(filled):  # no function has this m
        return filled, filled, small[0], fock.T
    levels, vectors = scipy.linalg.eigh(*small, subset_by_index=(0, len(filled) - 1), check_finite=False)
    return filled, levels, vectors, fock.T @ vectors - (overlap.T @ vectors) * levels


def loss(record, contraction, wanted):
    """In hartree, with the derivatives for the (element, l) that are wanted."""
    total, derivatives = 0.0, defaultdict(float)
    for block in record.blocks:
        filled, levels, vectors, residuals = solution(block, contraction)
        total += filled @ levels - block.level
        contraction.gathered(block.shells, 2 * residuals * filled, vectors, derivatives, wanted)
    if record.correlation is not None:
        lost, left, right, _ = second_order_loss(record.correlation, record.blocks[0].shells, contraction)
        total += _CORRELATION * lost
        contraction.gathered(record.blocks[0].shells, _CORRELATION * left, right, derivatives, wanted)
    return total, derivatives


def unbalanced(records, losses):
    """What one constant for each element and method leaves of the losses, which is what reactions see."""
    counts = [Counter((s, own.method) for s in own.symbols if own.method) for own in records]
    table = np.array([[own[key] for key in sorted(set().union(*counts))] for own in counts], float)
    roots = np.sqrt([own.weight for own in records]) * table.any(axis=1)
    constants = np.linalg.lstsq(roots[:, None] * table, roots * losses)[0]
    return (losses - table @ constants) * table.any(axis=1)


def objective(records, contraction, penalties, balance):
    """Σ w (loss + balance · unbalanced²) + Σ tr (TᵀT)⁻¹ Tᵀ W T over the `penalties` W, and its derivatives."""
    found = [loss(record, contraction, penalties) for record in records]
    losses, weights = np.array([own[0] for own in found]), np.array([own.weight for own in records])
    rest = unbalanced(records, losses) if balance else 0 * losses
    total, derivatives = weights @ (losses + balance * rest**2), {}
    for key, penalty in penalties.items():
        own = contraction.coefficients[key]
        dual = own @ np.linalg.inv(own.T @ own)
        total += np.vdot(own, penalty @ dual)
        derivatives[key] = 2 * (penalty @ dual - dual @ (own.T @ penalty @ dual))
    for weight, (_, own) in zip(weights * (1 + 2 * balance * rest), found, strict=True):
        for key, derivative in own.items():
            derivatives[key] += weight * derivative
    return total, derivatives, losses
