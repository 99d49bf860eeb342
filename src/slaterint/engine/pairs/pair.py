"""All the products of two groups of shells, as Gaussians on the line between them (see primitives.py).

A *row* is one product of two functions, in the order of `groups.function_pairs`. An *item* is one inner shell
with one outer l: the shell pairs that differ only in their outer shell share its sums over a run.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.groups import POWERS, Demand, Groups, separation
from slaterint.engine.pairs.lattice import Transform, gaussian_transform
from slaterint.engine.pairs.needs import RadialSet, as_partner, constant_partner, length
from slaterint.engine.pairs.primitives import (
    CHARGE,
    EXPONENT,
    FROM_A,
    FROM_B,
    HARMONIC_SIZE,
    SCREENING_SHARE,
    Primitives,
    operator_gain,
    products,
)
from slaterint.runtime.jit import helper, inline, leaf
from slaterint.runtime.simd import LANES, absolute, any_lane, buffer, fill, load, sqrt, store

# Closer centres count as one: no integral can tell the difference, and squares of the distance stay normal.
SAME_CENTER = 1e-100

_SHELL_PAIR = np.dtype([(name, np.int64) for name in ("la", "lb", "row", "item_index", "outer_shell")])
_ITEM = np.dtype([(name, np.int64) for name in ("la", "lb", "inner_shell", "outer_l")])
# The kinds of Pair.powers: z - Az and z - Bz at a Gaussian's centre, its variance 1/2p, and bounds on r_A and r_B
PA, PB, VARIANCE, _REACH_A, _REACH_B = range(5)


class Pair(NamedTuple):
    centers: np.ndarray  # A, B, and the unit vector from A to B
    same_center: bool
    max_la: int
    max_lb: int
    rows: int
    demand: Demand
    primitives: Primitives
    shell_pairs: np.ndarray
    items: np.ndarray


class Chunk(NamedTuple):
    """What `open_chunk` writes."""

    charges: np.ndarray  # [item, Gaussian], without the outer weight
    active: np.ndarray  # [item]
    powers: np.ndarray  # [power, kind, Gaussian]


@helper
def radial_set(groups: Groups, group: int) -> RadialSet:
    shell_l, starts = (
        groups.l[groups.first[group] : groups.first[group + 1]],
        groups.first_term[groups.first[group] :],
    )
    first, end = starts[0], starts[len(shell_l)]
    shell, l = np.zeros(end - first, np.int64), np.zeros(end - first, np.int64)
    for s in range(len(shell_l)):
        for t in range(starts[s] - first, starts[s + 1] - first):
            shell[t], l[t] = s, shell_l[s]
    return RadialSet(
        shell_l, shell, l, groups.zeta[first:end], groups.lowest[first:end], groups.polynomial[first:end]
    )


@leaf
def _work(outer_l: np.ndarray, inner_l: np.ndarray) -> int:
    """About how many sums a run needs. The shells of a group are sorted by l."""
    outer, inner = 0, 0
    for shell in range(len(outer_l)):
        outer += (outer_l[shell] + 1) * (shell == 0 or outer_l[shell] != outer_l[shell - 1])
    for shell in range(len(inner_l)):
        inner += inner_l[shell] + 1
    return outer * inner


@helper
def _shell_pairs(
    l_a: np.ndarray, l_b: np.ndarray, same_group: bool, same_center: bool, inner_is_b: bool
) -> tuple[np.ndarray, np.ndarray, int]:
    pairs, items = np.zeros(len(l_a) * len(l_b), _SHELL_PAIR), np.zeros(len(l_a) * len(l_b), _ITEM)
    count = item_count = rows = 0
    for a in range(len(l_a)):
        for b in range(a + 1 if same_group else len(l_b)):
            pair, la, lb = pairs[count], l_a[a], l_b[b]
            pair.la, pair.lb, pair.row = la, lb, rows
            pair.outer_shell = 0 if same_center else a if inner_is_b else b
            if not same_center and inner_is_b and a and l_a[a - 1] == la:
                pair.item_index = pairs[count - len(l_b)].item_index
            elif not same_center and not inner_is_b and b and l_b[b - 1] == lb:
                pair.item_index = pairs[count - 1].item_index
            else:
                item, pair.item_index = items[item_count], item_count
                item.la, item.lb = la, lb
                item.inner_shell = count if same_center else b if inner_is_b else a
                item.outer_l = 0 if same_center else la if inner_is_b else lb
                item_count += 1
            count += 1
            rows += (2 * la + 1) * (2 * lb + 1)
    return pairs[:count], items[:item_count], rows


@helper
def list_shell_pairs(l_a: np.ndarray, l_b: np.ndarray, same_group: bool) -> np.ndarray:
    return _shell_pairs(l_a, l_b, same_group, len(l_a) > 0, len(l_a) > 0)[0]


@helper
def multiplied(first: RadialSet, second: RadialSet, same_group: bool) -> RadialSet:
    """On one centre each product is again a sum of terms, so that a single transform does. By shell a, then b."""
    most, count = len(first.l) * len(second.l), 0
    shell_l, shell, l = np.zeros(most, np.int64), np.zeros(most, np.int64), np.zeros(most, np.int64)
    zeta, lowest, polynomial = np.zeros(most), np.zeros(most), np.zeros((most, POWERS))
    for s in range(len(first.l)):
        for t in range(len(second.l)):
            a, b = first.shell[s], second.shell[t]
            if same_group and b > a:
                break
            shell[count] = (a * (a + 1) // 2 if same_group else a * len(second.shell_l)) + b
            shell_l[shell[count]] = l[count] = first.l[s] + second.l[t]
            zeta[count], lowest[count] = first.zeta[s] + second.zeta[t], first.lowest[s] + second.lowest[t]
            own, other = first.zeta[s] / zeta[count], second.zeta[t] / zeta[count]
            scale = own ** first.lowest[s] * other ** second.lowest[t]
            for i in range(length(first.polynomial[s])):
                for j in range(length(second.polynomial[t])):
                    factor = scale * own**i * other**j
                    polynomial[count, i + j] += first.polynomial[s, i] * second.polynomial[t, j] * factor
            count += 1
    shell_l = shell_l[: shell[count - 1] + 1]
    return RadialSet(shell_l, shell[:count], l[:count], zeta[:count], lowest[:count], polynomial[:count])


@inline
def for_each_term(demand: Demand, first: RadialSet, second: RadialSet) -> Demand:
    """The errors of a contraction's terms add up, though seldom with one sign."""
    share = math.sqrt(len(first.shell_l) / len(first.l) * len(second.shell_l) / len(second.l))
    return Demand(demand.accuracy * share, demand.singularity, demand.clearance, demand.sharpest)


