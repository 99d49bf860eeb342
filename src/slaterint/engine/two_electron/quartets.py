"""The repulsion between the rows of two group pairs, by Hermite Gaussians: slow, but with little rounding.

It serves where the weights of a line are too large for the accuracy: a high l on near centres, at a tight `tol`.
The Gaussians of the *bra* are the probes. Each pair has its own frame, and both frames share their y axis.
Probes of like size and exponent go together, so that a weak batch skips most of the *ket*.
"""

import math

import numpy as np

from slaterint.engine.pairs.frames import (
    PARALLEL,
    Triple,
    dot,
    in_frame,
    minus,
    rotated,
    rotations,
    shared_frames,
    top_l,
    transposed,
    triple,
)
from slaterint.engine.pairs.groups import LOOSEST, Demand, Groups, function_pairs, separation
from slaterint.engine.pairs.hermite import Cloud, expand
from slaterint.engine.pairs.pair import Pair, make_pair
from slaterint.engine.pairs.primitives import EXPONENT, FROM_A
from slaterint.engine.two_electron.hermite_probing import (
    ANYWHERE,
    IN_PLANE,
    ON_AXIS,
    Probes,
    Tables,
    make_source,
    probe,
)
from slaterint.runtime.jit import helper, kernel, leaf
from slaterint.runtime.simd import LANES, WIDE, buffer, fill_wide, load_wide, store, table_rows
from slaterint.runtime.sorting import sort_descending
from slaterint.runtime.tiles import add_weighted
from slaterint.special.powers import POWERS_OF, power_count, power_index

_RULE_SHARE = 0.5  # of the accuracy, for each pair's quadrature rule
_TERM_SHARE = 1e-5  # of the accuracy, for each term that is dropped: there are very many
_SIZE_CLASS = 2.0  # probes within this much in the logarithm of their size are sorted by exponent
_EVEN_ROWS = 2.0 * np.arange(WIDE)


@helper
def _demand(groups: Groups, own: np.ndarray, other: np.ndarray, accuracy: float) -> Demand:
    """What the potential of one pair asks of the other's rule. It is sharp only at its own nuclei."""
    clearance, sharpest = math.inf, 0.0
    for group in other[:2]:
        tightest = 0.0
        for term in range(groups.first_term[groups.first[group]], groups.first_term[groups.first[group + 1]]):
            tightest = max(tightest, groups.zeta[term])
        sharpest += tightest
        for mine in own[:2]:
            clearance = min(clearance, separation(groups.center, mine, group) or clearance)
    return Demand(min(accuracy * _RULE_SHARE, LOOSEST), 1, clearance, sharpest)


