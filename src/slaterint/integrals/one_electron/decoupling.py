"""Spin-free exact two-component theory (X2C) for one electron in the field of the nuclei.

With the small component written as σ·p/2c of a function in the same basis, Dirac's equation without spin is

    | V   T          | |a|       | S   0     | |a|
    | T   W/4c² - T  | |b|  =  E | 0   T/2c² | |b|,       W = p·Vp.

Exponents of 1e5 put 1e12 in W/4c², beside the 1 of a valence function, and S may be nearly singular. So:

- each component gets its own orthonormal basis, by Gram and Schmidt from the softest function to the tightest. No soft
  vector then holds any of a tight function, nor any of its rounding error, and no element exceeds about cζ;
- the eigenvectors serve only to span the electronic states. The Hamiltonian is Dirac's matrix between vectors of that
  span, so its levels are of second order in their error.
"""

import math
import warnings
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
import scipy.linalg

from slaterint.basis.shells import Basis, Shell, component_labels, primitives
from slaterint.errors import AccuracyError
from slaterint.integrals.one_electron import coulomb, moments
from slaterint.integrals.tolerances import DEFAULT_TOL, TIGHTEST_TOL

# Of S and of T, each scaled to a unit diagonal. Their elements have about 14 digits, which leaves such a combination
# two. It is far below what an SCF keeps.
_LEAST_EIGENVALUE = 1e-12
_DIVIDE = -1.5  # times c²: bound electrons lie above -c², and the positronic states below -2c²


class Decoupling(NamedTuple):
    """Function j of the basis stands for the spinor Σ_i (large[i, j], small[i, j] σ·p/2c) functions[i]."""

    hamiltonian: np.ndarray
    functions: Basis
    large: np.ndarray
    small: np.ndarray
    light_speed: float


def uncontracted(basis: Basis) -> tuple[Basis, np.ndarray]:
    """Each distinct term once, and the coefficients [term's function, function of the basis]."""
    first: dict[Shell, int] = {}
    entries, rows, column = [], 0, 0
    for shell in basis.shells:
        size = len(component_labels(shell.l, basis.harmonics))
        for coefficient, term in primitives(shell):
            if term not in first:
                first[term] = rows
                rows += size
            entries += [(first[term] + m, column + m, coefficient) for m in range(size)]
        column += size
    coefficients = np.zeros((rows, column))
    for row, own, coefficient in entries:
        coefficients[row, own] += coefficient
    return Basis(first, basis.harmonics), coefficients


def _unit_diagonal(matrix: np.ndarray) -> np.ndarray:
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


def _independent(overlap: np.ndarray, kinetic: np.ndarray) -> np.ndarray:
    """The functions to keep, softest first. Both components must have the same ones, or kinetic balance is lost."""
    metrics = _unit_diagonal(overlap), _unit_diagonal(kinetic)
    kept, least_pivot = np.arange(len(overlap)), _LEAST_EIGENVALUE
    while min(np.linalg.eigvalsh(metric[np.ix_(kept, kept)])[0] for metric in metrics) < _LEAST_EIGENVALUE:
        _, pivots, rank, _ = scipy.linalg.lapack.dpstrf(metrics[0], tol=least_pivot)
        kept = pivots[:rank] - 1
        least_pivot *= 3
    return kept[np.argsort(kinetic.diagonal()[kept] / overlap.diagonal()[kept], kind="stable")]


def _solve(factor: np.ndarray, matrix: np.ndarray, transposed: bool = False) -> np.ndarray:
    return scipy.linalg.solve_triangular(factor, matrix, lower=True, trans=int(transposed))


def _electronic_vectors(dirac: np.ndarray, c: float) -> np.ndarray:
    """The orthonormal vectors that span the electronic states and lie nearest to the large component's own basis."""
    size = len(dirac) // 2
    energies, vectors = np.linalg.eigh(dirac)
    if not energies[size - 1] < _DIVIDE * c**2 < energies[size]:
        raise AccuracyError(
            "X2C cannot tell the electronic states from the positronic ones: the nuclei are too strong for a speed "
            f"of light of {c:g}, or the basis is too nearly dependent"
        )
    left, _, right = np.linalg.svd(vectors[:size, size:])
    return vectors[:, size:] @ (left @ right).T


def decouple_matrices(
    overlap: np.ndarray,
    kinetic: np.ndarray,
    potential: np.ndarray,
    pvp: np.ndarray,
    contraction: np.ndarray,
    c: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The Hamiltonian and both components of a `Decoupling`, for the columns of `contraction`."""
    kept = _independent(overlap, kinetic)
    block, size = np.ix_(kept, kept), len(kept)
    of_large, of_small = np.linalg.cholesky(overlap[block]), np.linalg.cholesky(kinetic[block])
    coupling = math.sqrt(2) * c * _solve(of_large, of_small)
    upper = _solve(of_large, _solve(of_large, potential[block]).T)
    lower = _solve(of_small, _solve(of_small, pvp[block]).T) / 2 - 2 * c**2 * np.eye(size)
    dirac = np.block([[upper, coupling], [coupling.T, lower]])
    dirac = (dirac + dirac.T) / 2
    vectors = _electronic_vectors(dirac, c)

    # Each function in the large component's orthonormal basis. One that was left out is projected on it.
    expansion = _solve(of_large, overlap[kept])
    expansion[:, kept] = of_large.T
    spinors = vectors @ (expansion @ contraction)
    hamiltonian = spinors.T @ dirac @ spinors
    large, small = np.zeros((2, *contraction.shape))
    large[kept] = _solve(of_large, spinors[:size], transposed=True)
    small[kept] = _solve(of_small, spinors[size:], transposed=True) * math.sqrt(2) * c
    return (hamiltonian + hamiltonian.T) / 2, large, small


def decouple(
    basis: Basis,
    points: np.ndarray,
    charges: np.ndarray,
    exponents: np.ndarray,
    c: float,
    uncontract: bool = True,
    executor: Executor | None = None,
) -> Decoupling:
    """For nuclei with those charges and Gaussian `exponents`, and the speed of light c."""
    functions, contraction = uncontracted(basis) if uncontract else (basis, np.eye(len(basis)))
    with warnings.catch_warnings():
        # An element's error counts here only beside the diagonal elements of its two functions.
        warnings.filterwarnings("ignore", "(pVp|potential): within the function")
        pvp = coulomb.pvp(functions, points, charges, exponents=exponents, executor=executor)
        potential = coulomb.nuclear_attraction(
            functions, points, charges, exponents=exponents, tol=DEFAULT_TOL, executor=executor
        )
    overlap = moments.overlap(functions, tol=TIGHTEST_TOL, executor=executor)
    kinetic = moments.kinetic(functions, tol=DEFAULT_TOL, executor=executor)
    hamiltonian, large, small = decouple_matrices(overlap, kinetic, potential, pvp, contraction, c)
    return Decoupling(hamiltonian, functions, large, small, c)
