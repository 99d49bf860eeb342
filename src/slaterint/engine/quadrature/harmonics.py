"""Real solid harmonics and their derivatives at WIDE points, each from two earlier ones.

The rows of the workspace are x, y, z, r², 1, and then each harmonic's value, gradient and second derivatives.
"""

import functools
from typing import NamedTuple

import numpy as np

from slaterint.engine.quadrature.tables import LEAST_SQUARE
from slaterint.runtime.jit import inline
from slaterint.runtime.simd import Vector, fill_wide, load_wide, maximum, store
from slaterint.special.harmonics import monomials, real_coefficients, real_order, real_solid_harmonics

_SQUARE, _ONE, _FIRST = 3, 4, 5
_SECOND = [(i, j) for i in range(3) for j in range(i, 3)]
# row[target] = ab row[a] row[b] + cd row[c] row[d]
_STEP = np.dtype(
    [(name, np.uint32) for name in ("target", "a", "b", "c", "d")] + [("ab", float), ("cd", float)], True
)
_POINTS = np.random.default_rng(0).normal(size=(60, 3))
_POINTS /= np.linalg.norm(_POINTS, axis=1)[:, None] * np.linspace(0.9, 1.1, len(_POINTS))[:, None]

Term = tuple[int, int, float]


class Recurrence(NamedTuple):
    steps: np.ndarray
    ends: np.ndarray  # [l]: the steps up to that l
    start: np.ndarray  # the workspace, with the rows that are constant
    components: int  # 1, 4 or 10


@inline
def harmonic_row(recurrence: Recurrence, l: int, m: int) -> int:
    """Of the value of a shell's function number m. Its derivatives follow it."""
    return _FIRST + (l * l + m) * recurrence.components


def _gradient_terms(l: int, m: int, axis: int) -> list[tuple[int, float]]:
    """A harmonic's derivative, as at most two of the harmonics of l - 1."""
    powers = monomials(l)
    lowered = (_POINTS[:, None] ** np.maximum(powers - np.eye(3, dtype=int)[axis], 0)).prod(axis=2)
    wanted = lowered * powers[:, axis] @ real_coefficients(l)[m]
    factors = np.linalg.lstsq(real_solid_harmonics(l - 1, _POINTS), wanted)[0]
    return [(k, factor) for k, factor in enumerate(factors) if abs(factor) > 1e-8]


def _value_terms(l: int, m: int) -> list[tuple[int, int, int, float]]:
    """A harmonic, as two terms (coordinate or r², lower l, its function, factor)."""
    order = real_order(l)[m]
    if abs(order) < l:
        candidates = [(2, l - 1, order), (_SQUARE, l - 2, order)]
    else:
        lower = order - np.sign(order)
        candidates = [(0, l - 1, lower), (1, l - 1, -lower)]
    present = [(row, low, real_order(low).index(own)) for row, low, own in candidates if abs(own) <= low]
    factors = np.column_stack([_POINTS, (_POINTS**2).sum(axis=1)]).T
    design = np.transpose(
        [factors[row] * real_solid_harmonics(low, _POINTS)[:, k] for row, low, k in present]
    )
    found = np.linalg.lstsq(design, real_solid_harmonics(l, _POINTS)[:, m])[0]
    return [(*own, factor) for own, factor in zip(present, found, strict=True)]


@functools.cache
def make_recurrence(top: int, components: int) -> Recurrence:
    def row(l: int, m: int, component: int) -> int:
        return _FIRST + (l * l + m) * components + component

    def terms(l: int, m: int, component: int) -> list[Term]:
        if not component:
            return [(left, row(low, k, 0), factor) for left, low, k, factor in _value_terms(l, m)]
        axis, lower = (component - 1, 0) if component < 4 else np.add(_SECOND[component - 4], (0, 1))
        return [(_ONE, row(l - 1, k, lower), factor) for k, factor in _gradient_terms(l, m, axis)]

    start, steps, ends = np.zeros(row(top + 1, 0, 0)), list[tuple](), [0]
    start[_ONE], start[_FIRST] = 1.0, real_coefficients(0)[0, 0]
    for l in range(1, top + 1):
        for m, component in np.ndindex(2 * l + 1, components):
            (a, b, ab), (c, d, cd) = [*terms(l, m, component), *[(_ONE, _ONE, 0.0)] * 2][:2]
            if (component > 0) + (component > 3) >= l:
                start[row(l, m, component)] = ab * start[b] + cd * start[d]
            elif ab or cd:
                steps.append((row(l, m, component), a, b, c, d, ab, cd))
        ends.append(len(steps))
    return Recurrence(np.array(steps, _STEP), np.array(ends), start, components)


@inline
def start_harmonics(recurrence: Recurrence, rows: np.ndarray) -> None:
    for row in range(len(rows)):
        store(rows, row, fill_wide(recurrence.start[row]))


@inline
def squared_distance(points: np.ndarray, at: int, centers: np.ndarray, center: int) -> Vector:
    """Of points[axis, at:]."""
    square = fill_wide(0.0)
    for axis in range(3):
        x = load_wide(points, (axis, at)) - centers[center, axis]
        square += x * x
    return square


@inline
def fill_harmonics(
    recurrence: Recurrence,
    top: int,
    points: np.ndarray,
    at: int,
    centers: np.ndarray,
    center: int,
    rows: np.ndarray,
) -> Vector:
    """Up to l = top, at points[axis, at:] about that centre. Returns r², which is never 0."""
    square = squared_distance(points, at, centers, center)
    for axis in range(3):
        store(rows, axis, load_wide(points, (axis, at)) - centers[center, axis])
    store(rows, _SQUARE, square)
    for index in range(np.uint64(recurrence.ends[top])):
        step = recurrence.steps[index]
        first = load_wide(rows, step.a) * load_wide(rows, step.b) * step.ab
        store(rows, step.target, first + load_wide(rows, step.c) * load_wide(rows, step.d) * step.cd)
    return maximum(square, LEAST_SQUARE)
