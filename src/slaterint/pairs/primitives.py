"""The Gaussians that make up all the products of two groups of shells.

A Gaussian of exponent a on A times one of exponent b on B is one of exponent p = a + b, at the fraction
b/p of the bond. Those that matter are sorted by the angular momentum for which they matter, then by
size, so that neighbours need the same work.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.jit import helper, inline
from slaterint.pairs.groups import POWERS
from slaterint.pairs.lattice import Partner, RadialSet, as_partner, gaussian_transform, harmonic_peak
from slaterint.special.elementary import exp
from slaterint.special.simd import (
    LANES,
    STRIP,
    Vector,
    absolute,
    binary_exponent,
    buffer,
    fill,
    load,
    maximum,
    minimum,
    sqrt,
    store,
    where,
)

# What is dropped adds up: this share of the accuracy is the most that one Gaussian may take with it.
SCREENING_SHARE = 0.01
_SIZE_CLASSES = 32
_ORDERS = 12

# The rows of Primitives.values. CHARGE times a weight from each side is the charge of a Gaussian.
EXPONENT, FROM_A, FROM_B, CHARGE, WEIGHTS = range(5)


class Primitives(NamedTuple):
    count: int
    values: np.ndarray  # [row, primitive], padded with harmless zero charges to whole strips
    order: np.ndarray  # [primitive]: the largest la + lb for which it matters


@inline
def operator_gain(width: Vector, singularity: int) -> Vector:
    """About the most that the operator makes of a unit Gaussian charge of exponent 1/width²."""
    gain = fill(1.0)
    for _ in range(singularity):
        gain = gain / width
    return gain


@helper
def _envelope(l: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[l, node]: the largest weight among the shells of each l."""
    top = 0
    for shell in range(len(l)):
        top = max(top, l[shell])
    envelope = buffer(top + 1, weights.shape[1])
    for shell in range(len(l)):
        for node in range(0, weights.shape[1], LANES):
            size = absolute(load(weights, (shell, node))) * harmonic_peak(l[shell])
            store(envelope, (l[shell], node), maximum(load(envelope, (l[shell], node)), size))
    return envelope


@inline
def _charge(a: Vector, b: Vector, distance: float) -> tuple[Vector, Vector]:
    """The integral of the product of two Gaussians, and 1/√p."""
    width = 1.0 / sqrt(a + b)
    inverse = width * width
    return exp(a * b * inverse * -(distance * distance)) * inverse * width * math.pi**1.5, width


@helper
def _ranks(
    a: np.ndarray,
    envelope_a: np.ndarray,
    b: np.ndarray,
    envelope_b: np.ndarray,
    distance: float,
    singularity: int,
) -> np.ndarray:
    """[node a, node b]: 0 for a product that stays below 1, else a rank by order and then by size."""
    ranks = buffer(len(a), len(b))
    for i in range(len(a)):
        for j in range(0, len(b), LANES):
            charge, width = _charge(fill(a[i]), load(b, j), distance)
            reach_a = width + load(b, j) * width * width * distance
            reach_b = width + a[i] * width * width * distance
            largest, order = fill(1.0), fill(0.0)
            size_a = charge * operator_gain(width, singularity)
            for la in range(len(envelope_a)):
                size_b = size_a * envelope_a[la, i]
                for lb in range(len(envelope_b)):
                    size = size_b * load(envelope_b, (lb, j))
                    order = where(size > 1.0, maximum(order, la + lb + 1.0), order)
                    largest = maximum(largest, size)
                    size_b *= reach_b
                size_a *= reach_a
            size_class = minimum(binary_exponent(largest) * 0.5, _SIZE_CLASSES - 1.0)
            store(ranks, (i, j), order * _SIZE_CLASSES + size_class)
    return ranks