@helper
def pair_centers(groups: Groups, a: int, b: int) -> np.ndarray:
    """A, B and the unit vector from A to B, which is zero if they coincide."""
    centers, distance = np.zeros((3, 3)), separation(groups.center, a, b)
    for axis in range(3):
        centers[0, axis], centers[1, axis] = groups.center[a, axis], groups.center[b, axis]
        centers[2, axis] = 0.0 if distance < SAME_CENTER else (centers[1, axis] - centers[0, axis]) / distance
    return centers


@helper
def make_pair(groups: Groups, a: int, b: int, demand: Demand) -> Pair:
    """The products of groups a and b."""
    first, second, distance = radial_set(groups, a), radial_set(groups, b), separation(groups.center, a, b)
    l_a, l_b, each = first.shell_l, second.shell_l, for_each_term(demand, first, second)
    same_center, inner_is_b = distance < SAME_CENTER, _work(l_a, l_b) <= _work(l_b, l_a)
    shell_pairs, items, rows = _shell_pairs(l_a, l_b, a == b, same_center, inner_is_b)
    outer_set, inner_set = (first, second) if inner_is_b else (second, first)
    if same_center:  # the outer factor is the constant 1: one Gaussian of exponent zero
        distance, inner_set, partner = 0.0, multiplied(first, second, a == b), constant_partner()
        outer = Transform(np.zeros(LANES), buffer(1, LANES), np.zeros(1, np.int64), 1)
        outer.weights[0, 0] = 1.0
    else:
        outer, partner = (
            gaussian_transform(outer_set, as_partner(inner_set), distance, each),
            as_partner(outer_set),
        )
    primitives = products(
        outer, gaussian_transform(inner_set, partner, distance, each), inner_is_b, distance, demand
    )
    centers = pair_centers(groups, a, b)
    return Pair(centers, same_center, l_a[-1], l_b[-1], rows, demand, primitives, shell_pairs, items)


@helper
def make_chunk(pair: Pair) -> Chunk:
    count = pair.max_la + pair.max_lb + 1
    powers = buffer(5 * count, LANES).reshape(count, 5, LANES)
    return Chunk(buffer(len(pair.items), LANES), np.zeros(len(pair.items), np.int64), powers)


@leaf
def open_chunk(primitives: Primitives, items: np.ndarray, demand: Demand, index: int, out: Chunk) -> int:
    """Work out what one chunk gives to each item, and return the largest la + lb for which it matters."""
    values, chunk, powers, at = primitives.values, primitives.chunks[index], out.powers, index * LANES
    order, inverse = chunk.order, 1.0 / load(values, (EXPONENT, at))
    from_a, from_b, width = load(values, (FROM_A, at)), load(values, (FROM_B, at)), sqrt(inverse)
    for kind, base in enumerate((from_a, from_b, inverse * 0.5, width + from_a, width - from_b)):
        power = fill(1.0)
        for n in range(order + 1):
            store(powers, (n, kind), power * HARMONIC_SIZE[n] if kind >= _REACH_A else power)
            power *= base

    common, gain, node = (
        load(values, (CHARGE, at)),
        operator_gain(width, demand),
        np.uint64(chunk.outer_node),
    )
    for k in range(np.uint64(len(items))):
        la, lb = items[k].la, items[k].lb
        out.active[k] = 0
        if la + lb <= order:
            charge = load(primitives.inner_weights, (items[k].inner_shell, chunk.inner_node)) * common
            store(out.charges, k, charge)
            size = absolute(charge) * gain * load(powers, (la, _REACH_A)) * load(powers, (lb, _REACH_B))
            size *= primitives.outer_size[np.uint64(items[k].outer_l), node]
            out.active[k] = any_lane(size > demand.accuracy * SCREENING_SHARE)
    return order
