"""The angular coefficients that every kernel reads, worked out for the l in use. Nothing is stored on disk.

In a pair's own frame A is at the origin and B on the z axis. For a Gaussian g of exponent p at P,

    (r^la Y)(r - A) (r^lb Y)(r - B) g = Σ_tuv E_tuv ∂Px^t ∂Py^u ∂Pz^v g.

Each E that is not zero is a *term*, and a sum of *monomials* c PA^i PB^j (2p)^-k, with PA = Pz - Az.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from slaterint.special.boys import boys_table
from slaterint.special.harmonics import monomials, real_coefficients

_MAX_DEGREE = 12


class Tables(NamedTuple):
    boys: np.ndarray
    powers: np.ndarray  # [hermite index] -> t, u, v
    harmonics: np.ndarray  # [l, m, monomial]
    harmonics_inverse: np.ndarray  # [l, m, monomial]: projects a harmonic polynomial on each m
    term_range: np.ndarray  # [la, lb] -> first and end term
    terms: np.ndarray  # [term] -> hermite index, m_a (2 lb + 1) + m_b, whether it survives A = B
    monomial_first: np.ndarray  # [term]
    monomial_powers: np.ndarray  # [monomial] -> i, j, k
    monomial_coefficient: np.ndarray


_POWERS = np.concatenate([monomials(degree) for degree in range(_MAX_DEGREE + 1)])


def _shifted_harmonics(l: int) -> np.ndarray:
    """[m, i, x, y, z]: the solid harmonics at r + shift along z, in powers of the shift and of r."""
    shifted = np.zeros((2 * l + 1, *(l + 1,) * 4))
    for (x, y, z), coefficients in zip(monomials(l).tolist(), real_coefficients(l).T, strict=True):
        for i in range(z + 1):
            shifted[:, i, x, y, z - i] = math.comb(z, i) * coefficients
    return shifted


@functools.cache
def _expansion(la: int, lb: int) -> tuple[np.ndarray, ...]:
    """The terms of one class, the number of monomials in each, and those monomials' powers and coefficients."""
    total = la + lb
    first, second = _shifted_harmonics(la), _shifted_harmonics(lb)
    product = np.zeros((*first.shape[:2], *second.shape[:2], *(total + 1,) * 3))
    for m, i, x, y, z in np.argwhere(first):
        product[m, i, :, :, x : x + lb + 1, y : y + lb + 1, z : z + lb + 1] += first[m, i, x, y, z] * second

    # x^n g = Σ_t n! / (t! j! 2^j) (2p)^-(t + j) ∂P^t g, with n = t + 2j
    to_hermite = np.zeros((total + 1, total + 1))
    for n in range(total + 1):
        for j in range(n // 2 + 1):
            to_hermite[n, n - 2 * j] = math.perm(n, 2 * j) / (math.factorial(j) * 2**j)
    for _ in range(3):
        product = np.tensordot(product, to_hermite, axes=(4, 0))
    powers = _POWERS[: math.comb(total + 3, 3)]
    product = product[(..., *powers.T)].transpose(4, 0, 2, 1, 3).reshape(len(powers), -1, la + 1, lb + 1)

    # True coefficients exceed 1e-4; what cancels exactly leaves rounding errors below 1e-11.
    hermite, component, i, j = np.nonzero(np.abs(product) > 1e-8)
    k = (total - i - j + powers[hermite].sum(axis=1)) // 2
    _, starts, counts = np.unique(
        hermite * product.shape[1] + component, return_index=True, return_counts=True
    )
    terms = np.stack([hermite, component, i + j == 0], axis=1)[starts]
    return terms, counts, np.stack([i, j, k], axis=1), product[hermite, component, i, j]


@functools.cache
def make_tables(max_la: int, max_lb: int) -> Tables:
    """Tables for bra shells up to `max_la` and ket shells up to `max_lb`."""
    classes = [_expansion(la, lb) for la in range(max_la + 1) for lb in range(max_lb + 1)]
    terms, counts, powers, coefficients = (np.concatenate(part) for part in zip(*classes, strict=True))
    bounds = np.cumsum([0] + [len(expansion[0]) for expansion in classes])

    top = max(max_la, max_lb)
    harmonics = np.zeros((top + 1, 2 * top + 1, len(monomials(top))))
    inverse = np.zeros_like(harmonics)
    for l in range(top + 1):
        # Weighted by i! j! k!, the coefficient vectors of solid harmonics are orthogonal.
        polynomials = real_coefficients(l)
        dual = polynomials * [math.prod(map(math.factorial, row)) for row in monomials(l).tolist()]
        harmonics[l, : 2 * l + 1, : polynomials.shape[1]] = polynomials
        inverse[l, : 2 * l + 1, : polynomials.shape[1]] = dual / (dual * polynomials).sum(
            axis=1, keepdims=True
        )

    return Tables(
        boys=boys_table(),
        powers=_POWERS,
        harmonics=harmonics,
        harmonics_inverse=inverse,
        term_range=np.stack([bounds[:-1], bounds[1:]], axis=1).reshape(max_la + 1, max_lb + 1, 2),
        terms=terms,
        monomial_first=np.concatenate([[0], np.cumsum(counts)]).astype(np.uint32),
        monomial_powers=powers.astype(np.uint8),
        monomial_coefficient=coefficients,
    )
