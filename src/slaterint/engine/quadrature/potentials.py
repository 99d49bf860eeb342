"""Expansions in functions on centres that become multipoles at a distance, as the potentials of charges do."""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.quadrature.harmonics import (
    Recurrence,
    fill_harmonics,
    harmonic_row,
    squared_distance,
    start_harmonics,
)
from slaterint.engine.quadrature.tables import BLOCK, Tabulated, locate, radial_terms
from slaterint.runtime.jit import inline, kernel, leaf
from slaterint.runtime.simd import (
    WIDE,
    buffer,
    fill_wide,
    lane_max,
    lane_sum,
    load_wide,
    minimum,
    sqrt,
    store,
)


class Sources(NamedTuple):
    """Beyond its `reach`, a shell's radial function is its `tail` over r^(2l + 1)."""

    shells: Tabulated
    reach: np.ndarray
    tail: np.ndarray


@leaf
def _list_near(sources: Sources, center: int, points: np.ndarray, near: np.ndarray) -> tuple[int, int, float]:
    """The centre's shells that reach the block. Returns their number, the highest l of any that counts, and how far."""
    least = fill_wide(math.inf)
    for at in range(0, BLOCK, WIDE):
        least = minimum(least, squared_distance(points, at, sources.shells.center, center))
    distance, count, top = math.sqrt(-lane_max(least * -1.0)), 0, -1
    for shell in range(sources.shells.first[center], sources.shells.first[center + 1]):
        if sources.reach[shell] > distance:
            near[count], count = shell, count + 1
        if sources.reach[shell] > distance or sources.tail[shell]:
            top = sources.shells.l[shell]
    return count, top, distance


@inline
def _tail(sources: Sources, shell: int, distance: float) -> float:
    return sources.tail[shell] if sources.reach[shell] <= distance else 0.0


@kernel
def add_projections(
    sources: Sources, recurrence: Recurrence, points: np.ndarray, charges: np.ndarray, out: np.ndarray
) -> None:
    """out[function] += Σ charges[block and point] times the function there."""
    shells = sources.shells
    angular, near = buffer(len(recurrence.start), WIDE), np.empty(len(shells.l), np.int64)
    most = 0
    for center in range(len(shells.center)):
        most = max(most, shells.first[center + 1] - shells.first[center])
    width = 2 * len(recurrence.ends) - 1
    sums, moments = buffer(most * width, WIDE), buffer(len(recurrence.ends) ** 2, WIDE)
    start_harmonics(recurrence, angular)
    for block in range(len(points)):
        for center in range(len(shells.center)):
            count, top, distance = _list_near(sources, center, points[block], near)
            for at in range(0, BLOCK if top >= 0 else 0, WIDE):
                square = fill_harmonics(recurrence, top, points[block], at, shells.center, center, angular)
                charge, inverse = load_wide(charges, block * BLOCK + at), 1.0 / square
                factor = charge * sqrt(inverse)
                for l in range(top + 1):
                    for m in range(2 * l + 1):
                        term = load_wide(angular, harmonic_row(recurrence, l, m)) * factor
                        store(moments, l * l + m, load_wide(moments, l * l + m) + term)
                    factor *= inverse
                if count:
                    interval, place = locate(square)
                    for k in range(count):
                        l, factor = (
                            shells.l[near[k]],
                            radial_terms(shells, near[k], interval, place)[0] * charge,
                        )
                        for m in range(2 * l + 1):
                            term = load_wide(angular, harmonic_row(recurrence, l, m)) * factor
                            store(sums, k * width + m, load_wide(sums, k * width + m) + term)
            for k in range(count):
                for m in range(2 * shells.l[near[k]] + 1):
                    out[shells.function[near[k]] + m] += lane_sum(load_wide(sums, k * width + m))
                    store(sums, k * width + m, fill_wide(0.0))
            for shell in range(shells.first[center], shells.first[center + 1]):
                l, tail = shells.l[shell], _tail(sources, shell, distance)
                for m in range(2 * l + 1 if tail else 0):
                    out[shells.function[shell] + m] += tail * lane_sum(load_wide(moments, l * l + m))
            for row in range((top + 1) ** 2):
                store(moments, row, fill_wide(0.0))


@kernel
def add_expansion(
    sources: Sources,
    recurrence: Recurrence,
    coefficients: np.ndarray,
    points: np.ndarray,
    charges: np.ndarray,
    out: np.ndarray,
    by_center: np.ndarray,
) -> None:
    """out[0, block and point] += f = Σ coefficients[function] times the function there.

    If the recurrence has gradients, out[1:] += charges ∇f, and by_center[centre, axis] gets each centre's sum of that.
    """
    shells, components = sources.shells, recurrence.components
    angular, near = buffer(len(recurrence.start), WIDE), np.empty(len(shells.l), np.int64)
    moments, own = np.zeros(len(recurrence.ends) ** 2), buffer(7, WIDE)  # f's gradient, and the sums of that
    start_harmonics(recurrence, angular)
    for block in range(len(points)):
        for center in range(len(shells.center)):
            count, top, distance = _list_near(sources, center, points[block], near)
            for row in range(len(moments)):
                moments[row] = 0.0
            for shell in range(shells.first[center], shells.first[center + 1]):
                l, tail = shells.l[shell], _tail(sources, shell, distance)
                for m in range(2 * l + 1):
                    moments[l * l + m] += tail * coefficients[shells.function[shell] + m]
            for at in range(0, BLOCK if top >= 0 else 0, WIDE):
                square = fill_harmonics(recurrence, top, points[block], at, shells.center, center, angular)
                inverse, value, outward = 1.0 / square, fill_wide(0.0), fill_wide(0.0)
                interval, place = locate(square) if count else (value, value)
                power = sqrt(inverse)
                for k in range(top + 1 + count):  # the multipoles of each l, and then the near shells
                    if k <= top:
                        l, factors, first = k, moments, k * k
                        radial, slope = power, power * (-1.0 - 2 * k)
                        power *= inverse
                    else:
                        shell = near[k - top - 1]
                        l, factors, first = shells.l[shell], coefficients, shells.function[shell]
                        radial, slope, _ = radial_terms(shells, shell, interval, place)
                    for c in range(components):
                        total = fill_wide(0.0)
                        for m in range(2 * l + 1):
                            total += (
                                load_wide(angular, harmonic_row(recurrence, l, m) + c) * factors[first + m]
                            )
                        if c:
                            store(own, c, load_wide(own, c) + total * radial)
                        else:
                            value, outward = value + total * radial, outward + total * slope
                point = block * BLOCK + at
                store(out, (0, point), load_wide(out, (0, point)) + value)
                for c in range(1, components):
                    term = load_wide(own, c) + outward * inverse * load_wide(angular, c - 1)
                    term *= load_wide(charges, point)
                    store(out, (c, point), load_wide(out, (c, point)) + term)
                    store(own, c, fill_wide(0.0))
                    store(own, 3 + c, load_wide(own, 3 + c) + term)
            for c in range(1, components):
                by_center[center, c - 1] += lane_sum(load_wide(own, 3 + c))
                store(own, 3 + c, fill_wide(0.0))
