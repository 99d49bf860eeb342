"""Functions R(r) r^l Y_lm on centres, with each R as polynomials in ln r. A contraction then costs as one term does."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from slaterint.runtime.jit import inline
from slaterint.runtime.simd import LANES, Vector, fill_wide, floor, minimum, table_rows
from slaterint.special.elementary import log

Key = TypeVar("Key", bound=Hashable)

BLOCK = 320  # points. More screen worse, fewer multiply more slowly, and a power of two collides in the cache
_STEP = 1 / 12  # in ln r. Values are then good to 1e-13 of a function's largest, and gradients to 1e-10
_INNERMOST = -30.0  # ln r. A nearer point counts as this near
LEAST_SQUARE = math.exp(2 * _INNERMOST)
_INTERVALS = 504  # up to 1.6e5 bohr
_NODES = np.cos(np.pi * (np.arange(LANES) + 0.5) / LANES) / 2  # Chebyshev's, from the middle of an interval
RADII = np.exp(_INNERMOST + _STEP * (np.arange(_INTERVALS)[:, None] + _NODES))


class Tabulated(NamedTuple):
    """Centre c has the shells first[c]:first[c + 1], in order of l. Like shells share their rows of `table`."""

    center: np.ndarray
    first: np.ndarray
    l: np.ndarray
    function: np.ndarray  # each shell's first, among the functions of the shells as they were given
    given: np.ndarray  # each shell's place among those
    kind: np.ndarray  # which of the distinct radial functions it has
    table: np.ndarray  # [kind and interval, power]


def tabulated(
    shells: Sequence[tuple[tuple[float, ...], int, Key]], radial: Callable[[Key], np.ndarray]
) -> Tabulated:
    """Of shells (centre, l, key), where radial(key) gives R at RADII."""
    centers, kinds = dict[tuple[float, ...], int](), dict[Key, int]()
    numbers = [
        (centers.setdefault(center, len(centers)), l, kinds.setdefault(key, len(kinds)))
        for center, l, key in shells
    ]
    center, l, kind = np.array(numbers).T
    order = np.lexsort((l, center))
    values = np.concatenate([radial(key) for key in kinds])
    # The mean is taken out, so that the solution's rounding spares a flat function's derivatives.
    middle = values.mean(axis=1)
    table = np.linalg.solve(np.vander(_NODES, increasing=True), (values - middle[:, None]).T).T.copy()
    table[:, 0] += middle
    return Tabulated(
        np.array(list(centers), float),
        np.searchsorted(center[order], np.arange(len(centers) + 1)),
        l[order],
        (np.cumsum(2 * l + 1) - 2 * l - 1)[order],
        order,
        kind[order],
        table,
    )


@inline
def locate(square: Vector) -> tuple[Vector, Vector]:
    """The interval of each r² >= LEAST_SQUARE, and the place within it."""
    place = minimum((log(square) * 0.5 - _INNERMOST) * (1 / _STEP), _INTERVALS - 1.0)
    interval = floor(place + 0.5)
    return interval, place - interval


@inline
def radial_terms(
    shells: Tabulated, shell: int, interval: Vector, place: Vector
) -> tuple[Vector, Vector, Vector]:
    """R, r R' and r² (R'' - R'/r)."""
    c = table_rows(shells.table, interval + float(shells.kind[shell] * _INTERVALS))
    value, first, half_second = c[7] * place + c[6], c[7], fill_wide(0.0)
    for coefficient in (c[5], c[4], c[3], c[2], c[1], c[0]):
        half_second = half_second * place + first
        first = first * place + value
        value = value * place + coefficient
    return value, first * (1 / _STEP), half_second * (2 / _STEP**2) - first * (2 / _STEP)
