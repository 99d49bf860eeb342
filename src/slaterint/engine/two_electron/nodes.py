"""A few plain Gaussians in place of a slab's many Hermite Gaussians, by Newton interpolation on Leja's points.

Another charge sees a slab through a smooth function V(P_z): its own potential, blurred by the slab's Gaussian. With the
slab's Hermite coefficients E_v, the nodes x_n and the Newton polynomials N_n(x) = (x - x_0) ... (x - x_(n-1)),

    Σ_yv E_v(y) V^(v)(P_y) = Σ_n M_n V[x_0, ..., x_n] = Σ_n w_n V(x_n),    M_n = Σ_yv E_v(y) N_n^(v)(P_y).

Each node goes where the slab's size times |N_n| is largest. They stop when the moment M_n, times a bound on the divided
difference, is small. Lengths are in units of the Gaussian's width, 1/√2p.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.groups import Demand
from slaterint.engine.two_electron.products import padded
from slaterint.runtime.jit import helper, inline, leaf
from slaterint.runtime.simd import LANES, absolute, buffer, fill, lane_sum, load, maximum, store

MOST_NODES = 96  # the sweeps need about half as many, at the tightest tol
_MOST_ORDERS = 16  # more than any m of an axial function

# Further candidates around the slab, so that derivatives do not come from nodes that are too near. They outnumber
# the nodes, which would otherwise crowd on the slab's own candidates.
_SPARE = 7 * LANES
_SPARE_POINTS = np.cos(np.pi * np.arange(_SPARE) / (_SPARE - 1))

_SLAB_SHARE = 0.2  # of the accuracy, for each slab. The sweeps show the bounds loose enough for dozens
_RULE_SHARE = 0.3  # of the accuracy, for each pair's quadrature rules
_NEGLIGIBLE = 0.01  # of a slab's share of the accuracy, for a Hermite coefficient that is left out
_WEIGHT_BUDGET = 1e12  # on a weight's square, over the accuracy: rounding then takes a hundredth of it
_POSITION_BUDGET = 1e13  # on a weight times the field times a rounded coordinate, over the accuracy
_PEAK_POTENTIAL = 5  # a normalised Gaussian's potential is below this times its exponent to the -1/4

# The nodes may lie a margin outside the slab. It is widened for as long as that makes too large weights smaller.
_NARROWEST_MARGIN = 1e-3
_LEAST_WIDENED_MARGIN = 0.1
_WIDEST_MARGIN = 4.0  # beyond it the nodes grow many, and their weights fall no further
_MARGIN_GROWTH = 1.7
_STALLED = 0.7  # of the last weight: one that is still larger ends the widening

# ∫ k^n exp(-k²/2) dk (2/π)/(n + 1): the most that derivative n of the potential of a unit charge is, once it is blurred
_BLURRED_DERIVATIVES = np.array(
    [
        2 ** ((n + 1) / 2) * math.gamma((n + 1) / 2) / (math.pi * (n + 1))
        for n in range(MOST_NODES + _MOST_ORDERS)
    ]
)
_INVERSE_FACTORIALS = np.array([1 / math.factorial(n) for n in range(MOST_NODES + 1)])

# An axial function of order m has the Hermite coefficients first:end.
AXIAL_FUNCTION = np.dtype([(name, np.int64) for name in ("m", "first", "end")])


class Partner(NamedTuple):
    """The accuracy asked of a pair's integrals, and what is known of the charges that it will meet."""

    accuracy: float
    # They are smeared at least as exp(-sharpest r), or as a Gaussian of exponent (sharpest/4)².
    sharpest: float
    softest: float  # 0 for unit charges; else they are normalised Gaussians, and this is their least exponent
    distant: bool  # some lie so far away that multipoles will do


@inline
def rule_demand(partner: Partner, clearance: float) -> Demand:
    """What the partners ask of a pair's quadrature rules. A normalised Gaussian has the charge (2π/q)^(3/4)."""
    charge = max((2 * math.pi / partner.softest) ** 0.75, 1.0) if partner.softest else 1.0
    return Demand(partner.accuracy * _RULE_SHARE / charge, 1, clearance, partner.sharpest)


class Interpolation(NamedTuple):
    """The workspace of `compress`, and its results."""

    bounds: np.ndarray  # [n]: on V^(n), over the accuracy
    envelope: np.ndarray  # [candidate]: the slab's size there
    candidates: np.ndarray  # for the nodes: the slab's own P_z, as many between them, and _SPARE more
    newton: np.ndarray  # [v, candidate]: N_n^(v), for the present n
    orders: np.ndarray  # [function]: one more than its highest v that matters
    amplitude: np.ndarray  # [v]: the largest Σ_y |E_v(y)|
    nodes: np.ndarray  # [n]: x_n
    weights: np.ndarray  # [n, function]: at first the moments M_n, and in the end w_n


