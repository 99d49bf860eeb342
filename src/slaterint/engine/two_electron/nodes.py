"""A few plain Gaussians in place of a slab's many, and of their derivatives along the bond.

Another charge sees a slab through a smooth function of P_z: its own potential, blurred by the slab's Gaussian. So that
function may be interpolated. Its nodes are Leja's, weighted by the slab: each goes where the slab's size times the
distances to the earlier ones is largest. They stop when the slab's moment of the next Newton polynomial, times a
bound on that derivative of the potential, is small. Lengths are in units of the Gaussian's width, 1/√2p.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.groups import Demand
from slaterint.runtime.jit import helper, inline, leaf
from slaterint.runtime.simd import LANES, absolute, buffer, fill, lane_sum, load, maximum, store

MOST_NODES = 96  # the sweeps need about half as many, at the tightest tol
SPARE = (
    3 * LANES
)  # further candidates around the slab, so that derivatives do not come from nodes that are too near
_SPARE_PLACES = np.cos(np.pi * np.arange(SPARE) / (SPARE - 1))
_SLAB_SHARE = 0.2  # of the accuracy, for each slab. The sweeps show the bounds loose enough for dozens
_RULE_SHARE = 0.3  # of the accuracy, for each pair's quadrature rules
_WEIGHT_BUDGET = 1e12  # on a weight's square, over the accuracy: rounding then takes a hundredth of it
_WIDEST_MARGIN = 4.0  # beyond it the nodes grow many, and their weights fall no further
_NEGLIGIBLE = 0.01  # of a slab's share of the accuracy, for a part that is left out

# ∫ k^n exp(-k²/2) dk (2/π)/(n + 1): the most that derivative n of the potential of a unit charge is, once it is blurred
_BLURRED = np.array(
    [2 ** ((n + 1) / 2) * math.gamma((n + 1) / 2) / (math.pi * (n + 1)) for n in range(MOST_NODES + 16)]
)
_INVERSE_FACTORIALS = np.array([1 / math.factorial(n) for n in range(MOST_NODES + 1)])

FUNCTION = np.dtype(
    [(name, np.int64) for name in ("m", "first", "end")]
)  # an axial function has the parts first:end


class Partner(NamedTuple):
    """The accuracy asked of a pair's integrals, and what is known of the charges that it will meet."""

    accuracy: float
    sharpest: (
        float  # they are smeared at least as exp(-sharpest r), or as a Gaussian of exponent sharpest²/16
    )
    softest: float  # 0 for unit charges; else they are normalised Gaussians, and this is their least exponent
    distant: bool  # some lie so far away that multipoles will do


@inline
def rule_demand(partner: Partner, clearance: float) -> Demand:
    """What the partners ask of a pair's quadrature rules. A wide normalised Gaussian holds much charge."""
    charge = max((2 * math.pi / partner.softest) ** 0.75, 1.0) if partner.softest else 1.0
    return Demand(partner.accuracy * _RULE_SHARE / charge, 1, clearance, partner.sharpest)


class Work(NamedTuple):
    bounds: np.ndarray  # [n]: on derivative n of the potential, over the accuracy
    envelope: np.ndarray  # [candidate]
    candidates: np.ndarray
    newton: np.ndarray  # [derivative, candidate]: of the present Newton polynomial
    reach: np.ndarray  # [function]: one more than its highest derivative that matters
    amplitude: np.ndarray  # [derivative]
    nodes: np.ndarray
    moments: np.ndarray  # [node, function]; in the end the weights of the nodes


