"""The Gaussians that make up all the products of two groups of shells.

A Gaussian of exponent a on one centre times one of exponent b on the other is one of exponent p = a + b, at the
fraction b/p of the bond. Those that matter are listed in *runs*, one for each node of the *outer* centre's rule.
A run is made of *chunks*, each LANES neighbouring nodes of the *inner* centre's rule. Sums over a run need only
the inner shells' weights; the outer shells' weights come in once, at its end.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.groups import Demand
from slaterint.engine.pairs.lattice import Transform
from slaterint.runtime.jit import helper, inline
from slaterint.runtime.simd import (
    LANES,
    Vector,
    absolute,
    buffer,
    fill,
    lane_max,
    load,
    maximum,
    minimum,
    sqrt,
    store,
    where,
)
from slaterint.special.elementary import exp

# What is dropped adds up: this share of the accuracy is the most that one Gaussian may take with it.
SCREENING_SHARE = 0.002

# r^l Y_lm over a Gaussian is at most about HARMONIC_SIZE[l] (width + distance to its centre)^l.
HARMONIC_SIZE = np.array(
    [math.sqrt(max(2 * l + 1, math.gamma(l + 1.5) / math.gamma(1.5)) / (4 * math.pi)) for l in range(20)]
)

# The rows of Primitives.values. CHARGE times a weight from each side is the charge of a Gaussian.
EXPONENT, FROM_A, FROM_B, CHARGE = range(4)
# `order` is the largest la + lb for which a chunk matters.
_CHUNK = np.dtype([(name, np.int64) for name in ("outer_node", "inner_node", "order")])


class Primitives(NamedTuple):
    values: np.ndarray  # [row, LANES chunk + lane]
    chunks: np.ndarray
    runs: np.ndarray  # run r has the chunks runs[r]:runs[r + 1]
    inner_weights: np.ndarray  # [shell, node]
    outer_weights: np.ndarray
    outer_size: np.ndarray  # [l, node]: the largest outer weight of each l


@inline
def operator_gain(width: Vector, demand: Demand) -> Vector:
    """About the most that the operator makes of a unit Gaussian charge of exponent 1/width²."""
    gain = fill(1.0)
    for _ in range(demand.singularity):
        gain = gain * minimum(1.0 / width, demand.sharpest)
    return gain


@helper
def _largest_weights(rule: Transform) -> np.ndarray:
    top = 0
    for shell in range(len(rule.l)):
        top = max(top, rule.l[shell])
    largest = buffer(top + 1, len(rule.exponents))
    for shell in range(len(rule.l)):
        for node in range(0, len(rule.exponents), LANES):
            size = absolute(load(rule.weights, (shell, node)))
            store(largest, (rule.l[shell], node), maximum(load(largest, (rule.l[shell], node)), size))
    return largest


@helper
def products(
    outer: Transform, inner: Transform, inner_is_b: bool, distance: float, demand: Demand
) -> Primitives:
    """The products of two rules that matter."""
    outer_size, inner_size, b = _largest_weights(outer), _largest_weights(inner), inner.exponents
    capacity = outer.nodes * ((inner.nodes + LANES - 1) // LANES)
    values, chunks = buffer(4, capacity * LANES), np.zeros(capacity, _CHUNK)
    runs, line = np.zeros(outer.nodes + 1, np.int64), buffer(2, len(b))  # charges, and orders plus 1
    count = run_count = 0
    for i in range(outer.nodes):
        a = outer.exponents[i]
        for j in range(0, inner.nodes, LANES):
            width = 1.0 / sqrt(load(b, j) + a)
            inverse = width * width
            charge = exp(load(b, j) * inverse * (-a * distance * distance)) * inverse * width * math.pi**1.5
            outer_reach, inner_reach = (
                width + load(b, j) * inverse * distance,
                width + inverse * (a * distance),
            )
            order = fill(0.0)
            first = charge * operator_gain(width, demand) * (1 / (demand.accuracy * SCREENING_SHARE))
            for lo in range(len(outer_size)):
                both = first * (outer_size[lo, i] * HARMONIC_SIZE[lo])
                for li in range(len(inner_size)):
                    matters = both * load(inner_size, (li, j)) * HARMONIC_SIZE[li] > 1.0
                    order = where(matters, maximum(order, lo + li + 1.0), order)
                    both *= inner_reach
                first *= outer_reach
            store(line, (0, j), charge)
            store(line, (1, j), order)

        j = 0
        while j < inner.nodes:
            if not line[1, j]:
                j += 1
                continue
            at, exponent = count * LANES, load(b, j) + a
            from_outer, from_inner = load(b, j) / exponent * distance, a * distance / exponent
            store(values, (EXPONENT, at), exponent)
            store(values, (FROM_A, at), from_outer if inner_is_b else from_inner)
            store(values, (FROM_B, at), (from_inner if inner_is_b else from_outer) * -1.0)
            store(values, (CHARGE, at), load(line, (0, j)))
            chunks[count].outer_node, chunks[count].inner_node = i, j
            chunks[count].order = int(lane_max(load(line, (1, j)))) - 1
            count, j = count + 1, j + LANES
        if count > runs[run_count]:
            run_count += 1
            runs[run_count] = count
    return Primitives(values, chunks[:count], runs[: run_count + 1], inner.weights, outer.weights, outer_size)
