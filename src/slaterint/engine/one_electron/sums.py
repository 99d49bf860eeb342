"""The few sums over a pair's Gaussians from which all its one-electron integrals follow.

With 1/|r - C| written as a mixture of Gaussians, a Gaussian of exponent p at P becomes one of variance
(1 - t²)/2p at Q = P + t² (C - P), for t from 0 to 1. On either centre X,

    Q - X = t² (C - X) + (1 - t²) (P - X),

and P - X lies along the bond. So the mean of two solid harmonics over it (see angular.py) needs only

    sum(k, i, j) = Σ charge 2√(p/π) (2p)^-k PA^i PB^j G(m, n),    G(m, n) = ∫₀¹ (1 - t²)^m t^2n exp(-p t² |P - C|²) dt,

with k <= min(la, lb), i <= la - k, j <= lb - k, m = k + i + j and n = la + lb - k - m: 14 sums for two d shells.
Derivatives by C bring down factors -2p t² (C - P). *Plane* (e, v) has e of them, v along the bond.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.pair import (
    PA,
    PB,
    VARIANCE,
    Chunk,
    Pair,
    make_chunk,
    open_chunk,
)
from slaterint.engine.pairs.primitives import EXPONENT, FROM_A, FROM_B
from slaterint.runtime.jit import helper, inline, leaf
from slaterint.runtime.simd import (
    LANES,
    STRIP,
    WIDE,
    Vector,
    buffer,
    fill_wide,
    lane_sum,
    load,
    load_strip,
    load_wide,
    sqrt,
    store,
    where,
)
from slaterint.runtime.tiles import add_weighted, load_tile, tile_product
from slaterint.special.boys import MAX_ORDER, boys

# The rows of a batch of WIDE points: C - A, C - B, the part of C - P across the bond and its square, the part
# along the bond from the nearer centre, and whether that is B (so that a point on a centre stays exactly there).
TO_A, TO_B, ACROSS, ACROSS2, ALONG, NEAR_B, BATCH_ROWS = 0, 3, 6, 9, 10, 11, 12

_ENTRY = np.dtype(
    [(name, np.uint32) for name in ("item_index", "place", "k", "i", "j")]
)  # sum (k, i, j) of an item
BOYS_ROWS = np.array([n * (n + 1) // 2 for n in range(MAX_ORDER + 1)])


class Layout(NamedTuple):
    """Shell pair s has the sums from start[s] on, by k, then i, then j; an item's parts are laid out alike."""

    start: np.ndarray
    item_start: np.ndarray
    first: np.ndarray  # entries[first[g]:first[g + 1]] are the parts that need the G at `triangle` index g
    entries: np.ndarray


@inline
def triangle(total: int, part: int) -> int:
    """The place of G(part, total - part), and of plane (total, part)."""
    return total * (total + 1) // 2 + part


@helper
def make_layout(pair: Pair) -> Layout:
    count = len(pair.items)
    start, first = (
        np.zeros(count + 1, np.int64),
        np.zeros(triangle(pair.max_la + pair.max_lb + 1, 2), np.int64),
    )
    entries = np.zeros(0, _ENTRY)
    for filling in (False, True):  # a counting sort
        for s in range(count):
            la, lb, place = pair.items[s].la, pair.items[s].lb, start[s]
            for k in range(min(la, lb) + 1):
                for i in range(la - k + 1):
                    for j in range(lb - k + 1):
                        if not (pair.same_center and i + j):
                            slot = triangle(la + lb - k, k + i + j) + (1 if filling else 2)
                            if filling:
                                entry = entries[first[slot]]
                                entry.item_index, entry.place, entry.k, entry.i, entry.j = s, place, k, i, j
                            first[slot] += 1
                        place += 1
            start[s + 1] = place
        if not filling:
            for slot in range(1, len(first)):
                first[slot] += first[slot - 1]
            entries = np.zeros(first[-1], _ENTRY)
    pair_start = np.zeros(len(pair.shell_pairs) + 1, np.int64)
    for s in range(len(pair.shell_pairs)):
        pair_start[s + 1] = (
            pair_start[s] + start[pair.shell_pairs[s].item_index + 1] - start[pair.shell_pairs[s].item_index]
        )
    return Layout(pair_start, start, first, entries)


class _Terms(NamedTuple):
    """The coefficients that matter in one chunk. G number g has first[g]:first[g + 1], which add to `target`."""

    first: np.ndarray
    target: np.ndarray
    coefficients: np.ndarray


