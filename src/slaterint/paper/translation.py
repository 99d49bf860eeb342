"""The product of two shells' polynomials, in harmonics about a point P on the line between their centres.

With the z axis along that line and u = r - P, a shell at height -d has the polynomial
|u + dẑ|^(D-l) 𝒴_lm(u + dẑ) of degree D, where 𝒴 is the solid harmonic. Every coefficient that vanishes by
symmetry is exactly zero, which keeps small integrals accurate.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from slaterint.special.gaunt import coupled_orders, gaunt


class Product(NamedTuple):
    """conj(polynomial a) × polynomial b, as a sparse sum of terms d_a^(D_a-i) d_b^(D_b-j) u^(i+j) Y_λ^M(û).

    `terms` has the rows (i, j, λ, |M|). Entry k adds coefficients[k] times term[k], with the phase exp(iMφ),
    to the element[k] of the flattened [m_a, m_b] block, in which M = m_b - m_a.
    """

    terms: np.ndarray
    term: np.ndarray
    element: np.ndarray
    coefficients: np.ndarray


def _translated(l: int, m: int, degree: int) -> np.ndarray:
    """[i, l']: the coefficient of d^(degree-i) u^i Y_l'^m(û) in one function's polynomial."""
    table = np.zeros((degree + 1, degree + 1))
    for i in range(abs(m), l + 1):
        table[i, i] = math.sqrt(math.comb(l + m, l - i) * math.comb(l - m, l - i) * (2 * l + 1) / (2 * i + 1))
    steps = [math.sqrt(max(k * k - m * m, 0) / (4 * k * k - 1)) for k in range(1, degree + 1)]
    times_cosine = np.diag(steps, 1) + np.diag(steps, -1)
    for _ in range((degree - l) // 2):  # multiply by d² + 2 d u cos θ + u²
        previous = table.copy()
        table[1:] += 2 * previous[:-1] @ times_cosine
        table[2:] += previous[:-2]
    return table


@functools.lru_cache(maxsize=256)
def product(l_a: int, degree_a: int, l_b: int, degree_b: int) -> Product:
    """The expansion for two shells, each given by its l and the degree of its polynomial."""
    top = degree_a + degree_b
    ms = list(itertools.product(range(-l_a, l_a + 1), range(-l_b, l_b + 1)))
    dense = np.zeros((len(ms), degree_a + 1, degree_b + 1, top + 1))
    for element, (m_a, m_b) in enumerate(ms):
        coupling = np.zeros((top + 1, degree_a + 1, degree_b + 1))
        for l1, l2 in itertools.product(range(abs(m_a), degree_a + 1), range(abs(m_b), degree_b + 1)):
            for lam in coupled_orders(l1, l2):
                coupling[lam, l1, l2] = gaunt(l2, m_b, l1, m_a, lam, m_b - m_a)
        table = _translated(l_a, m_a, degree_a) @ coupling @ _translated(l_b, m_b, degree_b).T
        dense[element] = (-1) ** max(m_a - m_b, 0) * np.moveaxis(table, 0, 2)  # Y^(-M) is (-1)^M conj(Y^M)
    elements, i, j, lams = np.nonzero(dense)
    orders = np.array([abs(m_b - m_a) for m_a, m_b in ms])[elements]
    shape = (*dense.shape[1:], top + 1)
    distinct, term = np.unique(np.ravel_multi_index((i, j, lams, orders), shape), return_inverse=True)
    terms = np.column_stack(np.unravel_index(distinct, shape))
    return Product(np.ascontiguousarray(terms), term, elements.copy(), dense[elements, i, j, lams])