@helper
def make_work(functions: int, degree: int, candidates: int) -> Work:
    rows = buffer(degree + 3, 2 * candidates + SPARE)
    moments = buffer(MOST_NODES + 1, (functions + LANES - 1) // LANES * LANES)
    return Work(
        np.zeros(len(_BLURRED)),
        rows[0],
        rows[1],
        rows[2:],
        np.zeros(functions, np.int64),
        np.zeros(degree + 1),
        np.zeros(MOST_NODES + 1),
        moments,
    )


@leaf
def _fill_bounds(p: float, partner: Partner, bounds: np.ndarray) -> None:
    scale = math.sqrt(2 * p) / (partner.accuracy * _SLAB_SHARE)
    if partner.softest:
        scale *= (2 * math.pi / max(min(p, partner.sharpest**2 / 16), partner.softest)) ** 0.75
    smear = partner.sharpest**2 / (2 * p)
    for n in range(len(bounds)):
        bounds[n] = (
            scale * _BLURRED[n] * min(1.0, smear * 2 / max(n - 1, 0.25) if n else 2 * math.sqrt(smear))
        )
    if partner.softest:  # a wide Gaussian holds much charge
        bounds[0] = max(bounds[0], 5 * partner.softest**-0.25 / (partner.accuracy * _SLAB_SHARE))


@leaf
def _survey(functions: np.ndarray, parts: np.ndarray, count: int, unit: float, work: Work) -> int:
    """Scale the parts, and fill `reach`, `amplitude` and `envelope`. Returns the largest reach."""
    top = 0
    work.amplitude[:], work.envelope[:] = 0.0, 0.0
    for f in range(len(functions)):
        function, work.reach[f] = functions[f], 0
        across = unit**function.m
        scale = across
        for v in range(function.end - function.first):
            total = fill(0.0)
            for y in range(0, count, LANES):
                value = load(parts, (function.first + v, y)) * scale
                store(parts, (function.first + v, y), value)
                total += absolute(value)
                store(work.envelope, y, maximum(load(work.envelope, y), absolute(value)))
            scale *= unit
            if lane_sum(total) * work.bounds[v + function.m] > _NEGLIGIBLE:
                work.reach[f], work.amplitude[v] = v + 1, max(work.amplitude[v], lane_sum(total))
        top = max(top, work.reach[f])
    return top


@leaf
def _add_candidates(count: int, margin: float, work: Work) -> None:
    """The midpoints of the slab's own, moved outward, and spare ones within that margin of its middle."""
    total, mean, square, largest = 0.0, 0.0, 0.0, 0.0
    for y in range(count):
        size, place, following = work.envelope[y], work.candidates[y], min(y + 1, count - 1)
        total, mean, largest = total + size, mean + size * place, max(largest, size)
        work.candidates[count + y] = (place + work.candidates[following]) / 2
        work.envelope[count + y] = math.sqrt(size) * math.sqrt(work.envelope[following])
    for y in range(count):
        square += work.envelope[y] * (work.candidates[y] - mean / total) ** 2
    half_width = max(math.sqrt(square / total), margin)
    for y in range(count, 2 * count):
        work.candidates[y] += math.copysign(margin / 2, work.candidates[y] - mean / total)
    for k in range(0, SPARE, LANES):
        store(work.candidates, 2 * count + k, load(_SPARE_PLACES, k) * half_width + mean / total)
        store(work.envelope, 2 * count + k, fill(largest))


@inline
def _next_node(count: int, work: Work) -> float:
    best, largest = 0, -1.0
    for y in range(count):
        size = work.envelope[y] * abs(work.newton[0, y])
        if size > largest:
            best = y
            largest = size
    return work.candidates[best]


@leaf
def _fill_moments(functions: np.ndarray, parts: np.ndarray, count: int, n: int, work: Work) -> float:
    """Of Newton polynomial n. Returns the largest error from leaving it out."""
    error = 0.0
    for f in range(len(functions)):
        total = fill(0.0)
        for v in range(min(work.reach[f], n + 1)):
            for y in range(0, count, LANES):
                total += load(parts, (functions[f].first + v, y)) * load(work.newton, (v, y))
        work.moments[n, f] = moment = lane_sum(total)
        error = max(error, abs(moment) * work.bounds[n + functions[f].m])
    return error * _INVERSE_FACTORIALS[n]


@leaf
def _interpolate(functions: np.ndarray, parts: np.ndarray, count: int, top: int, work: Work) -> int:
    work.newton[:] = 0.0
    work.newton[0, :] = 1.0

    needed, n, total, square = 0, 0, 0.0, 0.0
    while n < max(needed + 2, top):  # one moment can be small by chance
        if n == MOST_NODES:
            work.moments[0, 0] = math.nan
            return 1
        work.nodes[n] = node = _next_node(2 * count + SPARE, work)
        total, square = total + (node - work.nodes[0]), square + (node - work.nodes[0]) ** 2
        # A divided difference is the derivative averaged over the nodes' B-spline, which blurs it further.
        blur = (1 + (square / (n + 1) - (total / (n + 1)) ** 2) / (n + 2)) ** (-n / 2)
        if _fill_moments(functions, parts, count, n, work) * blur > 1:
            needed = n + 1
        for y in range(0, 2 * count + SPARE, LANES):
            offset = load(work.candidates, y) - node
            for v in range(top - 1, 0, -1):
                store(
                    work.newton,
                    (v, y),
                    load(work.newton, (v, y)) * offset + load(work.newton, (v - 1, y)) * v,
                )
            store(work.newton, (0, y), load(work.newton, (0, y)) * offset)
        n += 1

    for level in range(needed - 1, 0, -1):  # the transpose of the table of divided differences
        for n in range(level, needed):
            inverse = 1 / (work.nodes[n] - work.nodes[level - 1])
            for f in range(0, len(functions), LANES):
                share = load(work.moments, (n, f)) * inverse
                store(work.moments, (n, f), share)
                store(work.moments, (level - 1, f), load(work.moments, (level - 1, f)) - share)
    return needed


@leaf
def compress(
    functions: np.ndarray,
    parts: np.ndarray,
    places: np.ndarray,
    count: int,
    p: float,
    extent: float,
    partner: Partner,
    work: Work,
) -> int:
    """Fill work.nodes, and work.moments with each function's weights of (e·∇)^m in these units. Returns their number.

    `count` is a multiple of LANES. `extent` is the size of the coordinates, whose rounding the nodes must bear.
    """
    unit = math.sqrt(2 * p)
    _fill_bounds(p, partner, work.bounds)
    top = _survey(functions, parts, count, unit, work)
    if not top:
        return 0
    for y in range(0, count, LANES):
        store(work.candidates, y, load(places, y) * unit)
    # Rounding grows with the weights of both pairs, and with the slope of the potential across an error in P_z.
    most = min(
        math.sqrt(partner.accuracy * _WEIGHT_BUDGET / math.sqrt(p)), 1e13 / (work.bounds[1] * unit * extent)
    )
    margin, before = 1e-3, math.inf
    for v in range(1, top):
        margin = max(margin, min((v + 3) * (work.amplitude[v] / most) ** (1 / v), _WIDEST_MARGIN))
    while True:
        _add_candidates(count, margin, work)
        needed = _interpolate(functions, parts, count, top, work)
        weight = 0.0
        for f in range(len(functions)):
            square = 0.0
            for n in range(needed):
                square += work.moments[n, f] ** 2
            weight = max(weight, math.sqrt(square))
        if weight < most or weight > 0.7 * before or margin >= _WIDEST_MARGIN:
            return needed
        margin, before = min(max(1.7 * margin, 0.1), _WIDEST_MARGIN), weight if margin > 1 else math.inf
