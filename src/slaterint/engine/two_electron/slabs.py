"""The products of two groups on two centres, as a double integral over Gaussians on the bond.

A Gaussian of exponent p lies at the fraction s of the bond, and stems from the exponents p (1 - s) on A and p s on B.
Both ln p and y = ln(s/(1 - s)) get a trapezoidal rule. A *slab* is the Gaussians of one p.

In a frame along the bond, each product is a sum of *axial functions* ρ^m exp(imφ) f(z, ρ²). Of these, ρ^m exp(imφ) and
the powers of z become derivatives by the Gaussian's position P. What is left is a power of |r - P|², which is -∂/∂p of
the Gaussian and goes into the weights by parts. There it acts as (1 - s) r_A² + s r_B² - s (1 - s) R², and once as 1/p
on the measure. A *part* is one derivative ∂/∂P_z of one axial function.

A function's *stretch* is its derivative by R, with the midpoint of the bond at rest. It has one more part.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.groups import Demand
from slaterint.engine.pairs.lattice import Rule, make_rule
from slaterint.engine.pairs.needs import (
    MAX_LOG_EXPONENT,
    MIN_FREQUENCY,
    Needs,
    RadialSet,
    as_partner,
    constant_partner,
    edge_weight,
    estimate_needs,
    harmonic_peak,
    length,
    smooth_frequency,
)
from slaterint.engine.pairs.pair import multiplied
from slaterint.engine.two_electron.tables import PairTables
from slaterint.runtime.jit import helper, inline, leaf
from slaterint.runtime.simd import LANES, Vector, buffer, fill, load, sqrt, store, where
from slaterint.special.elementary import exp
from slaterint.special.hermite_functions import SERIES_LENGTH, climb, fill_series, ladder

_FINER = 0.8  # the step in y over that in ln p. Only the set-up pays for it
_MIDPOINT_SAFETY = 4.0  # as for the other estimates
_COUNTING = np.arange(float(LANES))
_FROM_A, _FROM_B, _VARIANCE, _ACROSS = range(4)  # the kinds of Sampler.powers


class Plane(NamedTuple):
    """The rules in ln p and in y, and the logarithms of the least exponent that matters on each centre."""

    rule: Rule
    step: float
    least_a: float
    least_b: float


class Side(NamedTuple):
    terms: RadialSet
    series: np.ndarray  # [term]: for `ladder`
    weights: (
        np.ndarray
    )  # [shell, j, lane]: of r^2j times the shell, and times its share of |r - P|² to the j, over j!


class Sampler(NamedTuple):
    """What `sample` needs. A shell pair's parts lie together, from first_part on. Stretches follow them all."""

    a: Side
    b: Side
    distance: float
    first_part: np.ndarray
    scales: np.ndarray  # [shell pair], as `make_line` takes them
    powers: np.ndarray  # [kind, power, lane]
    angular: np.ndarray  # [part of one la and lb, k, lane]
    angular_stretches: np.ndarray  # the same, under R ∂/∂R
    radial: np.ndarray  # [k, lane]
    parts: np.ndarray  # [part, node in y]: the result
    places: np.ndarray  # [node in y]: P_z from the anchor


@leaf
def _at_midpoint(terms: RadialSet, p: float, reach: float, frequency: float) -> float:
    largest = 0.0
    for t in range(len(terms.l)):
        u2 = terms.zeta[t] ** 2 / (2 * p)
        if u2 < frequency:  # else the term has decayed by more than the error would
            weight = edge_weight(terms, t, length(terms.polynomial[t]), u2)
            largest = max(largest, weight * harmonic_peak(terms.l[t]) * reach ** terms.l[t])
    return largest


