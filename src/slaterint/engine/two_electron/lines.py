"""A *line*: all the products of two groups on two centres, as Gaussians on the line through them.

Axial function f of order m is Σ_g coefficients[f, g] (∂/∂P_x + i ∂/∂P_y)^m of the unit charge g. Its real and imaginary
parts make up the rows. The Gaussians come in *blocks* of WIDE.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.groups import Groups, separation
from slaterint.engine.pairs.pair import for_each_term, list_shell_pairs, pair_centers, radial_set
from slaterint.engine.two_electron.nodes import (
    FUNCTION,
    MOST_NODES,
    Partner,
    compress,
    make_work,
    rule_demand,
)
from slaterint.engine.two_electron.slabs import (
    Plane,
    Sampler,
    first_of_stretch,
    make_plane,
    make_sampler,
    sample,
)
from slaterint.engine.two_electron.tables import SHARE, PairTables
from slaterint.runtime.jit import helper, kernel, leaf
from slaterint.runtime.simd import LANES, WIDE, absolute, buffer, fill_wide, lane_sum, load_wide, store
from slaterint.runtime.sorting import sort_descending

EXPONENT, HEIGHT = range(2)  # the rows of a block of Line.gaussians. Heights are over A

SLOPE_MARGIN = 12.0  # on the nodes' error bounds, which are for a potential and not for its slope
_TWO_HEAPS = 30.0  # the p R² from which two halves of a slab need fewer nodes than the whole
_FAR_EXPONENT = 1e12  # a point charge, to anything that is far away
_FAR_PLACES = np.cos(np.pi * (np.arange(WIDE) + 0.5) / WIDE)


class Line(NamedTuple):
    """Functions first[m]:first[m + 1] have the order m, and one of zeros follows them.

    The last block stands apart: its point charges have the multipoles of all the others, or are zero if not wanted.
    """

    centers: np.ndarray
    shell_pairs: np.ndarray
    shares: np.ndarray
    first: np.ndarray
    gaussians: np.ndarray  # [block, row, Gaussian]
    coefficients: np.ndarray  # [block, function, Gaussian]
    sizes: np.ndarray  # [block, function]: Σ |coefficients|
    ranked: np.ndarray  # [block]: the functions of each m, largest first
    has_multipoles: bool


@helper
def _list_functions(
    shell_pairs: np.ndarray, first_part: np.ndarray, tables: PairTables
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The axial functions by m, where each m starts, and their shares in the rows."""
    axials, own_shares, last = tables.axials, tables.axial_shares, shell_pairs[-1]
    first, count = np.zeros(last.la + last.lb + 3, np.int64), 0
    for s in range(len(shell_pairs)):
        la, lb = shell_pairs[s].la, shell_pairs[s].lb
        count += own_shares.span[la, lb, 1] - own_shares.span[la, lb, 0]
        for index in range(axials.span[la, lb, 0], axials.span[la, lb, 1]):
            first[axials.records[index].m + 2] += 1
    for m in range(1, len(first)):
        first[m] += first[m - 1]
    functions, shares, place, count = (
        np.zeros(first[-1], FUNCTION),
        np.zeros(count, SHARE),
        np.zeros(first[-1], np.int64),
        0,
    )
    for s in range(len(shell_pairs)):
        la, lb = shell_pairs[s].la, shell_pairs[s].lb
        for own in range(axials.span[la, lb, 1] - axials.span[la, lb, 0]):
            axial = axials.records[axials.span[la, lb, 0] + own]
            place[own] = first[axial.m + 1]
            first[axial.m + 1] += 1
            function = functions[place[own]]
            function.m, function.first, function.end = (
                axial.m,
                first_part[s] + axial.first,
                first_part[s] + axial.end,
            )
        for index in range(own_shares.span[la, lb, 0], own_shares.span[la, lb, 1]):
            share, given = shares[count], own_shares.records[index]
            share.row, share.source = shell_pairs[s].row + given.row, place[given.source]
            share.kind, share.factor = given.kind, given.factor
            count += 1
    return functions, first[:-1], shares


@helper
def _with_stretches(functions: np.ndarray, sampler: Sampler) -> np.ndarray:
    result = np.zeros(2 * len(functions), FUNCTION)
    for f in range(len(result)):
        own, given, more = result[f], functions[f % len(functions)], f // len(functions)
        own.m, own.first = given.m, first_of_stretch(sampler, given.first) if more else given.first
        own.end = own.first + given.end - given.first + more
    return result


@helper
def stretched(line: Line) -> Line:
    """The same line, with the stretches as its functions."""
    first = line.first.copy()
    for m in range(len(first)):
        first[m] += line.first[-1]
    return Line(
        line.centers,
        line.shell_pairs,
        line.shares,
        first,
        line.gaussians,
        line.coefficients,
        line.sizes,
        line.ranked,
        line.has_multipoles,
    )


@leaf
def _window(plane: Plane, p: float, distance: float, accuracy: float, half: int) -> tuple[int, int]:
    """The first and last node in y that matter: of the whole slab (half 0), or of its half toward A (1) or B (2).

    A slab is halved where exp(-p s (1 - s) R²) makes two heaps of it.
    """
    spread, least_s, least_rest = p * distance**2, math.exp(plane.least_b) / p, math.exp(plane.least_a) / p
    if (spread > _TWO_HEAPS) != (half > 0) or least_s + least_rest >= 1:
        return 0, -1
    first = math.floor(math.log(least_s / (1 - least_s)) / plane.step)
    last = math.ceil(math.log((1 - least_rest) / least_rest) / plane.step)
    inner = int(math.acosh(max(spread / (2 * (20 - math.log(accuracy))) - 1, 1.0)) / plane.step)
    return (
        (first, last)
        if half == 0
        else (first, min(last, -max(inner, 1)))
        if half == 1
        else (max(first, inner), last)
    )