@helper
def _ranked_gaussians(pair: Pair, cloud: Cloud) -> tuple[np.ndarray, float]:
    """The Gaussians by size and then exponent, and about the most that ∫|ab| can be."""
    count = len(pair.primitives.chunks) * LANES
    order, keys, kept, charge = np.zeros(count, np.uint32), np.zeros(count), 0, 0.0
    for g in range(count):
        size, exponent = 0.0, pair.primitives.values[EXPONENT, g]
        for degree in range(cloud.degree_sizes.shape[1]):
            size += cloud.degree_sizes[g // LANES, degree, g % LANES]
        if size > 1e-4 * pair.demand.accuracy / pair.demand.sharpest**0.5:
            keys[g] = 1000.0 * math.floor(math.log(size) / _SIZE_CLASS) + math.log(exponent)
            order[kept], kept = g, kept + 1
            charge += size / math.sqrt(math.sqrt(exponent * (2 / math.pi)))
    sort_descending(order[:kept], keys, 121)
    return order[:kept], charge


@helper
def _turns(cosine: float, sine: float, top: int) -> np.ndarray:
    """[n, t, t']: the share of ∂x^t' ∂z^(n-t') in (cos ∂x - sin ∂z)^t (sin ∂x + cos ∂z)^(n-t)."""
    turns = np.zeros((top + 1, top + 1, top + 2))
    turns[0, 0, 0] = 1.0
    for n in range(1, top + 1):
        for t in range(n + 1):
            x, z, lower = (cosine, -sine, t - 1) if t else (sine, cosine, 0)
            for other in range(n):
                turns[n, t, other + 1] += x * turns[n - 1, lower, other]
                turns[n, t, other] += z * turns[n - 1, lower, other]
    return turns


@leaf
def _in_bra_frame(energies: np.ndarray, turns: np.ndarray, derivative: int, out: np.ndarray) -> None:
    t, u, v = POWERS_OF[derivative, 0], POWERS_OF[derivative, 1], POWERS_OF[derivative, 2]
    for row in range(len(out)):
        store(out, row, fill_wide(0.0))
    for other in range(t + v + 1):
        factor = turns[t + v, t, other] * (-1.0 if (t + u + v) % 2 else 1.0)
        source = energies[power_index(other, u, t + v - other)]
        for row in range(len(out) if factor else 0):
            store(out, row, load_wide(out, row) + load_wide(source, row) * factor)


@leaf
def _add_derivative(
    pair: Pair,
    cloud: Cloud,
    gaussians: np.ndarray,
    d: int,
    halves: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    block: np.ndarray,
) -> None:
    """block[bra row, ket row] += Σ over probes. halves[2 row + half] holds LANES probes' energies with a ket row."""
    for half in range(2):
        count = 0
        for entry in range(cloud.first[d], cloud.first[d + 1]):
            part = cloud.entries[entry].part
            for use in range(cloud.first_use[part], cloud.first_use[part + 1]):
                outer = pair.primitives.outer_weights[cloud.uses[use].outer_shell]
                for k in range(LANES):
                    weights[count, k] = 0.0
                    if half * LANES + k < len(gaussians):
                        chunk, lane = divmod(np.uint64(gaussians[half * LANES + k]), np.uint64(LANES))
                        node = np.uint64(pair.primitives.chunks[chunk].outer_node)
                        weights[count, k] = cloud.coefficients[chunk, entry, lane] * outer[node]
                rows[count] = cloud.uses[use].row
                count += 1
        for column in range(0, block.shape[1], WIDE):
            tile = table_rows(halves, load_wide(_EVEN_ROWS, 0) + (2.0 * column + half))
            for term in range(np.uint64(count)):
                at = (rows[term], column)
                store(block, at, add_weighted(load_wide(block, at), tile, weights, term))


@leaf
def _gather(pair: Pair, cloud: Cloud, gaussians: np.ndarray, line: tuple, probes: Probes) -> None:
    """The probes lie at line[0] + (their distance from A) line[1]. The last fills the spare lanes."""
    probes.sizes[:] = 0.0
    for k in range(WIDE):
        g = np.int64(gaussians[min(k, len(gaussians) - 1)])
        for axis in range(3):
            probes.place[axis, k] = line[0][axis] + pair.primitives.values[FROM_A, g] * line[1][axis]
        probes.place[3, k] = pair.primitives.values[EXPONENT, g]
        for degree in range(len(probes.sizes)):
            probes.sizes[degree] = max(
                probes.sizes[degree], cloud.degree_sizes[g // LANES, degree, g % LANES]
            )


@helper
def _placement(
    bra: np.ndarray, ket: np.ndarray, own_z: Triple, axes: tuple
) -> tuple[tuple[Triple, Triple], int]:
    """The bra's bond in the ket's frame, and which of its coordinates vanish."""
    offset = minus(triple(bra[0]), triple(ket[0]))
    (x, y, z), sine = in_frame(bra[0], ket[0], axes), dot(own_z, axes[0])
    rounding, place = PARALLEL * math.sqrt(dot(offset, offset)), ANYWHERE
    if abs(y) <= rounding:
        y, place = 0.0, IN_PLANE
        if abs(x) <= rounding and abs(sine) < PARALLEL:
            x, sine, place = 0.0, 0.0, ON_AXIS
    return ((x, y, z), (sine, 0.0, dot(own_z, axes[2]))), place


@kernel
def quartet(
    groups: Groups, pairs: np.ndarray, accuracy: float, smearing: float, tables: Tables
) -> np.ndarray:
    """[ket row, bra row], for the bra pairs[0] and the ket pairs[1]."""
    demand = _demand(groups, pairs[0], pairs[1], accuracy)
    bra = make_pair(groups, pairs[0, 0], pairs[0, 1], demand)
    cloud, top = expand(bra, tables.expansions), bra.max_la + bra.max_lb
    order, bra_charge = _ranked_gaussians(bra, cloud)
    if not len(order):
        return np.zeros((len(function_pairs(groups, pairs[1:])), bra.rows))
    demand = _demand(groups, pairs[1], pairs[0], accuracy / min(bra_charge, 1.0))
    ket = make_pair(groups, pairs[1, 0], pairs[1, 1], demand)
    source = make_source(ket.primitives, expand(ket, tables.expansions), top)

    bra_axes, ket_axes = shared_frames(bra.centers, ket.centers)
    line, place = _placement(bra.centers, ket.centers, bra_axes[2], ket_axes)
    turns, probes = (
        _turns(line[1][2], line[1][0], top),
        Probes(buffer(4, WIDE), np.zeros(top + 1), 0, top, smearing),
    )
    width = source.out.shape[1]
    block, energies, weights = buffer(bra.rows, width), buffer(width, WIDE), np.zeros((bra.rows, LANES))
    rows = np.zeros(bra.rows, np.uint32)
    for start in range(0, len(order), WIDE):
        gaussians = order[start : start + WIDE]
        _gather(bra, cloud, gaussians, line, probes)
        for d in range(power_count(probe(source, tables.rules, probes, place, accuracy * _TERM_SHARE))):
            _in_bra_frame(source.out, turns, d, energies)
            _add_derivative(
                bra, cloud, gaussians, d, energies.reshape(2 * width, LANES), weights, rows, block
            )
    block = rotated(bra.shell_pairs, rotations(tables.samples, top_l(bra), bra_axes), block, False)
    turn = rotations(tables.samples, top_l(ket), ket_axes)
    return rotated(ket.shell_pairs, turn, transposed(block, ket.rows), False)
