"""Spherical harmonics, as the polynomials r^l Y_lm (solid harmonics).

Complex harmonics have the Condon-Shortley phase and run m = -l..l. Real harmonics have PySCF's order and
signs: m = -l..l, except that p is x, y, z.
"""

import functools
import math
from fractions import Fraction

import numpy as np


@functools.cache
def monomials(degree: int) -> np.ndarray:
    """Powers (i, j, k) of the monomials x^i y^j z^k of one degree, in the order xx, xy, xz, yy, yz, zz."""
    return np.array(
        [(i, j, degree - i - j) for i in range(degree, -1, -1) for j in range(degree - i, -1, -1)]
    )


def real_order(l: int) -> list[int]:
    """The m of each real harmonic of a shell; negative m go with sin(|m| phi)."""
    return [1, -1, 0] if l == 1 else list(range(-l, l + 1))


def _real_polynomial(l: int, m: int) -> list[float]:
    """Re or Im of (x + iy)^|m|, times the |m|-th derivative of P_l made homogeneous, summed exactly."""
    order = abs(m)
    terms = {tuple(powers): Fraction(0) for powers in monomials(l).tolist()}
    for k in range((l - order) // 2 + 1):
        legendre = Fraction(
            (-1) ** k * math.comb(l, k) * math.comb(2 * l - 2 * k, l) * math.perm(l - 2 * k, order), 2**l
        )
        for a, b, c in monomials(k).tolist():  # (x² + y² + z²)^k
            radial = legendre * math.comb(k, a) * math.comb(k - a, b)
            for y in range(m < 0, order + 1, 2):
                powers = (2 * a + order - y, 2 * b + y, 2 * c + l - 2 * k - order)
                terms[powers] += radial * math.comb(order, y) * (-1) ** (y // 2)
    norm = math.sqrt((2 * l + 1) * (2 if m else 1) / math.perm(l + order, 2 * order) / (4 * math.pi))
    return [norm * float(term) for term in terms.values()]


@functools.cache
def real_coefficients(l: int) -> np.ndarray:
    """The real solid harmonics as rows of coefficients of `monomials(l)`."""
    return np.array([_real_polynomial(l, m) for m in real_order(l)])


@functools.cache
def complex_from_real(l: int) -> np.ndarray:
    """The unitary U with complex[m + l] = Σ_k real[k] U[k, m + l]."""
    row = {m: k for k, m in enumerate(real_order(l))}
    unitary = np.zeros((2 * l + 1, 2 * l + 1), dtype=complex)
    unitary[row[0], l] = 1
    for m in range(1, l + 1):
        rows = [row[m], row[-m]]
        unitary[rows, l + m] = (-1) ** m * np.array([1, 1j]) / math.sqrt(2)
        unitary[rows, l - m] = np.array([1, -1j]) / math.sqrt(2)
    return unitary


def _sphere_integrals(first: int, second: int) -> np.ndarray:
    """∫ over the unit sphere of each monomial of degree `first` times each of degree `second`."""
    powers = monomials(first)[:, None] + monomials(second)
    gamma = np.array([0.0 if n % 2 else math.gamma((n + 1) / 2) for n in range(first + second + 1)])
    return 2 * gamma[powers].prod(axis=2) / math.gamma((first + second + 3) / 2)


@functools.cache
def monomial_norms(degree: int) -> np.ndarray:
    """The root of ∫ monomial² over the unit sphere."""
    return np.sqrt(np.diag(_sphere_integrals(degree, degree)))


@functools.cache
def cartesian_from_real(l: int) -> np.ndarray:
    """The monomials of degree l, normalised on the sphere, as columns over the real harmonics of l, l - 2, ..."""
    rows = np.concatenate([real_coefficients(low) @ _sphere_integrals(low, l) for low in range(l, -1, -2)])
    return np.where(np.abs(rows) < 1e-13, 0.0, rows) / monomial_norms(l)


def real_solid_harmonics(l: int, vectors: np.ndarray) -> np.ndarray:
    """r^l Y_lm in real harmonics: shape (..., 3) gives (..., 2l + 1)."""
    powers = np.asarray(vectors, dtype=float)[..., None] ** np.arange(l + 1)
    i, j, k = monomials(l).T
    return (powers[..., 0, i] * powers[..., 1, j] * powers[..., 2, k]) @ real_coefficients(l).T


def complex_solid_harmonics(l: int, vectors: np.ndarray) -> np.ndarray:
    """r^l Y_lm in complex harmonics: shape (..., 3) gives (..., 2l + 1)."""
    return real_solid_harmonics(l, vectors) @ complex_from_real(l)
