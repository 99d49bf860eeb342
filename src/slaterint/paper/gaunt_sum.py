"""The paper's Gaunt sum for the three-centre integral, with the paper's symbols, for all m1 and m2 at once.

A prime is written p: l1p is l1'. The sums over m1', m2' are array contractions. R1 is C - A, R2 is B - A.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from slaterint.basis.functions import b_expansion
from slaterint.basis.shells import Shell
from slaterint.paper.closed_form import closed_form
from slaterint.paper.orders import Orders
from slaterint.special.gaunt import coupled_orders, gaunt, product_coefficients
from slaterint.special.harmonics import complex_solid_harmonics


def _double_factorial(l: int) -> int:
    """(2l + 1)!!"""
    return math.prod(range(1, 2 * l + 2, 2))


@functools.cache
def _split(l: int, lp: int) -> np.ndarray:
    """[m, m', m - m']: (2l+1)!! <l m | l' m' | l-l' m-m'> / ((2l'+1)!! (2(l-l')+1)!!)."""
    ms = (range(-k, k + 1) for k in (l, lp, l - lp))
    table = np.array([gaunt(l, m, lp, mp, l - lp, rest) for m, mp, rest in itertools.product(*ms)])
    scale = _double_factorial(l) / (_double_factorial(lp) * _double_factorial(l - lp))
    return scale * table.reshape(2 * l + 1, 2 * lp + 1, -1)


def _radial_terms(
    first: Shell, second: Shell, l1p: int, l2p: int, l: int, lam: int
) -> Iterator[tuple[float, int, int, Orders]]:
    """The sums over B functions and over j: a coefficient, the powers of s and 1 - s, and I's orders."""
    l1, l2 = first.l, second.l
    delta_l, n_x = (l1p + l2p - l) // 2, l1 - l1p + l2 - l2p
    for (n1, c1), (n2, c2) in itertools.product(b_expansion(first).items(), b_expansion(second).items()):
        n = n1 + l1 + n2 + l2
        n_gamma = 2 * n - (l1p + l2p) - l + 1
        exponents = first.zeta ** (2 * n1 + l1 - 1) * second.zeta ** (2 * n2 + l2 - 1)
        for j in range(delta_l + 1):
            ratio = (math.factorial(n + 1) * math.comb(delta_l, j) * (-1) ** j) / (
                math.factorial(n1 + l1)
                * math.factorial(n2 + l2)
                * 2 ** (n - j + 1)
                * math.factorial(n - j + 1)
            )
            orders = Orders(n - l - j, n_gamma, n_x, lam)
            yield c1 * c2 * exponents * ratio, n2 + l2 + l1 - l1p, n1 + l1 + l2 - l2p, orders


def _bessel_integrals(
    s: np.ndarray, rest: np.ndarray, zeta1: float, zeta2: float, r2: float, v: np.ndarray
) -> Callable[[Orders], np.ndarray]:
    """I(s) on the nodes, remembered by its orders. `rest` is 1 - s."""
    # I(s) is unchanged by s <-> 1 - s with ζ1 <-> ζ2, and the smaller fraction has all its digits.
    low = s < rest
    exponents = np.where(low, zeta1, zeta2), np.where(low, zeta2, zeta1)
    arguments = (np.minimum(s, rest), *exponents, np.array([r2]), v)
    return functools.cache(lambda orders: closed_form(orders, arguments)[0])


def gaunt_sum(
    first: Shell, second: Shell, point: np.ndarray, s: np.ndarray, rest: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The integrals [rule, m1, m2] by each row of `weights` over the nodes s, and the size of their terms.

    `rest` is 1 - s. The size is the same sum with every term made positive, which bounds its rounding error.
    """
    l1, l2 = first.l, second.l
    a, b = np.array(first.center), np.array(second.center)
    v_vectors = rest[:, None] * (b - point) + s[:, None] * (a - point)  # (1 - s) R2 - R1
    v = np.linalg.norm(v_vectors, axis=1)
    directions = v_vectors / np.where(v > 0, v, 1.0)[:, None]  # at v = 0 only λ = 0 counts
    y_v = [complex_solid_harmonics(lam, directions) for lam in range(l1 + l2 + 1)]
    y_r2 = [complex_solid_harmonics(l, b - a) for l in range(l1 + l2 + 1)]
    bessel_integral = _bessel_integrals(s, rest, first.zeta, second.zeta, math.dist(a, b), v)

    total = np.zeros((len(weights), 2 * l1 + 1, 2 * l2 + 1), dtype=complex)
    size = np.zeros(total.shape[1:])
    for l1p, l2p in itertools.product(range(l1 + 1), range(l2 + 1)):
        for l, lam in itertools.product(coupled_orders(l1p, l2p), coupled_orders(l1 - l1p, l2 - l2p)):
            if not y_r2[l].any():
                continue
            terms = np.array([
                coefficient * s**s_power * rest**rest_power * bessel_integral(orders)
                for coefficient, s_power, rest_power, orders in _radial_terms(first, second, l1p, l2p, l, lam)
            ])  # fmt: skip
            factors = (
                _split(l1, l1p),
                _split(l2, l2p),
                product_coefficients(l1p, l2p, l) @ y_r2[l],
                product_coefficients(l1 - l1p, l2 - l2p, lam),
            )
            angular = np.tensordot(factors[0], factors[2], (1, 0))  # m1, m1 - m1', m2'
            angular = np.tensordot(angular, factors[1], (2, 1))  # m1, m1 - m1', m2, m2 - m2'
            angular = np.tensordot(angular, factors[3], ((1, 3), (0, 1)))  # m1, m2, μ
            phase = (-1) ** (l1 + l2 + l2p) * 1j ** ((l1 + l1p + l2 + l2p - lam) % 4)
            total += phase * np.moveaxis(angular @ ((weights * terms.sum(axis=0)) @ y_v[lam]).T, 2, 0)
            size += np.abs(angular) @ ((weights[0] * np.abs(terms).sum(axis=0)) @ np.abs(y_v[lam]))
    return 8 * (4 * math.pi) ** 2 * total, 8 * (4 * math.pi) ** 2 * size