@helper
def make_interpolation(functions: int, max_v: int, slab_length: int) -> Interpolation:
    by_candidate = buffer(max_v + 3, 2 * slab_length + _SPARE)
    weights = buffer(MOST_NODES + 1, padded(functions, LANES))
    return Interpolation(
        np.zeros(len(_BLURRED_DERIVATIVES)),
        by_candidate[0],
        by_candidate[1],
        by_candidate[2:],
        np.zeros(functions, np.int64),
        np.zeros(max_v + 1),
        np.zeros(MOST_NODES + 1),
        weights,
    )


@leaf
def _fill_bounds(p: float, partner: Partner, bounds: np.ndarray) -> None:
    """bounds[n] >= |V^(n)| over a slab's share of the accuracy: a point charge's, or less for a smeared partner."""
    scale = math.sqrt(2 * p) / (partner.accuracy * _SLAB_SHARE)
    if partner.softest:
        scale *= (2 * math.pi / max(min(p, partner.sharpest**2 / 16), partner.softest)) ** 0.75
    sharpness = partner.sharpest**2 / (2 * p)
    for n in range(len(bounds)):
        damping = min(1.0, sharpness * 2 / max(n - 1, 0.25) if n else 2 * math.sqrt(sharpness))
        bounds[n] = scale * _BLURRED_DERIVATIVES[n] * damping
    if partner.softest:  # a wide Gaussian holds much charge
        bounds[0] = max(
            bounds[0], _PEAK_POTENTIAL * partner.softest**-0.25 / (partner.accuracy * _SLAB_SHARE)
        )


@leaf
def _scale_and_screen(
    functions: np.ndarray, hermite: np.ndarray, count: int, inverse_width: float, work: Interpolation
) -> int:
    """Multiply E_v by √2p^(m + v), and fill `orders`, `amplitude` and `envelope`. Returns the most orders."""
    most_orders = 0
    work.amplitude[:] = 0.0
    work.envelope[:] = 0.0
    for f in range(len(functions)):
        function = functions[f]
        work.orders[f] = 0
        scale = inverse_width**function.m
        for v in range(function.end - function.first):
            total = fill(0.0)
            for y in range(0, count, LANES):
                value = load(hermite, (function.first + v, y)) * scale
                store(hermite, (function.first + v, y), value)
                total += absolute(value)
                store(work.envelope, y, maximum(load(work.envelope, y), absolute(value)))
            scale *= inverse_width
            if lane_sum(total) * work.bounds[v + function.m] > _NEGLIGIBLE:
                work.orders[f] = v + 1
                work.amplitude[v] = max(work.amplitude[v], lane_sum(total))
        most_orders = max(most_orders, work.orders[f])
    return most_orders


@leaf
def _add_candidates(count: int, margin: float, work: Interpolation) -> None:
    """The midpoints of the slab's own, moved outward, and spare ones within that margin of its centroid."""
    total = first_moment = second_moment = largest = 0.0
    for y in range(count):
        size = work.envelope[y]
        height = work.candidates[y]
        following = min(y + 1, count - 1)
        total += size
        first_moment += size * height
        largest = max(largest, size)
        work.candidates[count + y] = (height + work.candidates[following]) / 2
        work.envelope[count + y] = math.sqrt(size) * math.sqrt(work.envelope[following])
    centroid = first_moment / total
    for y in range(count):
        second_moment += work.envelope[y] * (work.candidates[y] - centroid) ** 2
    half_width = max(math.sqrt(second_moment / total), margin)
    for y in range(count, 2 * count):
        work.candidates[y] += math.copysign(margin / 2, work.candidates[y] - centroid)
    for k in range(0, _SPARE, LANES):
        store(work.candidates, 2 * count + k, load(_SPARE_POINTS, k) * half_width + centroid)
        store(work.envelope, 2 * count + k, fill(largest))


@inline
def _next_leja_point(candidates: int, work: Interpolation) -> float:
    """The candidate with the largest envelope times |N_n|."""
    best = 0
    largest = -1.0
    for y in range(candidates):
        size = work.envelope[y] * abs(work.newton[0, y])
        if size > largest:
            best = y
            largest = size
    return work.candidates[best]