@inline
def coefficient(chunk: Chunk, entries: np.ndarray, entry: int) -> Vector:
    along = load(chunk.powers, (entries[entry].i, PA)) * load(chunk.powers, (entries[entry].j, PB))
    return (
        load(chunk.charges, entries[entry].item_index)
        * load(chunk.powers, (entries[entry].k, VARIANCE))
        * along
    )


@leaf
def _end_run(
    pair: Pair, layout: Layout, run: int, used: np.ndarray, parts: np.ndarray, sums: np.ndarray
) -> None:
    """Add the `used` items' parts of one run to their shell pairs' sums, and clear them."""
    node = np.uint64(pair.primitives.chunks[pair.primitives.runs[run]].outer_node)
    for s in range(np.uint64(len(pair.shell_pairs))):
        item = np.uint64(pair.shell_pairs[s].item_index)
        if used[item]:
            weight = pair.primitives.outer_weights[np.uint64(pair.shell_pairs[s].outer_shell), node]
            shift = layout.item_start[item] - layout.start[s]
            for place in range(layout.start[s], layout.start[s + np.uint64(1)]):
                store(sums, place, load_wide(sums, place) + load_wide(parts, place + shift) * weight)
    for place in range(len(parts)):
        store(parts, place, fill_wide(0.0))


@helper
def overlap_sums(pair: Pair, layout: Layout) -> np.ndarray:
    """[batch 0, plane 0, sum, point 0] with no operator: t = 0, so G(m, n) is 1 for n = 0 and otherwise 0."""
    sums, parts, entries = buffer(layout.start[-1], WIDE), buffer(layout.item_start[-1], WIDE), layout.entries
    chunk, runs, used = make_chunk(pair), pair.primitives.runs, np.zeros(len(pair.items), np.int64)
    for run in range(len(runs) - 1):
        for index in range(runs[run], runs[run + 1]):
            for m in range(open_chunk(pair.primitives, pair.items, pair.demand, index, chunk) + 1):
                for entry in range(
                    np.uint64(layout.first[triangle(m, m)]), np.uint64(layout.first[triangle(m, m) + 1])
                ):
                    if chunk.active[entries[entry].item_index]:
                        used[entries[entry].item_index], place = 1, entries[entry].place
                        store(parts, place, load(parts, place) + coefficient(chunk, entries, entry))
        _end_run(pair, layout, run, used, parts, sums)
    for place in range(len(sums)):
        sums[place, 0] = lane_sum(load(sums, place))
    return sums.reshape(1, 1, len(sums), WIDE)


@inline
def _list_terms(layout: Layout, chunk: Chunk, order: int, exponent: Vector, terms: _Terms) -> None:
    entries, count, coulomb = layout.entries, np.uint64(0), sqrt(exponent * (4 / math.pi))
    for g in range(triangle(order + 1, 0)):
        for entry in range(np.uint64(layout.first[g]), np.uint64(layout.first[g + 1])):
            # Written whether or not it is kept: a branch here would be mispredicted too often.
            store(terms.coefficients, count, coefficient(chunk, entries, entry) * coulomb)
            terms.target[count] = entries[entry].place
            count += np.uint64(chunk.active[entries[entry].item_index])
        terms.first[g + 1] = count


@leaf
def fill_strip_of_g(table: np.ndarray, order: int, out: np.ndarray, column: int) -> None:
    """out[triangle(m + n, m), column:] = G(m, n), from p |P - C|² in row 0."""
    boys(table, order, load_strip(out, (0, column)), out, BOYS_ROWS, column)
    for total in range(1, order + 1):
        row = triangle(total, 0)
        value = load_strip(out, (row, column))
        for m in range(total):
            value = load_strip(out, (row - total + m, column)) - value
            store(out, (row + m + 1, column), value)


@leaf
def _t_integrals(
    values: np.ndarray, table: np.ndarray, at: int, order: int, batch: np.ndarray, out: np.ndarray
) -> None:
    """out[triangle(m + n, m), WIDE k + point] = G(m, n) of Gaussian at + k. The last row is C - P along the bond."""
    along, near_b, across2 = (
        load_wide(batch, ALONG),
        load_wide(batch, NEAR_B) > 0.5,
        load_wide(batch, ACROSS2),
    )
    for k in range(LANES):
        z = along - where(near_b, values[FROM_B, at + k], values[FROM_A, at + k])
        store(out, (len(out) - 1, k * WIDE), z)
        store(out, (0, k * WIDE), (z * z + across2) * values[EXPONENT, at + k])
    for column in range(0, LANES * WIDE, STRIP):
        fill_strip_of_g(table, order, out, column)


