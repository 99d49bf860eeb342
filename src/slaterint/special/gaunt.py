"""Gaunt coefficients of the complex harmonics, from exact integer arithmetic."""

import functools
import math

import numpy as np


def _binomial_sum(l1: int, m1: int, l2: int, m2: int, l3: int) -> int:
    """Racah's alternating sum for the Clebsch-Gordan coefficient (l1 m1 l2 m2 | l3 m1+m2), in binomials."""
    excess = l1 + l2 - l3
    return sum(
        (-1) ** k
        * math.comb(excess, k)
        * math.comb(2 * l1 - excess, l1 - m1 - k)
        * math.comb(2 * l2 - excess, l2 + m2 - k)
        for k in range(min(excess, l1 - m1, l2 + m2) + 1)
    )


def coupled_orders(l1: int, l2: int) -> range:
    """The l of the harmonics in a product of two harmonics."""
    return range(abs(l1 - l2), l1 + l2 + 1, 2)


@functools.cache
def gaunt(l1: int, m1: int, l2: int, m2: int, l3: int, m3: int) -> float:
    """<l1 m1 | l2 m2 | l3 m3> = ∫ conj(Y_l1^m1) Y_l2^m2 Y_l3^m3 dΩ. What vanishes is exactly zero."""
    if m1 != m2 + m3 or l1 not in coupled_orders(l2, l3) or abs(m1) > l1 or abs(m2) > l2 or abs(m3) > l3:
        return 0.0
    # The product of two Clebsch-Gordan coefficients, one of them with every m zero.
    sums = _binomial_sum(l2, m2, l3, m3, l1) * _binomial_sum(l2, 0, l3, 0, l1)
    excess = l2 + l3 - l1
    numerator = (
        (2 * l2 + 1) * (2 * l3 + 1) * (sums * math.comb(2 * l2, excess) * math.comb(2 * l3, excess)) ** 2
    )
    denominator = (2 * l1 + 1) * math.comb(l1 + l2 + l3 + 1, excess) ** 2
    for l, m in ((l1, m1), (l2, m2), (l3, m3)):
        denominator *= math.comb(2 * l, l - m) * math.comb(2 * l, l)
    return math.copysign(math.sqrt(numerator / denominator / (4 * math.pi)), sums)


@functools.cache
def product_coefficients(l1: int, l2: int, l: int) -> np.ndarray:
    """[m1 + l1, m2 + l2, m + l]: the coefficient of Y_l^m in conj(Y_l1^m1) Y_l2^m2."""
    table = np.zeros((2 * l1 + 1, 2 * l2 + 1, 2 * l + 1))
    for m1 in range(-l1, l1 + 1):
        for m2 in range(max(-l2, m1 - l), min(l2, m1 + l) + 1):
            table[m1 + l1, m2 + l2, m2 - m1 + l] = gaunt(l2, m2, l1, m1, l, m2 - m1)
    return table
