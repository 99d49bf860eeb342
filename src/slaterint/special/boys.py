"""The Boys function F_n(T) = ∫₀¹ t^(2n) exp(-T t²) dt, for a strip of arguments.

Up to T = 36 + 2n, the highest order comes from a table of polynomials and the others by the downward
recurrence, to 2e-15 relative. Beyond, exp(-T) is dropped: it changes F_n by less than 1e-11 of itself, and
T^(n/2) F_n, which is what integrals hold, by less than 1e-15.
"""

import functools
import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from slaterint.runtime.jit import inline
from slaterint.runtime.simd import (
    LANES,
    Vector,
    any_lane,
    floor,
    load_strip,
    minimum,
    sqrt,
    store,
    table_rows,
    where,
)

MAX_ORDER = 18
_ROWS_PER_UNIT = 16
_TAYLOR_TERMS = 10
_COEFFICIENTS = LANES - 1


def _economised_exponential() -> np.ndarray:
    """[t, k]: term t of the series of exp(-x), as the nearest polynomial of degree 6 over half a row each way."""
    half_width = 0.5 / _ROWS_PER_UNIT
    terms = np.eye(_TAYLOR_TERMS, _COEFFICIENTS)
    for t in range(_COEFFICIENTS, _TAYLOR_TERMS):
        short = (
            Polynomial.basis(t).convert(kind=Chebyshev).truncate(_COEFFICIENTS).convert(kind=Polynomial).coef
        )
        terms[t, : len(short)] = short.astype(float) * half_width ** (t - np.arange(len(short)))
    return terms * np.array([[(-1) ** t / math.factorial(t)] for t in range(_TAYLOR_TERMS)])


_ECONOMISED = _economised_exponential()
_DECAY = tuple(_ECONOMISED.sum(axis=0).tolist())


@inline
def table_end(order: int) -> float:
    return 36.0 + 2.0 * order


@functools.cache
def boys_table() -> np.ndarray:
    """[n, row]: the coefficients of F_n in powers of T - row/16, and last exp(-row/16)."""
    rows = int(table_end.py_func(MAX_ORDER)) * _ROWS_PER_UNIT + 1  # type: ignore[attr-defined]
    centres, top = np.arange(rows, dtype=np.longdouble) / _ROWS_PER_UNIT, MAX_ORDER + _TAYLOR_TERMS
    values = np.zeros((top + 1, rows))
    # The downward recurrence forgets its start, so it may start from zero if it starts high enough.
    current, decay = np.zeros_like(centres), np.exp(-centres)
    for n in range(180, -1, -1):
        values[min(n, top)] = current = (2 * centres * current + decay) / (2 * n + 1)

    raw = np.zeros(((MAX_ORDER + 1) * rows + 1) * LANES)
    skip = -(raw.ctypes.data // 8) % LANES  # each row then fills one cache line
    table = raw[skip : skip - LANES or None].reshape(MAX_ORDER + 1, rows, LANES)
    derivatives = np.lib.stride_tricks.sliding_window_view(values[:top], _TAYLOR_TERMS, axis=0)
    table[:, :, :-1], table[:, :, -1] = np.einsum("nrt,tk->nrk", derivatives, _ECONOMISED), decay
    return table


@inline
def _polynomial(coefficients: tuple, x: Vector) -> Vector:
    total = x * coefficients[6] + coefficients[5]
    total = (total * x + coefficients[4]) * x + coefficients[3]
    return ((total * x + coefficients[2]) * x + coefficients[1]) * x + coefficients[0]


ODD_INVERSES = 1 / (2 * np.arange(MAX_ORDER + 1) + 1)


@inline
def tabulated(table: np.ndarray, order: int, argument: Vector) -> tuple[Vector, Vector]:
    """F_order and exp(-argument), within the table."""
    row = floor(argument * _ROWS_PER_UNIT + 0.5)
    offset, columns = argument - row * (1 / _ROWS_PER_UNIT), table_rows(table[order], row)
    return _polynomial(columns, offset), _polynomial(_DECAY, offset) * columns[_COEFFICIENTS]


@inline
def boys(
    table: np.ndarray, order: int, argument: Vector, out: np.ndarray, rows: np.ndarray, column: int
) -> None:
    """Write F_n(argument) to out[rows[n], column:], for n <= order."""
    end = table_end(order)
    outside = argument > end
    if not any_lane(argument < end + 1e-9):
        inverse = 1.0 / argument
        value = sqrt(inverse * (math.pi / 4))
        for n in range(order + 1):
            store(out, (rows[n], column), value)
            value = value * inverse * (n + 0.5)
        return

    bounded = minimum(argument, end)
    value, decay = tabulated(table, order, bounded)
    if any_lane(outside):
        # F_n ~ T^-(n + 1/2) underflows for the largest T, so these lanes cannot go down from the top.
        inverse = 1.0 / where(outside, argument, 1.0)
        far = sqrt(inverse * (math.pi / 4))
        for n in range(order + 1):
            store(out, (rows[n], column), far)
            far = far * inverse * (n + 0.5)
        for n in range(order, -1, -1):
            store(out, (rows[n], column), where(outside, load_strip(out, (rows[n], column)), value))
            value = (bounded * 2.0 * value + decay) * ODD_INVERSES[max(n - 1, 0)]
        return

    store(out, (rows[order], column), value)
    for n in range(order - 1, -1, -1):
        value = (bounded * 2.0 * value + decay) * ODD_INVERSES[n]
        store(out, (rows[n], column), value)