@leaf
def _fill_moments(
    functions: np.ndarray, hermite: np.ndarray, count: int, n: int, work: Interpolation
) -> float:
    """M_n of each function. Returns the largest error from leaving it out, |M_n| bounds[n + m]/n!."""
    error = 0.0
    for f in range(len(functions)):
        total = fill(0.0)
        for v in range(min(work.orders[f], n + 1)):
            for y in range(0, count, LANES):
                total += load(hermite, (functions[f].first + v, y)) * load(work.newton, (v, y))
        work.weights[n, f] = moment = lane_sum(total)
        error = max(error, abs(moment) * work.bounds[n + functions[f].m])
    return error * _INVERSE_FACTORIALS[n]


@leaf
def _interpolate(
    functions: np.ndarray, hermite: np.ndarray, count: int, orders: int, work: Interpolation
) -> int:
    """Fill `nodes` and `weights`, and return their number. If MOST_NODES are too few, a weight is NaN."""
    newton = work.newton
    newton[:] = 0.0
    newton[0, :] = 1.0

    needed = 0
    n = 0
    node_sum = node_squares = 0.0  # from the first node
    while n < max(needed + 2, orders):  # one moment can be small by chance
        if n == MOST_NODES:
            work.weights[0, 0] = math.nan
            return 1
        work.nodes[n] = node = _next_leja_point(2 * count + _SPARE, work)
        node_sum += node - work.nodes[0]
        node_squares += (node - work.nodes[0]) ** 2
        # A divided difference is the derivative averaged over the nodes' B-spline, which blurs it further.
        variance = node_squares / (n + 1) - (node_sum / (n + 1)) ** 2
        blur = (1 + variance / (n + 2)) ** (-n / 2)
        if _fill_moments(functions, hermite, count, n, work) * blur > 1:
            needed = n + 1
        for y in range(0, 2 * count + _SPARE, LANES):  # N_(n+1)^(v) = (x - x_n) N_n^(v) + v N_n^(v-1)
            offset = load(work.candidates, y) - node
            for v in range(orders - 1, 0, -1):
                store(newton, (v, y), load(newton, (v, y)) * offset + load(newton, (v - 1, y)) * v)
            store(newton, (0, y), load(newton, (0, y)) * offset)
        n += 1

    for level in range(
        needed - 1, 0, -1
    ):  # from M_n to w_n: the transpose of the table of divided differences
        for n in range(level, needed):
            inverse_gap = 1 / (work.nodes[n] - work.nodes[level - 1])
            for f in range(0, len(functions), LANES):
                quotient = load(work.weights, (n, f)) * inverse_gap
                store(work.weights, (n, f), quotient)
                store(work.weights, (level - 1, f), load(work.weights, (level - 1, f)) - quotient)
    return needed


@leaf
def compress(
    functions: np.ndarray,
    hermite: np.ndarray,
    heights: np.ndarray,
    count: int,
    p: float,
    extent: float,
    partner: Partner,
    work: Interpolation,
) -> int:
    """Fill work.nodes, and work.weights with each function's w_n of (e·∇)^m, in widths. Returns the number of nodes.

    The slab is hermite[coefficient, y] at heights[y], for `count` y, a multiple of LANES. `extent` is the size of the
    coordinates, whose rounding the nodes must bear.
    """
    inverse_width = math.sqrt(2 * p)
    _fill_bounds(p, partner, work.bounds)
    orders = _scale_and_screen(functions, hermite, count, inverse_width, work)
    if not orders:
        return 0
    for y in range(0, count, LANES):
        store(work.candidates, y, load(heights, y) * inverse_width)
    # Rounding grows with the weights of both pairs, and with the potential's derivative times an error in P_z.
    allowed_norm = min(
        math.sqrt(partner.accuracy * _WEIGHT_BUDGET / math.sqrt(p)),
        _POSITION_BUDGET / (work.bounds[1] * inverse_width * extent),
    )
    margin = _NARROWEST_MARGIN
    for v in range(1, orders):  # a finite difference of order v has weights of about spacing^-v
        margin = max(margin, min((v + 3) * (work.amplitude[v] / allowed_norm) ** (1 / v), _WIDEST_MARGIN))
    previous_norm = math.inf
    while True:
        _add_candidates(count, margin, work)
        needed = _interpolate(functions, hermite, count, orders, work)
        norm = 0.0
        for f in range(len(functions)):
            squares = 0.0
            for n in range(needed):
                squares += work.weights[n, f] ** 2
            norm = max(norm, math.sqrt(squares))
        if norm < allowed_norm or norm > _STALLED * previous_norm or margin >= _WIDEST_MARGIN:
            return needed
        previous_norm = norm if margin > 1 else math.inf
        margin = min(max(_MARGIN_GROWTH * margin, _LEAST_WIDENED_MARGIN), _WIDEST_MARGIN)
