"""One quadrature rule for the Gaussian transforms of all the shells of a group.

With u = ζ/(2√a) and the Hermite functions H, for any real k,

    (ζr)^k exp(-ζr) = ∫ u^k H_(k+1)(u) exp(-u²) exp(-a r²) d(ln a) / (2√π).

The rule is trapezoidal in τ, with ln a = onset + step (τ + width exp(τ/width)): even in ln a where the weights
are large, and ever coarser in their tail, which falls as a power of a. Nodes beyond the largest
exponent all take that exponent, and their weights take the power law that the integral has there.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.groups import Demand
from slaterint.engine.pairs.needs import (
    MAX_LOG_EXPONENT,
    Needs,
    RadialSet,
    estimate_needs,
    length,
    tail_decay,
)
from slaterint.runtime.jit import helper, leaf
from slaterint.runtime.simd import LANES, buffer, fill, load, maximum, minimum, sqrt, store, where
from slaterint.special.elementary import exp
from slaterint.special.hermite_functions import SERIES_LENGTH, climb, fill_series, ladder

_WIDEST = 24.0  # ln a is a difference of terms as large as the width, so a wider map would blur the nodes


class Transform(NamedTuple):
    """Radial function s is Σ weights[s, node] exp(-exponents[node] r²).

    After the first `nodes` come zero weights, so that a vector may be loaded from any node.
    """

    exponents: np.ndarray
    weights: np.ndarray
    l: np.ndarray
    nodes: int


class Rule(NamedTuple):
    """After the first `nodes` the measure is zero."""

    exponents: np.ndarray
    measure: np.ndarray  # of ln a
    excess: np.ndarray  # of ln a over its largest value
    step: float  # where the rule is even
    nodes: int


@leaf
def _earliest_onset(needs: Needs, step: float, width: float) -> float:
    """The error from a point on the edge of the strip, Im ln a = π/2, is exp(-2π Im τ) times its size."""
    onset = -math.inf
    for i in range(len(needs.place)):
        height = needs.size[i] / (2 * math.pi)
        growth = (math.pi / (2 * step) - height) / math.sin(height / width)
        real_part = width * math.log(growth / width) + growth * math.cos(height / width)
        onset = max(onset, needs.place[i] - step * real_part)
    return onset


@leaf
def _node_at(steps: float, width: float) -> float:
    """The τ with τ + width exp(τ/width) = steps, by Newton's method from above."""
    tau = min(steps, width * math.log(max(steps / width, 1.0)))
    for _ in range(3):
        growth = math.exp(tau / width)
        tau -= (tau + width * growth - steps) / (1 + growth)
    return tau


@leaf
def _shortest_rule(needs: Needs) -> tuple[float, float, float, int, int]:
    """The step, width and onset that meet the needs with the fewest nodes, and the first and last τ."""
    largest = 0.0
    for i in range(len(needs.size)):
        largest = max(largest, needs.size[i])
    step = math.pi**2 / (1.02 * largest + 0.5)
    # Beyond Im τ = π width/2 the far tail would turn back toward small a.
    width = max(needs.tail_size / math.pi**2, largest / 14, 1.0)
    best, fewest = (step, 0.0, 0.0, 0, 0), math.inf
    while True:
        onset = _earliest_onset(needs, step, width)
        first, last = (
            _node_at((needs.start - onset) / step, width),
            _node_at((needs.end - onset) / step, width),
        )
        if not last - first < fewest:
            return best
        best, fewest = (step, width, onset, math.floor(first), math.ceil(last)), last - first
        width *= 1.5
        if width > _WIDEST:
            return best


@helper
def make_rule(needs: Needs) -> Rule:
    step, width, onset, first, last = _shortest_rule(needs)
    count = (last - first + 2 * LANES - 1) // LANES * LANES
    rows = buffer(3, count)
    exponents, measure, excess = rows[0], rows[1], rows[2]
    for node in range(count):
        exponents[node] = min(first + node, last)
        measure[node] = step if first + node <= last else 0.0
    for node in range(0, count, LANES):
        tau = load(exponents, node)
        growth = exp(tau / width)
        place = (tau + growth * width) * step + onset
        store(exponents, node, exp(minimum(place, MAX_LOG_EXPONENT)))
        store(measure, node, load(measure, node) * (growth + 1.0))
        store(excess, node, maximum(place - MAX_LOG_EXPONENT, 0.0))
    return Rule(exponents, measure, excess, step, last - first + 1)


@helper
def gaussian_transform(terms: RadialSet, partner: np.ndarray, distance: float, demand: Demand) -> Transform:
    """A rule that meets `demand` in integrals with `partner`."""
    needs = estimate_needs(terms, partner, distance, demand)
    exponents, measure, excess, _, nodes = make_rule(needs)
    count = len(exponents)
    weights, series, half_width = (
        buffer(len(terms.shell_l), count),
        buffer(2, SERIES_LENGTH),
        buffer(1, count),
    )
    for node in range(0, count, LANES):
        store(half_width, (0, node), 0.5 / sqrt(load(exponents, node)))
        store(measure, node, load(measure, node) * (0.5 / math.sqrt(math.pi)))
    for t in range(len(terms.l)):
        lowest, polynomial, decay = terms.lowest[t], terms.polynomial[t], tail_decay(terms, t, demand)
        fill_series(lowest, series)
        top = length(polynomial)
        for node in range(0, count, LANES):
            u, total = load(half_width, (0, node)) * terms.zeta[t], fill(0.0)
            previous, current = ladder(lowest, series, u)
            for j in range(top):
                total += current * polynomial[j]
                previous, current = climb(previous, current, lowest + j, u)
            if needs.end > MAX_LOG_EXPONENT:
                beyond = load(excess, node)
                total *= exp(beyond * -decay) if decay > 0 else where(beyond > 0.0, 0.0, 1.0)
            at = (terms.shell[t], node)
            store(weights, at, load(weights, at) + total * load(measure, node))
    return Transform(exponents, weights, terms.shell_l, nodes)
