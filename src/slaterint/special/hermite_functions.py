"""The weights of the Gaussian transform, w_k(u) = u^k H_(k+1)(u) exp(-u²), for whole and for real k >= -6.

They obey w_(k+1) = 2u² (w_k - (k + 1) w_(k-1)), which is stable upward. A *ladder* is the pair (w_(k-1), w_k).
"""

import math

import numpy as np

from slaterint.runtime.jit import inline, leaf
from slaterint.runtime.simd import LANES, Vector, fill, load, store
from slaterint.special.elementary import exp, log
from slaterint.special.hermite_table import COEFFICIENTS, LOWEST_ORDER, MIDDLE, SHIFT

SERIES_LENGTH = COEFFICIENTS.shape[2]


@inline
def is_polynomial(k: float) -> bool:
    """Whether H_(k+1) is a Hermite polynomial."""
    return k >= -1 and k == math.floor(k)


@leaf
def fill_series(k: float, series: np.ndarray) -> None:
    """What `ladder` needs for one k: series[2, SERIES_LENGTH], the table summed over its order."""
    x = 2 * (k - math.floor(k)) - 1
    for row in range(0 if is_polynomial(k) else 2):
        for column in range(0, SERIES_LENGTH, LANES):
            total, previous, current = fill(0.0), x, 1.0
            for j in range(COEFFICIENTS.shape[1]):
                total += load(COEFFICIENTS, (row, j, column)) * current
                previous, current = current, 2 * x * current - previous
            store(series, (row, column), total)


@inline
def _chebyshev_sum(series: np.ndarray, row: int, x: Vector) -> Vector:
    later, latest, twice = fill(0.0), fill(0.0), x * 2.0
    for j in range(SERIES_LENGTH - 1, 0, -1):
        later, latest = twice * later + (series[row, j] - latest), later
    return x * later + (series[row, 0] - latest)


@inline
def climb(previous: Vector, current: Vector, k: float, u: Vector) -> tuple[Vector, Vector]:
    """From the ladder of k to that of k + 1."""
    return current, (current - previous * (k + 1)) * (u * u) * 2.0


@leaf
def ladder(k: float, series: np.ndarray, u: Vector) -> tuple[Vector, Vector]:
    whole = math.floor(k)
    first, previous, current = -1, fill(0.0), exp(u * u * -1.0) / u
    if not is_polynomial(k):
        base, x = u * (u * 2.0 + SHIFT), (u - MIDDLE) / (u + MIDDLE)
        inverse_cube = 1.0 / (base * base * base)
        common = current * exp(log(base) * (k - whole)) * inverse_cube * inverse_cube
        first, previous, current = LOWEST_ORDER, common * _chebyshev_sum(series, 0, x), common * base
        current *= _chebyshev_sum(series, 1, x)
    for step in range(first, whole):
        previous, current = climb(previous, current, step + (k - whole), u)
    return previous, current
