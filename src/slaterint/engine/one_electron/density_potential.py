"""The potential of a density. Each pair is summed with its density matrix before any point is met."""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.one_electron.density_sums import (
    Polynomials,
    batch_potential,
    list_terms,
    make_polynomials,
)
from slaterint.engine.one_electron.kernels import CLEARANCE, select_points
from slaterint.engine.one_electron.sums import triangle
from slaterint.engine.pairs.frames import (
    Samples,
    frame,
    in_frame,
    make_samples,
    rotated,
    rotations,
    top_l,
    triple,
)
from slaterint.engine.pairs.groups import LOOSEST, Demand, Groups, function_pairs
from slaterint.engine.pairs.hermite import Expansions, contracted, expand, make_expansions
from slaterint.engine.pairs.job import check_finite, writable
from slaterint.engine.pairs.pair import Pair, make_pair, pair_centers
from slaterint.runtime.jit import helper, kernel
from slaterint.runtime.simd import LANES, WIDE, buffer
from slaterint.special.boys import boys_table

_TERM_SHARE = 3e-3  # of the accuracy, for each term that is dropped: a pair has a few hundred near the limit


@kernel
def row_weights(groups: Groups, pairs: np.ndarray, density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weight of each row in Σ density · potential, and each pair's first row."""
    weights, first = np.zeros(pairs[:, 2].sum()), np.zeros(len(pairs) + 1, np.int64)
    for k in range(len(pairs)):
        indices = function_pairs(groups, pairs[k : k + 1])
        for row in range(len(indices)):
            i, j = indices[row, 0], indices[row, 1]
            if i >= 0:
                weights[first[k] + row] = density[i, j] + (density[j, i] if i != j else 0.0)
        first[k + 1] = first[k] + len(indices)
    return weights, first


class _Tables(NamedTuple):
    expansions: Expansions
    samples: Samples
    polynomials: Polynomials
    boys: np.ndarray


@helper
def _add_pair(
    pair: Pair,
    weights: np.ndarray,
    accuracy: float,
    tables: _Tables,
    points: np.ndarray,
    chosen: np.ndarray,
    out: np.ndarray,
) -> None:
    axes, values = frame(triple(pair.centers[2]), (0.0, 0.0, 0.0)), pair.primitives.values
    in_pair_frame = rotated(pair.shell_pairs, rotations(tables.samples, top_l(pair), axes), weights, True)
    hermite = contracted(pair.primitives, expand(pair, tables.expansions), in_pair_frame)
    terms = list_terms(values, hermite, tables.polynomials, accuracy * _TERM_SHARE)
    rows = triangle(pair.max_la + pair.max_lb + 1, 0)
    place, work, sums = buffer(3, WIDE), buffer(rows + 1, LANES * WIDE), buffer(rows, WIDE)
    for start in range(0, len(chosen), WIDE):
        count = min(WIDE, len(chosen) - start)
        for k in range(count):
            place[0, k], place[1, k], place[2, k] = in_frame(points[chosen[start + k]], pair.centers[0], axes)
        batch_potential(values, terms, tables.boys, place, work, sums)
        for k in range(count):
            out[chosen[start + k]] += sums[0, k]


@kernel
def _potential(
    groups: Groups,
    pairs: np.ndarray,
    weights: np.ndarray,
    first: np.ndarray,
    accuracy: float,
    tables: _Tables,
    points: np.ndarray,
) -> np.ndarray:
    out = np.zeros(len(points))
    for k in range(len(pairs)):
        own, total = weights[first[k] : first[k + 1]], 0.0
        for weight in own:
            total += weight * weight
        for near in (False, True):
            chosen = select_points(pair_centers(groups, pairs[k, 0], pairs[k, 1]), points, near)[0]
            if len(chosen) and total:
                demand = Demand(
                    min(accuracy / math.sqrt(total), LOOSEST), 1, 0.0 if near else CLEARANCE, math.inf
                )
                pair = make_pair(groups, pairs[k, 0], pairs[k, 1], demand)
                _add_pair(pair, own.reshape(len(own), 1), accuracy, tables, points, chosen, out)
    return out


def potential_of_pairs(
    groups: Groups, pairs: np.ndarray, rows: tuple, accuracy: float, points: np.ndarray
) -> np.ndarray:
    groups, top = Groups(*map(writable, groups)), int(groups.l.max())
    tables = _Tables(make_expansions(top), make_samples(top), make_polynomials(2 * top), boys_table())
    weights, first = map(writable, rows)
    values = _potential(groups, writable(pairs), weights, first, accuracy, tables, writable(points))
    check_finite(values)
    return values
