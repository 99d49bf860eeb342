"""Kernels that sum over a pair's Gaussians before they touch its rows: moments, many charges, a density."""

import numpy as np

from slaterint.jit import helper, kernel, leaf
from slaterint.pairs.frames import monomial_rotation
from slaterint.pairs.groups import Groups, function_pairs
from slaterint.pairs.pair import Pair, expand, make_pair, rotate_rows
from slaterint.pairs.primitives import EXPONENT, FROM_A, FROM_B
from slaterint.pairs.probes import NEAR_B, SPREAD, X, Y, Z, place_probe, place_probes
from slaterint.pairs.tables import Tables
from slaterint.special.boys import MAX_ORDER, gaussian_potential, hermite_count, workspace_rows
from slaterint.special.simd import (
    LANES,
    STRIP,
    buffer,
    fill,
    fill_strip,
    lane_sum,
    load,
    load_strip,
    store,
    where,
)

_CHARGE = SPREAD  # point charges have no spread, so that row of their strips is free


@leaf
def _add_rows(pair: Pair, degree: int, derivatives: np.ndarray, out: np.ndarray) -> None:
    """out[row] += coefficient derivatives[h], over the expanded chunk."""
    for h in range(hermite_count(degree)):
        value = load(derivatives, h)
        for term in range(np.uint64(pair.first[h]), np.uint64(pair.first[h + 1])):
            store(out, pair.row[term], load(out, pair.row[term]) + load(pair.coefficients, term) * value)


@leaf
def _axis_moments(pair: Pair, chunk: int, origin: np.ndarray, order: int, out: np.ndarray) -> None:
    """out[axis, e, t] = ∂P^t of the mean of (x - origin)^e over each Gaussian."""
    at = chunk * LANES
    variance = 0.5 / load(pair.values, (EXPONENT, at))
    for axis in range(3):
        offset = fill(origin[axis, 0])
        if axis == Z:
            offset += load(pair.values, (FROM_B if origin[NEAR_B, 0] else FROM_A, at))
        previous, current = fill(0.0), fill(1.0)
        for e in range(order + 1):
            store(out, (axis, e, 0), current)
            for t in range(1, e + 1):
                store(out, (axis, e, t), load(out, (axis, e - 1, t - 1)) * e)
            previous, current = current, current * offset + previous * variance * e


@kernel
def moment_blocks(
    groups: Groups,
    tables: Tables,
    pairs: np.ndarray,
    accuracy: float,
    singularity: int,
    origin: np.ndarray,
    order: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Function pairs, and their moments [row, monomial of degree `order` in r - origin[0, :3]]."""
    indices, powers = function_pairs(groups, pairs), tables.powers
    first, count = hermite_count(order - 1), (order + 1) * (order + 2) // 2
    out, row = np.zeros((len(indices), count)), 0
    moments = buffer(3 * (order + 1), (order + 1) * LANES).reshape(3, order + 1, order + 1, LANES)
    derivatives = buffer(hermite_count(order), LANES)
    for k in range(len(pairs)):
        pair = make_pair(groups, tables, pairs[k, 0], pairs[k, 1], accuracy, singularity)
        local_origin, sums = place_probes(pair, origin)[0], buffer(count * pair.rows, LANES)
        for chunk in range(pair.chunks):
            degree = expand(pair, tables, chunk, order)
            _axis_moments(pair, chunk, local_origin, order, moments)
            for j in range(count):
                for h in range(hermite_count(degree)):
                    value = fill(1.0)
                    for axis in range(3):
                        value *= load(moments, (axis, powers[first + j, axis], powers[h, axis]))
                    store(derivatives, h, value)
                _add_rows(pair, degree, derivatives, sums[j * pair.rows :])
        rotation, block = monomial_rotation(tables, pair.frame, order), out[row : row + pair.rows]
        for j in range(count):
            for r in range(pair.rows):
                total = lane_sum(load(sums, j * pair.rows + r))
                for i in range(count):
                    block[r, i] += rotation[first + i, first + j] * total
        rotate_rows(pair, block, False)
        row += pair.rows
    return indices, out


@helper
def _place_charges(pair: Pair, charges: np.ndarray) -> np.ndarray:
    """Strips in which each charge fills LANES lanes, to face the LANES Gaussians of a chunk."""
    count = (len(charges) * LANES + STRIP - 1) // STRIP
    strips = buffer(count, 5 * STRIP).reshape(count, 5, STRIP)
    for k in range(count * STRIP // LANES):
        given, strip, lane = charges[min(k, len(charges) - 1)], k * LANES // STRIP, k * LANES % STRIP
        place_probe(pair, given[0], given[1], given[2], strips, k * LANES)
        strips[strip, _CHARGE, lane] = given[3] if k < len(charges) else 0.0
        for row in range(5):
            store(strips, (strip, row, lane), fill(strips[strip, row, lane]))
    return strips


@leaf
def _sum_over_charges(
    values: np.ndarray,
    boys: np.ndarray,
    chunk: int,
    degree: int,
    strips: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[h, :LANES]: derivative h of the interaction of each Gaussian of a chunk with all the charges."""
    at = chunk * LANES
    for h in range(hermite_count(degree)):
        store(out, h, fill_strip(0.0))
    for s in range(len(strips)):
        along = where(
            load_strip(strips, (s, NEAR_B)) > 0.5, load(values, (FROM_B, at)), load(values, (FROM_A, at))
        )
        x, y, z = load_strip(strips, (s, X)), load_strip(strips, (s, Y)), load_strip(strips, (s, Z)) + along
        exponent, charge = fill_strip(load(values, (EXPONENT, at))), load_strip(strips, (s, _CHARGE))
        gaussian_potential(boys, degree, exponent, charge, x, y, z, work, 0)
        for h in range(hermite_count(degree)):
            store(out, h, load_strip(out, h) + load_strip(work, h))
    for h in range(hermite_count(degree)):
        for lane in range(LANES, STRIP, LANES):
            store(out, h, load(out, h) + load(out, (h, lane)))


@kernel
def charge_blocks(
    groups: Groups, tables: Tables, pairs: np.ndarray, accuracy: float, singularity: int, charges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Function pairs, and Σ q <1/|r - C|> for each, as [row, 1]. `charges` has rows (x, y, z, q)."""
    indices = function_pairs(groups, pairs)
    out, row, top = (
        np.zeros((len(indices), 1)),
        0,
        tables.term_range.shape[0] + tables.term_range.shape[1] - 2,
    )
    work, derivatives = buffer(workspace_rows(top), STRIP), buffer(hermite_count(top), STRIP)
    for k in range(len(pairs)):
        pair = make_pair(groups, tables, pairs[k, 0], pairs[k, 1], accuracy, singularity)
        if pair.chunks:
            strips, sums = _place_charges(pair, charges), buffer(pair.rows, LANES)
            for chunk in range(pair.chunks):
                degree = expand(pair, tables, chunk, MAX_ORDER)
                _sum_over_charges(pair.values, tables.boys, chunk, degree, strips, work, derivatives)
                _add_rows(pair, degree, derivatives, sums)
            for r in range(pair.rows):
                out[row + r, 0] = lane_sum(load(sums, r))
            rotate_rows(pair, out[row : row + pair.rows], False)
        row += pair.rows
    return indices, out