@leaf
def _midpoint_need(
    first: RadialSet, second: RadialSet, distance: float, demand: Demand
) -> tuple[float, float]:
    """The ripples of the two centres cancel halfway between them, so there the error does not integrate to nothing."""
    frequency, p, size = -math.log(demand.accuracy) * 2 / math.pi + MIN_FREQUENCY, 0.0, 0.0
    for _ in range(3):
        p = min(4 * frequency / distance**2, math.exp(MAX_LOG_EXPONENT))
        reach = distance / 2 + 1 / math.sqrt(p)
        weights = _at_midpoint(first, p, reach, frequency) * _at_midpoint(second, p, reach, frequency)
        size = math.log(
            max(
                _MIDPOINT_SAFETY
                * weights
                * math.pi**1.5
                / p**1.5
                * min(math.sqrt(p), demand.sharpest)
                / demand.accuracy,
                1.0,
            )
        )
        frequency = max(size * 2 / math.pi, MIN_FREQUENCY)
    return math.log(p), size


@helper
def make_plane(first: RadialSet, second: RadialSet, distance: float, demand: Demand) -> Plane:
    """The error in ln p comes from either centre's own rule, from that of their product, or from the midpoint."""
    on_a = estimate_needs(first, as_partner(second), distance, demand)
    on_b = estimate_needs(second, as_partner(first), distance, demand)
    both, one = multiplied(first, second, False), constant_partner()
    most = len(both.l) + len(on_a.place) + len(on_b.place) + 1
    place, size = np.zeros(most), np.zeros(most)
    place[0], size[0] = _midpoint_need(first, second, distance, demand)
    count = int(size[0] > 0)
    for t in range(len(both.l)):
        blend = distance * math.sqrt(first.zeta[t // len(second.l)] * second.zeta[t % len(second.l)])
        if blend < 10 - math.log(demand.accuracy):  # the error falls as exp(-blend), once that is the faster
            moved = both.l[t] // 2 * 2  # the powers of |r - P| that went into the weights
            both.l[t], both.lowest[t] = both.l[t] - moved, both.lowest[t] + moved
            for j in range(length(both.polynomial[t])):
                both.polynomial[t, j] /= both.zeta[t] ** float(moved)
            frequency = smooth_frequency(both, t, one, 0.0, demand)[0]
            place[count], size[count] = math.log(both.zeta[t] ** 2 / (2 * frequency)), frequency * math.pi / 2
            count += 1
    for needs in (on_a, on_b):
        for i in range(len(needs.place)):
            place[count], size[count] = needs.place[i], needs.size[i]
            count += 1
    start = 2 * math.log(math.exp(on_a.start / 2) + math.exp(on_b.start / 2))
    end, tail = min(max(on_a.end, on_b.end), MAX_LOG_EXPONENT), max(on_a.tail_size, on_b.tail_size)
    rule = make_rule(Needs(place[:count], size[:count], start, max(end, start + 1), tail))
    return Plane(rule, _FINER * rule.step, on_a.start, on_b.start)


@helper
def _make_side(terms: RadialSet, top: int) -> Side:
    series = buffer(2 * len(terms.l), SERIES_LENGTH).reshape(len(terms.l), 2, SERIES_LENGTH)
    for t in range(len(terms.l)):
        fill_series(terms.lowest[t], series[t])
    count = len(terms.shell_l)
    return Side(terms, series, buffer(count * (top + 1), LANES).reshape(count, top + 1, LANES))


@helper
def make_sampler(
    first: RadialSet, second: RadialSet, distance: float, tables: PairTables, nodes: int, scales: np.ndarray
) -> Sampler:
    first_part, most = np.zeros(len(first.shell_l) * len(second.shell_l) + 1, np.int64), 0
    for pair in range(len(first_part) - 1):
        la, lb = first.shell_l[pair // len(second.shell_l)], second.shell_l[pair % len(second.shell_l)]
        count = int(tables.axials.records[tables.axials.span[la, lb, 1] - 1].end)
        first_part[pair + 1], most = first_part[pair] + count, max(most, count)
    stretches = len(scales) > 0
    degree = max(first.shell_l[-1] + second.shell_l[-1], int(stretches))
    top, again = degree // 2, most if stretches else 0
    return Sampler(
        _make_side(first, top),
        _make_side(second, top),
        distance,
        first_part,
        scales,
        buffer(4 * (degree + 1), LANES).reshape(4, degree + 1, LANES),
        buffer(most * (top + 1), LANES).reshape(most, top + 1, LANES),
        buffer(again * (top + 1), LANES).reshape(again, top + 1, LANES),
        buffer(top + 1, LANES),
        buffer(first_part[-1] * (3 if stretches else 1), nodes),
        buffer(1, nodes)[0],
    )


@leaf
def _fill_side(side: Side, exponent: Vector, share: Vector, scale: Vector, other_l: int) -> None:
    terms, weights, half_width = side.terms, side.weights, 0.5 / sqrt(exponent)
    for shell in range(len(weights)):
        for j in range(weights.shape[1]):
            store(weights, (shell, j), fill(0.0))
    for t in range(len(terms.l)):
        u, lowest, polynomial, factor = (
            half_width * terms.zeta[t],
            terms.lowest[t],
            terms.polynomial[t],
            scale,
        )
        lower, upper = ladder(lowest, side.series[t], u)
        for j in range((terms.l[t] + other_l) // 2 + 1):
            total, previous, current = upper * polynomial[0], lower, upper
            for i in range(1, length(polynomial)):
                previous, current = climb(previous, current, lowest + 2 * j + i - 1, u)
                total += current * polynomial[i]
            store(weights, (terms.shell[t], j), load(weights, (terms.shell[t], j)) + total * factor)
            for i in range(2):
                lower, upper = climb(lower, upper, lowest + 2 * j + i, u)
            factor *= share * (1 / (terms.zeta[t] ** 2 * (j + 1)))


@leaf
def _fill_angular(sampler: Sampler, tables: PairTables, la: int, lb: int, stretched: int) -> None:
    angular, powers = sampler.angular_stretches if stretched else sampler.angular, sampler.powers
    for part in range(tables.axials.records[tables.axials.span[la, lb, 1] - 1].end):
        for k in range((la + lb) // 2 + 1):
            store(angular, (part, k), fill(0.0))
    for index in range(tables.products.span[la, lb, 0], tables.products.span[la, lb, 1]):
        term = tables.products.records[np.uint64(index)]
        value = load(powers, (_FROM_A, term.i)) * load(powers, (_FROM_B, term.j))
        value *= powers[_VARIANCE, term.w, 0] * term.factor * (float(term.i + term.j) if stretched else 1.0)
        store(angular, (term.part, term.k), load(angular, (term.part, term.k)) + value)


@leaf
def _fill_parts(sampler: Sampler, a: int, b: int, top: int, node: int) -> None:
    radial, pair = sampler.radial, a * len(sampler.b.weights) + b
    for k in range(top + 1):
        total = fill(0.0)
        for j in range(k + 1):
            total += load(sampler.a.weights, (a, k - j)) * load(sampler.b.weights, (b, j))
        store(radial, k, total * sampler.scales[pair] if len(sampler.scales) else total)
    first = sampler.first_part[pair]
    for part in range(sampler.first_part[pair + 1] - first):
        total = load(radial, 0) * load(sampler.angular, (part, 0))
        for k in range(1, top + 1):
            total += load(radial, k) * load(sampler.angular, (part, k))
        store(sampler.parts, (first + part, node), total)


@inline
def first_of_stretch(sampler: Sampler, first: int) -> int:
    """The first part of the stretch of the function whose own first part is given."""
    return sampler.first_part[-1] + 2 * first


@leaf
def _fill_stretches(sampler: Sampler, tables: PairTables, a: int, b: int, node: int, p: float) -> None:
    """After `_fill_parts`. With t = -s (1 - s) R², ∂/∂t makes p radial[k] + radial[k - 1] of radial[k]."""
    la, lb, radial = sampler.a.terms.shell_l[a], sampler.b.terms.shell_l[b], sampler.radial
    inverse, from_a, from_b = (
        1 / sampler.distance,
        load(sampler.powers, (_FROM_A, 1)),
        load(sampler.powers, (_FROM_B, 1)),
    )
    speed = (from_a + from_b) * (inverse / 2)  # of P_z
    for index in range(tables.axials.span[la, lb, 0], tables.axials.span[la, lb, 1]):
        axial, own = tables.axials.records[index], sampler.first_part[a * len(sampler.b.weights) + b]
        target, before = first_of_stretch(sampler, own + axial.first), fill(0.0)
        for part in range(np.int64(axial.first), np.int64(axial.end)):
            value = load(sampler.parts, (own + part, node))
            by_t, by_heights = value * p, load(radial, 0) * load(sampler.angular_stretches, (part, 0))
            for k in range(1, (la + lb) // 2 + 1):
                by_t += load(radial, k - 1) * load(sampler.angular, (part, k))
                by_heights += load(radial, k) * load(sampler.angular_stretches, (part, k))
            store(
                sampler.parts,
                (target, node),
                (by_t * from_a * from_b * 2.0 + by_heights) * inverse + before * speed,
            )
            target, before = target + 1, value
        store(sampler.parts, (target, node), before * speed)


@leaf
def _end_of_run(shell_l: np.ndarray, first: int) -> int:
    end = first + 1
    while end < len(shell_l) and shell_l[end] == shell_l[first]:
        end += 1
    return end


@leaf
def sample(
    sampler: Sampler,
    tables: PairTables,
    p: float,
    measure: float,
    y: float,
    step: float,
    count: int,
    on_b: bool,
) -> None:
    """Fill `parts`, as coefficients of unit charges, and `places`, for `count` nodes from y on."""
    l_a, l_b, powers, distance = (
        sampler.a.terms.shell_l,
        sampler.b.terms.shell_l,
        sampler.powers,
        sampler.distance,
    )
    for node in range(0, count, LANES):
        index = load(_COUNTING, 0) + node
        odds = exp(index * step + y)
        rest = 1.0 / (odds + 1.0)
        s = odds * rest
        across = s * rest * (-distance * distance)
        store(sampler.places, node, rest * -distance if on_b else s * distance)
        for kind, base in enumerate((s * distance, rest * -distance, fill(0.5 / p), across)):
            power = fill(1.0)
            for n in range(powers.shape[1]):
                store(powers, (kind, n), power)
                power *= base * (1 / (n + 1) if kind == _ACROSS else 1.0)
        for n in range(powers.shape[1] - 1, 0, -1):
            store(powers, (_ACROSS, n), load(powers, (_ACROSS, n)) + load(powers, (_ACROSS, n - 1)) * (1 / p))
        common = where(index < count - 0.5, exp(across * p), 0.0) * (
            measure * step * (math.pi / p) ** 1.5 / (4 * math.pi)
        )
        _fill_side(sampler.a, rest * p, rest, common, l_b[-1])
        _fill_side(sampler.b, s * p, s, fill(1.0), l_a[-1])
        for a in range(len(l_a)):  # the rest of |r - P|² joins A's weights
            for k in range((l_a[a] + l_b[-1]) // 2, 0, -1):
                total = fill(0.0)
                for j in range(k + 1):
                    total += load(sampler.a.weights, (a, j)) * load(powers, (_ACROSS, k - j))
                store(sampler.a.weights, (a, k), total)
        first_a = 0
        while first_a < len(l_a):
            first_b, end_a = 0, _end_of_run(l_a, first_a)
            while first_b < len(l_b):
                end_b = _end_of_run(l_b, first_b)
                for stretched in range(2 if len(sampler.scales) else 1):
                    _fill_angular(sampler, tables, l_a[first_a], l_b[first_b], stretched)
                for a in range(first_a, end_a):
                    for b in range(first_b, end_b):
                        _fill_parts(sampler, a, b, (l_a[a] + l_b[b]) // 2, node)
                        if len(sampler.scales):
                            _fill_stretches(sampler, tables, a, b, node, p)
                first_b = end_b
            first_a = end_a