@leaf
def _fill_multipoles(gaussians: np.ndarray, coefficients: np.ndarray, table: np.ndarray) -> None:
    """The last block, by interpolation on Chebyshev's points."""
    low, high, far = math.inf, -math.inf, gaussians[-1]
    for block in range(len(gaussians) - 1):
        for g in range(WIDE):
            low, high = min(low, gaussians[block, HEIGHT, g]), max(high, gaussians[block, HEIGHT, g])
    half = max((high - low) / 2, 1e-3)
    store(far, EXPONENT, fill_wide(_FAR_EXPONENT))
    store(far, HEIGHT, load_wide(_FAR_PLACES, 0) * half + (low + high) / 2)
    for block in range(len(gaussians) - 1):
        for g in range(WIDE):  # the barycentric formula
            for k in range(WIDE):
                gap = gaussians[block, HEIGHT, g] - far[HEIGHT, k]
                table[g, k] = (1 - k % 2 * 2) * math.sqrt(1 - _FAR_PLACES[k] ** 2) / (gap or 1e-100)
            store(table, g, load_wide(table, g) / lane_sum(load_wide(table, g)))
        for f in range(coefficients.shape[1]):
            total = load_wide(coefficients, (len(gaussians) - 1, f))
            for g in range(WIDE):
                total += load_wide(table, g) * coefficients[block, f, g]
            store(coefficients, (len(gaussians) - 1, f), total)


@helper
def _with_room(array: np.ndarray, blocks: int) -> np.ndarray:
    result = buffer(blocks * array.shape[1], WIDE).reshape(blocks, array.shape[1], WIDE)
    for block in range(min(len(array), blocks)):
        for row in range(array.shape[1]):
            store(result, (block, row), load_wide(array, (block, row)))
    return result


@kernel
def make_line(
    groups: Groups, a: int, b: int, clearance: float, partner: Partner, tables: PairTables, scales: np.ndarray
) -> Line:
    """`clearance` is the least distance from either centre to another that holds a partner.

    `scales` is empty, except for forces. Then each shell pair is multiplied by its own, so that lesser ones cost less,
    and the functions' stretches come between them and the one of zeros.
    """
    on_a, on_b, distance = radial_set(groups, a), radial_set(groups, b), separation(groups.center, a, b)
    demand = for_each_term(rule_demand(partner, clearance), on_a, on_b)
    plane = make_plane(on_a, on_b, distance, demand)
    rule, longest = plane.rule, 0
    for node in range(3 * rule.nodes):
        low, high = _window(plane, rule.exponents[node // 3], distance, demand.accuracy, node % 3)
        longest = max(longest, (high - low + LANES) // LANES * LANES)

    sampler, shell_pairs = (
        make_sampler(on_a, on_b, distance, tables, longest, scales),
        list_shell_pairs(on_a.shell_l, on_b.shell_l, False),
    )
    functions, first, shares = _list_functions(shell_pairs, sampler.first_part, tables)
    stretches = len(scales) > 0
    if stretches:
        functions = _with_stretches(functions, sampler)
        partner = Partner(partner.accuracy / SLOPE_MARGIN, partner.sharpest, partner.softest, partner.distant)
    work, count = make_work(len(functions), len(first) - 2 + stretches, longest), 0
    gaussians, coefficients = np.zeros((0, 2, WIDE)), np.zeros((0, len(functions) + 1, WIDE))
    for index in range(3 * rule.nodes):
        half, node = divmod(index, rule.nodes)
        p = rule.exponents[node]
        low, high = _window(plane, p, distance, demand.accuracy, half)
        if high < low:
            continue
        if count + MOST_NODES + WIDE > len(gaussians) * WIDE:
            gaussians, coefficients = (
                _with_room(gaussians, 2 * len(gaussians) + 32),
                _with_room(coefficients, 2 * len(gaussians) + 32),
            )
        sample(
            sampler, tables, p, rule.measure[node], low * plane.step, plane.step, high - low + 1, half == 2
        )
        width = 1 / math.sqrt(2 * p)
        for k in range(
            compress(
                functions,
                sampler.parts,
                sampler.places,
                (high - low + LANES) // LANES * LANES,
                p,
                distance,
                partner,
                work,
            )
        ):
            block, g, scale = count // WIDE, count % WIDE, 1.0
            gaussians[block, EXPONENT, g:] = p
            gaussians[block, HEIGHT, g:] = work.nodes[k] * width + (distance if half == 2 else 0.0)
            for m in range(len(first) - 1):
                for offset in range(0, len(functions), first[-1]):
                    for f in range(offset + first[m], offset + first[m + 1]):
                        coefficients[block, f, g] = work.moments[k, f] * scale
                scale *= width
            count += 1

    blocks = (count + WIDE - 1) // WIDE + 1
    gaussians, coefficients = _with_room(gaussians, blocks), _with_room(coefficients, blocks)
    if partner.distant and count:
        _fill_multipoles(gaussians, coefficients, buffer(WIDE, WIDE))
    sizes, ranked = np.zeros((blocks, len(functions))), np.zeros((blocks, len(functions)), np.uint32)
    for block in range(blocks):
        for f in range(len(functions)):
            sizes[block, f] = lane_sum(absolute(load_wide(coefficients, (block, f))))
            ranked[block, f] = f
        for m in range(len(first) - 1):
            for offset in range(0, len(functions), first[-1]):
                sort_descending(ranked[block, offset + first[m] : offset + first[m + 1]], sizes[block], 13)
    return Line(
        pair_centers(groups, a, b),
        shell_pairs,
        shares,
        first,
        gaussians,
        coefficients,
        sizes,
        ranked,
        partner.distant and count > 0,
    )
