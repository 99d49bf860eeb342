"""Modified Bessel functions of whole order, on vectors, in the scaled form κ_n(x) = exp(x) x^n K_n(x).

κ_n neither overflows at small x nor underflows at large x, and its upward recurrence
κ_(n+1) = 2n κ_n + x² κ_(n-1) adds positive terms only.
"""

import numpy as np

from slaterint.runtime.jit import inline
from slaterint.runtime.simd import Vector, any_lane, maximum, minimum, sqrt, store, where
from slaterint.special.bessel_k_table import I0, I1, K0_LARGE, K0_SMALL, K1_LARGE, K1_SMALL
from slaterint.special.elementary import exp, log


@inline
def _horner(coefficients: tuple[float, ...], x: Vector) -> Vector:
    total = x * coefficients[0] + coefficients[1]
    for coefficient in coefficients[2:]:
        total = total * x + coefficient
    return total


@inline
def _rational(approximant: tuple[tuple[float, ...], tuple[float, ...]], x: Vector) -> Vector:
    return _horner(approximant[0], x) / _horner(approximant[1], x)


@inline
def k0_k1(x: Vector) -> tuple[Vector, Vector]:
    """κ_0(x) and κ_1(x) for 1e-150 < x < 1e150, to 1e-15 relative."""
    inverse = 1.0 / maximum(x, 1.0)
    root = sqrt(inverse)
    k0 = _rational(K0_LARGE, inverse) * root
    k1 = _rational(K1_LARGE, inverse) * root * x
    small = x < 1.0
    if any_lane(small):
        x = minimum(x, 1.0)
        square, logarithm, growth = x * x, log(x), exp(x)
        k0_small = _rational(K0_SMALL, square) - logarithm * _rational(I0, square)
        k1_small = 1.0 + square * (logarithm * _rational(I1, square) - _rational(K1_SMALL, square))
        k0, k1 = where(small, k0_small * growth, k0), where(small, k1_small * growth, k1)
    return k0, k1


@inline
def k_ladder(x: Vector, top: int, out: np.ndarray) -> None:
    """Row n of `out` becomes κ_n(x), for n from 0 to max(top, 1)."""
    lower, upper = k0_k1(x)
    store(out, 0, lower)
    store(out, 1, upper)
    square = x * x
    for n in range(1, top):
        lower, upper = upper, upper * (2.0 * n) + square * lower
        store(out, n + 1, upper)