@inline
def _accumulate(terms: _Terms, g: int, integrals: tuple, sums: np.ndarray) -> None:
    coefficients = terms.coefficients
    for term in range(np.uint64(terms.first[g]), np.uint64(terms.first[g + 1])):
        target = terms.target[term]
        store(sums, target, add_weighted(load_wide(sums, target), integrals, coefficients, term))


@leaf
def _add_chunk(
    values: np.ndarray,
    at: int,
    order: int,
    degree: int,
    terms: _Terms,
    integrals: np.ndarray,
    sums: np.ndarray,
) -> None:
    for total in range(degree, order + 1):
        for m in range(total - degree + 1):  # the other sums are constant in C, so derivatives remove them
            if terms.first[triangle(total, m)] < terms.first[triangle(total, m) + 1]:
                _accumulate(terms, triangle(total, m), load_tile(integrals, triangle(total, m)), sums[0])
    along, factor = len(integrals) - 1, len(integrals) - 2
    for e in range(1, degree + 1):
        for v in range(e + 1):
            for k in range(LANES):
                z, power = load_wide(integrals, (along, k * WIDE)), (-2 * values[EXPONENT, at + k]) ** e
                store(
                    integrals,
                    (factor, k * WIDE),
                    (z if v else fill_wide(1.0)) * (z if v > 1 else fill_wide(1.0)) * power,
                )
            for total in range(order + 1):
                for m in range(total + 1):
                    if terms.first[triangle(total, m)] < terms.first[triangle(total, m) + 1]:
                        scaled = tile_product(
                            load_tile(integrals, triangle(total + e, m)), load_tile(integrals, factor)
                        )
                        _accumulate(terms, triangle(total, m), scaled, sums[triangle(e, v)])


class _Work(NamedTuple):
    terms: _Terms  # with a further first axis, for each chunk of a run
    chunk: Chunk
    used: np.ndarray
    integrals: np.ndarray
    parts: np.ndarray


@leaf
def _add_run(
    pair: Pair,
    layout: Layout,
    table: np.ndarray,
    batches: np.ndarray,
    degree: int,
    run: int,
    work: _Work,
    sums: np.ndarray,
) -> None:
    """The coefficients of a run are worked out once, and stay in the cache while every batch passes."""
    primitives, held, used = pair.primitives, work.terms, work.used
    first, count, values = (
        primitives.runs[run],
        primitives.runs[run + 1] - primitives.runs[run],
        primitives.values,
    )
    for c in range(count):
        order = open_chunk(primitives, pair.items, pair.demand, first + c, work.chunk)
        terms = _Terms(held.first[c], held.target[c], held.coefficients[c])
        _list_terms(layout, work.chunk, order, load(values, (EXPONENT, (first + c) * LANES)), terms)
        for item in range(np.uint64(len(used))):
            used[item] = work.chunk.active[item] | (used[item] if c else 0)
    for batch in range(len(batches)):
        for c in range(count):
            at, order = (first + c) * LANES, primitives.chunks[first + c].order
            terms = _Terms(held.first[c], held.target[c], held.coefficients[c])
            _t_integrals(values, table, at, order + degree, batches[batch], work.integrals)
            _add_chunk(values, at, order, degree, terms, work.integrals, work.parts)
        for plane in range(len(work.parts)):
            _end_run(pair, layout, run, used, work.parts[plane], sums[batch, plane])


@helper
def coulomb_sums(
    pair: Pair, layout: Layout, table: np.ndarray, batches: np.ndarray, degree: int
) -> np.ndarray:
    """[batch, plane, sum, point], for the derivatives of one `degree` (0, 1 or 2) by the point."""
    planes, count, part_count = triangle(degree + 1, 0), layout.start[-1], layout.item_start[-1]
    sums = buffer(len(batches) * planes * count, WIDE).reshape(len(batches), planes, count, WIDE)
    longest, size = pair.primitives.inner_weights.shape[1] // LANES, len(layout.entries) + 1
    work = _Work(
        _Terms(
            np.zeros((longest, len(layout.first)), np.int64),
            np.zeros((longest, size), np.uint32),
            buffer(longest * size, LANES).reshape(longest, size, LANES),
        ),
        make_chunk(pair),
        np.zeros(len(pair.items), np.int64),
        buffer(triangle(pair.max_la + pair.max_lb + degree + 1, 2), LANES * WIDE),
        buffer(planes * part_count, WIDE).reshape(planes, part_count, WIDE),
    )
    for run in range(len(pair.primitives.runs) - 1):
        _add_run(pair, layout, table, batches, degree, run, work, sums)
    return sums
