"""Elementary functions of vectors, as inlined arithmetic with no calls and no branches."""

import math
from decimal import Decimal

from slaterint.runtime.jit import inline
from slaterint.runtime.simd import Vector, binary_exponent, floor, maximum, power_of_two, where

# ln 2 in two parts; the first is short enough for its products with exponents to be exact.
_LN2_HIGH = round(math.log(2) * 2**32) / 2**32
_LN2_LOW = float(Decimal(2).ln() - Decimal(_LN2_HIGH))
_TAYLOR = tuple(1 / math.factorial(k) for k in range(12, -1, -1))
_ATANH = tuple(2 / k for k in range(21, 1, -2))
_UNDERFLOW = -700.0


@inline
def exp(x: Vector) -> Vector:
    """exp(x) for x <= 700, to 4e-16 relative. Zero below -700, which keeps slow subnormals out."""
    bounded = maximum(x, _UNDERFLOW)
    doublings = floor(bounded * (1 / math.log(2)) + 0.5)
    rest = bounded - doublings * _LN2_HIGH - doublings * _LN2_LOW
    total = rest * _TAYLOR[0] + _TAYLOR[1]
    for coefficient in _TAYLOR[2:]:
        total = total * rest + coefficient
    return where(x < _UNDERFLOW, 0.0, total * power_of_two(doublings))


@inline
def log(x: Vector) -> Vector:
    """ln(x) for 1e-300 < x < 1e300, to 4e-16 relative, as 2 atanh((m - 1)/(m + 1)) of the mantissa m."""
    doublings = binary_exponent(x * math.sqrt(2))
    mantissa = x * power_of_two(0.0 - doublings)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    total = square * _ATANH[0] + _ATANH[1]
    for coefficient in _ATANH[2:]:
        total = total * square + coefficient
    return doublings * _LN2_HIGH + (ratio * 2.0 + (ratio * square * total + doublings * _LN2_LOW))
