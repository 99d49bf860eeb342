"""The potential of a Gaussian charge and its derivatives, from the Boys function.

F_n(T) = ∫₀¹ t^(2n) exp(-T t²) dt is tabulated for T < 36 as one polynomial per interval of 1/8, good to
6e-16 relative. Beyond, erf(√T) is 1 in double precision and the upward recurrence is stable.
"""

import functools
import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from slaterint.jit import inline
from slaterint.special.elementary import exp
from slaterint.special.simd import (
    LANES,
    Vector,
    any_lane,
    floor,
    load_strip,
    minimum,
    sqrt,
    store,
    table_polynomial,
    where,
)

MAX_ORDER = 18
_TABLE_END = 36.0
_ROWS_PER_UNIT = 8
_TAYLOR_TERMS = 12
_NO_EXPONENTIAL = 100.0  # exp(-T) is below 1e-22 of every F_n from here on


@functools.cache
def boys_table() -> np.ndarray:
    """[n, row, k]: the coefficient of (T - row/8)^k in F_n, a Taylor series economised to degree 7."""
    centres = np.arange(int(_TABLE_END) * _ROWS_PER_UNIT + 1, dtype=np.longdouble) / _ROWS_PER_UNIT
    top = MAX_ORDER + _TAYLOR_TERMS
    values = np.zeros((top + 1, len(centres)), dtype=np.longdouble)
    # The downward recurrence forgets its start, so it may start from zero if it starts high enough.
    current, decay = np.zeros_like(centres), np.exp(-centres)
    for n in range(150, -1, -1):
        values[min(n, top)] = current = (2 * centres * current + decay) / (2 * n + 1)

    half_width = 0.5 / _ROWS_PER_UNIT
    economised = np.eye(_TAYLOR_TERMS, LANES)
    for k in range(LANES, _TAYLOR_TERMS):
        short = Polynomial.basis(k).convert(kind=Chebyshev).truncate(LANES).convert(kind=Polynomial).coef
        economised[k, : len(short)] = short * half_width ** (k - np.arange(len(short)))
    economised *= np.array([[(-1) ** k / math.factorial(k)] for k in range(_TAYLOR_TERMS)])
    derivatives = np.lib.stride_tricks.sliding_window_view(values[:top].astype(float), _TAYLOR_TERMS, axis=0)
    return np.einsum("nrt,tk->nrk", derivatives, economised, order="C")


@inline
def hermite_count(order: int) -> int:
    """The number of (t, u, v) with t + u + v <= order."""
    return (order + 1) * (order + 2) * (order + 3) // 6


@inline
def hermite_index(t: int, u: int, v: int) -> int:
    """The place of (t, u, v): by degree, then as `harmonics.monomials` orders one degree."""
    return hermite_count(t + u + v - 1) + (u + v) * (u + v + 1) // 2 + v


@inline
def _radial_derivatives(
    table: np.ndarray,
    order: int,
    exponent: Vector,
    charge: Vector,
    distance2: Vector,
    out: np.ndarray,
    at: int,
) -> None:
    """out[at + n] = (d/(r dr))^n of charge erf(√exponent r)/r = charge 2√(exponent/π) (-2 exponent)^n F_n."""
    argument = exponent * distance2
    inside = argument < _TABLE_END
    some_inside = any_lane(inside)
    some_outside = any_lane(argument > _TABLE_END - 1e-9)
    factor = exponent * -2.0
    prefactor = charge * sqrt(exponent) * (2 / math.sqrt(math.pi))
    decay = argument * 0.0
    if order > 0 and any_lane(argument < _NO_EXPONENTIAL):
        decay = exp(argument * -1.0)

    if some_outside:
        inverse = 1.0 / sqrt(distance2)
        value = charge * inverse
        inverse2 = inverse * inverse
        source = prefactor * decay
        store(out, at, value)
        for n in range(order):
            value = (source - value * (2.0 * n + 1.0)) * inverse2
            source *= factor
            store(out, at + n + 1, value)

    if some_inside:
        bounded = minimum(argument, _TABLE_END)
        row = floor(bounded * _ROWS_PER_UNIT + 0.5)
        value = table_polynomial(table[order], row, bounded - row * (1 / _ROWS_PER_UNIT))
        powers = at + order + 1
        for n in range(order):
            store(out, powers + n, prefactor)
            prefactor *= factor
        store(out, at + order, where(inside, value * prefactor, load_strip(out, at + order)))
        for n in range(order - 1, -1, -1):
            value = (bounded * 2.0 * value + decay) * (1.0 / (2 * n + 1))
            store(out, at + n, where(inside, value * load_strip(out, powers + n), load_strip(out, at + n)))


@inline
def workspace_rows(order: int) -> int:
    """The strips that `gaussian_potential` writes. Odd, so that stacked workspaces spread over the cache."""
    return (hermite_count(order) + 2 * order + 1) | 1


@inline
def _raise(out: np.ndarray, target: int, source: int, lower: int, power: float, coordinate: Vector) -> None:
    store(out, target, coordinate * load_strip(out, source) + power * load_strip(out, lower))


@inline
def gaussian_potential(
    table: np.ndarray,
    order: int,
    exponent: Vector,
    charge: Vector,
    x: Vector,
    y: Vector,
    z: Vector,
    out: np.ndarray,
    at: int,
) -> None:
    """out[at + hermite_index(t, u, v)] = ∂x^t ∂y^u ∂z^v of charge erf(√exponent r)/r, for t + u + v <= order.

    This is the recurrence of McMurchie and Davidson, R^n(t+1) = x R^(n+1)(t) + t R^(n+1)(t-1), done in
    place: each pass lowers n and overwrites the highest degree first.
    """
    radial = at + hermite_count(order)
    _radial_derivatives(table, order, exponent, charge, x * x + y * y + z * z, out, radial)
    store(out, at, load_strip(out, radial + order))
    for top in range(1, order + 1):
        for degree in range(top, 0, -1):
            here = at + hermite_count(degree - 1)
            below = at + hermite_count(degree - 2)
            twice_below = below - degree * (degree - 1) // 2
            k = 0
            for t in range(degree, 1, -1):
                for _ in range(degree - t + 1):
                    _raise(out, here + k, below + k, twice_below + k, t - 1.0, x)
                    k += 1
            # What is left has t = 1, then t = 0; both come from the t = 0 entries of the degrees below.
            for v in range(degree):
                store(out, here + k + v, x * load_strip(out, below + k + v))
            here, last = here + k + degree, degree - 1
            twice_below = below - last
            below += k
            for v in range(last):
                _raise(out, here + v, below + v, twice_below + v, last - v + 0.0, y)
            store(out, here + last, y * load_strip(out, below + last))
            _raise(out, here + degree, below + last, max(twice_below + last - 1, at), last + 0.0, z)
        store(out, at, load_strip(out, radial + order - top))