@helper
def _products(
    a: np.ndarray,
    weights_a: np.ndarray,
    l_a: np.ndarray,
    b: np.ndarray,
    weights_b: np.ndarray,
    l_b: np.ndarray,
    distance: float,
    accuracy: float,
    singularity: int,
) -> Primitives:
    """The products of two rules that matter, with the weights of a's shells and then of b's."""
    envelope_a = _envelope(l_a, weights_a)
    for l in range(len(envelope_a)):
        for i in range(len(a)):
            envelope_a[l, i] /= accuracy * SCREENING_SHARE
    ranks = _ranks(a, envelope_a, b, _envelope(l_b, weights_b), distance, singularity)

    place = np.zeros((_ORDERS + 1) * _SIZE_CLASSES, np.int64)  # a counting sort, highest rank first
    for i in range(len(a)):
        for j in range(len(b)):
            if ranks[i, j]:
                place[int(ranks[i, j])] += 1
    count = 0
    for rank in range(len(place) - 1, 0, -1):
        place[rank], count = count, count + place[rank]

    padded = (count + STRIP - 1) // STRIP * STRIP
    nodes, order = np.zeros((2, padded), np.uint32), np.zeros(padded, np.int64)
    for i in range(len(a)):
        for j in range(len(b)):
            if ranks[i, j]:
                rank = int(ranks[i, j])
                nodes[0, place[rank]], nodes[1, place[rank]] = i, j
                order[place[rank]] = rank // _SIZE_CLASSES - 1
                place[rank] += 1

    values = buffer(WEIGHTS + len(l_a) + len(l_b), padded)
    for k in range(padded):
        values[FROM_A, k], values[FROM_B, k] = (a[nodes[0, k]], b[nodes[1, k]]) if k < count else (1.0, 1.0)
    for shell in range(len(l_a)):
        for k in range(count):
            values[WEIGHTS + shell, k] = weights_a[shell, nodes[0, k]]
    for shell in range(len(l_b)):
        for k in range(count):
            values[WEIGHTS + len(l_a) + shell, k] = weights_b[shell, nodes[1, k]]
    for k in range(0, padded, LANES):
        on_a, on_b = load(values, (FROM_A, k)), load(values, (FROM_B, k))
        exponent = on_a + on_b
        store(values, (EXPONENT, k), exponent)
        store(values, (FROM_A, k), on_b / exponent * distance)
        store(values, (FROM_B, k), on_a / exponent * -distance)
        store(values, (CHARGE, k), _charge(on_a, on_b, distance)[0])
    return Primitives(count, values, order)


@helper
def two_center(
    first: RadialSet, second: RadialSet, distance: float, accuracy: float, singularity: int
) -> Primitives:
    """The Gaussians of two groups `distance` apart."""
    a, weights_a = gaussian_transform(first, as_partner(second, distance), accuracy, singularity)
    b, weights_b = gaussian_transform(second, as_partner(first, distance), accuracy, singularity)
    return _products(a, weights_a, first.l, b, weights_b, second.l, distance, accuracy, singularity)


@helper
def one_center(
    first: RadialSet, second: RadialSet, shell_pairs: np.ndarray, accuracy: float, singularity: int
) -> Primitives:
    """The Gaussians of two groups on one centre, with a weight for each shell pair and then a row of ones.

    Each product is again a polynomial times an exponential, so a single transform does.
    """
    count = len(shell_pairs)
    products = RadialSet(np.zeros(count, np.int64), np.zeros(count), np.zeros((count, POWERS)))
    for pair in range(count):
        a, b = shell_pairs[pair, 0], shell_pairs[pair, 1]
        products.l[pair] = first.l[a] + second.l[b]
        products.zeta[pair] = zeta = first.zeta[a] + second.zeta[b]
        for i in range(POWERS):
            if first.polynomial[a, i]:
                left = first.polynomial[a, i] * (first.zeta[a] / zeta) ** (i - 1)
                for j in range(POWERS):
                    if second.polynomial[b, j]:
                        right = second.polynomial[b, j] * (second.zeta[b] / zeta) ** (j - 1)
                        products.polynomial[pair, i + j - 1] += left * right

    # The other factor is the constant 1: one Gaussian of exponent zero.
    zero, one = np.zeros(LANES), np.zeros((1, LANES))
    one[0, 0] = 1.0
    p, weights = gaussian_transform(products, Partner(0.0, one[0, :1], zero[:1], 1.0), accuracy, singularity)
    return _products(p, weights, products.l, zero, one, np.zeros(1, np.int64), 0.0, accuracy, singularity)
