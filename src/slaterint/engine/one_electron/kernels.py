"""The loops over pairs. Each returns the function pairs (i, j) of its rows, and their integrals."""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.one_electron.angular import Harmonics, assemble, make_jets
from slaterint.engine.one_electron.few_points import FEW, sums_at_few_points
from slaterint.engine.one_electron.sums import (
    ACROSS,
    ACROSS2,
    ALONG,
    BATCH_ROWS,
    NEAR_B,
    TO_A,
    TO_B,
    coulomb_sums,
    make_layout,
    overlap_sums,
)
from slaterint.engine.pairs.groups import Demand, Groups, function_pairs
from slaterint.engine.pairs.pair import make_pair, pair_centers
from slaterint.runtime.jit import helper, kernel, leaf
from slaterint.runtime.simd import WIDE, buffer
from slaterint.runtime.sorting import sort_descending

# Points nearer than this to a nucleus (bohr), but not on it, need a rule about half as long again.
CLEARANCE = 0.75

# What `blocks` makes of the points
OVERLAP, EACH_POINT, SUM_OVER_CHARGES = range(3)


class Sources(NamedTuple):
    kind: int
    points: np.ndarray  # rows (x, y, z, charge)
    degree: int  # of the derivatives by the point


@leaf
def _nearer_center(centers: np.ndarray, point: np.ndarray) -> tuple[int, float]:
    to_a, to_b = 0.0, 0.0
    for axis in range(3):
        to_a += (point[axis] - centers[0, axis]) ** 2
        to_b += (point[axis] - centers[1, axis]) ** 2
    return int(to_b < to_a), min(to_a, to_b)


@helper
def select_points(centers: np.ndarray, points: np.ndarray, near: bool) -> tuple[np.ndarray, float]:
    """The indices of the points that are near a centre, or of the others; and their least distance but 0."""
    chosen, count, least = np.zeros(len(points), np.int64), 0, math.inf
    for k in range(len(points)):
        distance2 = _nearer_center(centers, points[k])[1]
        if near == (0 < distance2 < CLEARANCE**2):
            chosen[count], count = k, count + 1
            least = min(least, distance2 or least)
    return chosen[:count], math.sqrt(least)


@helper
def _sort_points(centers: np.ndarray, points: np.ndarray, chosen: np.ndarray) -> None:
    """Like points go together, so that a batch seldom needs both the near and the far form of Boys' function."""
    keys = np.zeros(len(points))
    for k in chosen:
        near_b, distance2 = _nearer_center(centers, points[k])
        keys[k] = (1 - 2 * near_b) / (1 + distance2)
    sort_descending(chosen, keys, 121)


@helper
def _place_points(centers: np.ndarray, points: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Batches of WIDE points, as sums.py lays them out. The last point fills the spare lanes."""
    count = (len(chosen) + WIDE - 1) // WIDE
    batches = buffer(count * BATCH_ROWS, WIDE).reshape(count, BATCH_ROWS, WIDE)
    for k in range(count * WIDE):
        point, batch, lane = points[chosen[min(k, len(chosen) - 1)]], batches[k // WIDE], k % WIDE
        near_b, along = _nearer_center(centers, point)[0], 0.0
        for axis in range(3):
            batch[TO_A + axis, lane] = point[axis] - centers[0, axis]
            batch[TO_B + axis, lane] = point[axis] - centers[1, axis]
            along += (point[axis] - centers[near_b, axis]) * centers[2, axis]
        for axis in range(3):
            batch[ACROSS + axis, lane] = across = (
                point[axis] - centers[near_b, axis] - along * centers[2, axis]
            )
            batch[ACROSS2, lane] += across * across
        batch[ALONG, lane], batch[NEAR_B, lane] = along, near_b
    return batches


@leaf
def _collect(
    sources: Sources, chosen: np.ndarray, integrals: np.ndarray, first_row: int, out: np.ndarray
) -> None:
    for lane in range(np.uint64(len(chosen))):
        summed = sources.kind == SUM_OVER_CHARGES
        charge = sources.points[chosen[lane], 3] if summed else 1.0
        for component in range(len(integrals)):
            source, target = integrals[component], out[0 if summed else chosen[lane], component, first_row:]
            for row in range(np.uint64(len(source))):
                target[row] += charge * source[row, lane]


@kernel
def blocks(
    groups: Groups,
    pairs: np.ndarray,
    demand: Demand,
    harmonics: Harmonics,
    boys: np.ndarray,
    sources: Sources,
) -> tuple[np.ndarray, np.ndarray]:
    """Function pairs, and their integrals [point, derivative, row]. A sum over charges counts as one point."""
    indices, points, degree = function_pairs(groups, pairs), sources.points, sources.degree
    components, first_row = (degree + 1) * (degree + 2) // 2, 0
    out = np.zeros((len(points) if sources.kind == EACH_POINT else 1, components, len(indices)))
    for k in range(len(pairs)):
        centers, rows = pair_centers(groups, pairs[k, 0], pairs[k, 1]), 0
        for near in (False, True):
            chosen, least = select_points(centers, points, near)
            if not len(chosen):
                continue
            # One point's integrals do not depend on what other points are asked for with it.
            clearance = least if sources.kind == SUM_OVER_CHARGES else 0.0 if near else CLEARANCE
            own = Demand(demand.accuracy, demand.singularity, clearance, demand.sharpest)
            pair = make_pair(groups, pairs[k, 0], pairs[k, 1], own)
            rows = pair.rows
            if not len(pair.primitives.chunks):
                continue
            _sort_points(centers, points, chosen)
            layout, jets, batches = make_layout(pair), make_jets(pair), _place_points(centers, points, chosen)
            if sources.kind == OVERLAP:
                batches[:] = 0.0
                sums = overlap_sums(pair, layout)
            elif sources.kind == SUM_OVER_CHARGES and len(chosen) <= FEW and not degree:
                sums = sums_at_few_points(pair, layout, boys, batches[0])
            else:
                sums = coulomb_sums(pair, layout, boys, batches, degree)
            scratch = buffer(sums.shape[2], WIDE)
            integrals = buffer(components * rows, WIDE).reshape(components, rows, WIDE)
            for b in range(len(batches)):
                assemble(pair, layout, harmonics, jets, batches[b], sums[b], degree, scratch, integrals)
                _collect(sources, chosen[b * WIDE : (b + 1) * WIDE], integrals, first_row, out)
        first_row += rows
    return indices, out


@kernel
def scatter(indices: np.ndarray, values: np.ndarray, symmetric: bool, out: np.ndarray) -> None:
    """Write values[point, component, row] to out[point, component, i, j]."""
    for point in range(len(out)):
        for component in range(out.shape[1]):
            source, target = values[point, component], out[point, component]
            for row in range(np.uint64(len(indices))):
                if indices[row, 0] >= 0:
                    i, j = np.uint64(indices[row, 0]), np.uint64(indices[row, 1])
                    target[i, j] = source[row]
                    if symmetric:
                        target[j, i] = source[row]
