"""The sums of sums.py for a small molecule's few nuclei, which would leave most of a batch of points empty.

Here the lanes run over a chunk's Gaussians, for each of up to FEW points.
"""

import math

import numpy as np

from slaterint.engine.one_electron.sums import (
    ACROSS2,
    ALONG,
    NEAR_B,
    Layout,
    coefficient,
    fill_strip_of_g,
    triangle,
)
from slaterint.engine.pairs.pair import Chunk, Pair, make_chunk, open_chunk
from slaterint.engine.pairs.primitives import EXPONENT, FROM_A, FROM_B
from slaterint.runtime.jit import helper, leaf
from slaterint.runtime.simd import LANES, STRIP, WIDE, buffer, lane_sum, load, load_strip, sqrt, store

FEW = STRIP // LANES


@leaf
def _add_run(
    pair: Pair,
    layout: Layout,
    table: np.ndarray,
    batch: np.ndarray,
    run: int,
    chunk: Chunk,
    integrals: np.ndarray,
    parts: np.ndarray,
    used: np.ndarray,
) -> None:
    primitives, entries = pair.primitives, layout.entries
    for index in range(primitives.runs[run], primitives.runs[run + 1]):
        order, at = open_chunk(primitives, pair.items, pair.demand, index, chunk), index * LANES
        exponent = load(primitives.values, (EXPONENT, at))
        for point in range(FEW):
            z = batch[ALONG, point] - load(
                primitives.values, (FROM_B if batch[NEAR_B, point] else FROM_A, at)
            )
            store(integrals, (0, point * LANES), (z * z + batch[ACROSS2, point]) * exponent)
        fill_strip_of_g(table, order, integrals, 0)
        coulomb = sqrt(exponent * (4 / math.pi))
        for g in range(triangle(order + 1, 0)):
            values = load_strip(integrals, g) * coulomb
            for entry in range(np.uint64(layout.first[g]), np.uint64(layout.first[g + 1])):
                if chunk.active[entries[entry].item_index]:
                    used[entries[entry].item_index], place = 1, entries[entry].place
                    store(
                        parts, place, load_strip(parts, place) + values * coefficient(chunk, entries, entry)
                    )


@leaf
def _end_run(
    pair: Pair,
    layout: Layout,
    run: int,
    used: np.ndarray,
    parts: np.ndarray,
    totals: np.ndarray,
    sums: np.ndarray,
) -> None:
    node = np.uint64(pair.primitives.chunks[pair.primitives.runs[run]].outer_node)
    for item in range(len(used)):
        for place in range(layout.item_start[item], layout.item_start[item + 1] if used[item] else 0):
            for point in range(FEW):
                totals[np.uint64(place), point] = lane_sum(load(parts, (place, point * LANES)))
            store(parts, place, load_strip(parts, place) * 0.0)
    for s in range(np.uint64(len(pair.shell_pairs))):
        own = np.uint64(pair.shell_pairs[s].item_index)
        if used[own]:
            weight = pair.primitives.outer_weights[np.uint64(pair.shell_pairs[s].outer_shell), node]
            shift = layout.item_start[own] - layout.start[s]
            for place in range(layout.start[s], layout.start[s + np.uint64(1)]):
                store(sums, place, load(sums, place) + load(totals, place + shift) * weight)
    used[:] = 0


@helper
def sums_at_few_points(pair: Pair, layout: Layout, table: np.ndarray, batch: np.ndarray) -> np.ndarray:
    """[batch 0, plane 0, sum, point], as `coulomb_sums` gives it."""
    sums, parts, totals = (
        buffer(layout.start[-1], WIDE),
        buffer(layout.item_start[-1], STRIP),
        buffer(layout.item_start[-1], LANES),
    )
    integrals, chunk, used = (
        buffer(triangle(pair.max_la + pair.max_lb + 1, 0), STRIP),
        make_chunk(pair),
        np.zeros(len(pair.items), np.int64),
    )
    for run in range(len(pair.primitives.runs) - 1):
        _add_run(pair, layout, table, batch, run, chunk, integrals, parts, used)
        _end_run(pair, layout, run, used, parts, totals, sums)
    return sums.reshape(1, 1, len(sums), WIDE)
