"""The Coulomb energy of a pair's rows with *probes*: derivatives of unit Gaussian charges, WIDE at a time.

Two Gaussians of exponents p and q at the distance X have the energy 2√(α/π) F_0(αX²), with 1/α = 1/p + 1/q. Its
derivatives R_tuv follow from R^n = (-2α)^n F_n by R^n_(t+1) = X R^(n+1)_t + t R^(n+1)_(t-1). Every term is screened by
Schwarz's inequality, sharpened where p and q are far apart.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.frames import Samples, make_samples
from slaterint.engine.pairs.hermite import Cloud, Expansions, make_expansions
from slaterint.engine.pairs.primitives import EXPONENT, FROM_A, Primitives
from slaterint.runtime.jit import helper, inline, leaf
from slaterint.runtime.simd import (
    LANES,
    STRIP,
    WIDE,
    buffer,
    fill_wide,
    lane_max,
    load,
    load_strip,
    load_wide,
    minimum,
    sqrt,
    store,
)
from slaterint.runtime.sorting import sort_descending
from slaterint.runtime.tiles import add_weighted, load_tile
from slaterint.special.boys import MAX_ORDER, boys, boys_table
from slaterint.special.harmonics import monomials
from slaterint.special.powers import POWERS_OF, plain_index, power_count

# If every probe has y = 0, or x = y = 0, in the pair's frame, then derivatives that are odd in those vanish.
ANYWHERE, IN_PLANE, ON_AXIS = range(3)
_VANISHING = np.array([0, 2, 3])
_PARITY = POWERS_OF[:, 0] % 2 + POWERS_OF[:, 1] % 2 * 2

_STEP = np.dtype([(name, np.uint32) for name in ("target", "source", "second_source", "axis", "factor")])
_ROW_LENGTH = LANES * WIDE + LANES  # the padding spreads the rows over the cache's sets
_BOYS_ROWS = 4 + np.arange(MAX_ORDER + 1)
_REDUCED = 3  # the row of α, after those of X
# The most that R^n may grow to, as (2α)^n. Gaussians so tight act as point charges, whatever their exponent.
_LARGEST_REDUCED = np.array([10 ** (280 / (order + 2)) for order in range(MAX_ORDER + 1)])


class Recurrence(NamedTuple):
    """steps[place] lists R_target = X_axis R_source + factor R_second_source, by degree."""

    steps: np.ndarray
    counts: np.ndarray  # [place, degree]: the steps up to that degree
    sums: np.ndarray  # the index of the product of two derivatives
    boys: np.ndarray


class Tables(NamedTuple):
    expansions: Expansions
    samples: Samples
    rules: Recurrence


class Probes(NamedTuple):
    place: np.ndarray  # rows x, y, z in the pair's frame, from A, and the exponent
    sizes: np.ndarray  # [degree]: the largest Coulomb norm that a derivative has, with its coefficient
    low: int  # the degrees that are wanted
    high: int
    smearing: float  # 1/ω² for the kernel erf(ωr)/r, or 0


class Source(NamedTuple):
    """A cloud made ready for probes, with its workspace."""

    primitives: Primitives
    cloud: Cloud
    ranked: np.ndarray  # [chunk]: the entries of each derivative, largest first
    largest: np.ndarray  # [chunk, degree]
    scratch: np.ndarray
    integrals: np.ndarray
    limits: np.ndarray
    parts: np.ndarray
    used: np.ndarray
    out: np.ndarray  # [derivative, row, probe]; the rows are padded to a multiple of WIDE


@functools.cache
def make_recurrence() -> Recurrence:
    powers = np.concatenate([monomials(degree) for degree in range(1, MAX_ORDER + 1)])
    axis = np.where(powers[:, 2] > 0, 2, np.where(powers[:, 0] > 0, 0, 1))
    step = np.eye(3, dtype=int)[axis]
    lower = [plain_index(*np.maximum(powers - times * step, 0).T) for times in range(3)]
    every = np.column_stack([*lower, axis, (powers * step).sum(axis=1) - 1])
    steps, counts = np.zeros((3, len(every)), _STEP), np.zeros((3, MAX_ORDER + 1), np.int64)
    for place, vanishing in enumerate(_VANISHING):
        kept = (powers[:, 0] % 2 + powers[:, 1] % 2 * 2) & vanishing == 0
        steps[place, : kept.sum()] = list(map(tuple, every[kept].tolist()))
        counts[place] = np.cumsum(np.bincount(powers[kept].sum(axis=1)))
    sums = plain_index(*(POWERS_OF.T[:, :, None] + POWERS_OF.T[:, None, :]))
    return Recurrence(steps, counts, np.ascontiguousarray(sums, np.uint16), boys_table())


def make_tables(max_l: int, max_probe_l: int = 0) -> Tables:
    return Tables(make_expansions(max_l), make_samples(max(max_l, max_probe_l)), make_recurrence())


@helper
def make_source(primitives: Primitives, cloud: Cloud, high: int) -> Source:
    """For probes of degree up to `high`."""
    chunks, degrees = cloud.degree_sizes.shape[:2]
    ranked, largest = np.zeros(cloud.sizes.shape, np.uint32), np.zeros((chunks, degrees))
    for chunk in range(chunks):
        for entry in range(len(cloud.entries)):  # neighbouring chunks have nearly the same order
            ranked[chunk, entry] = ranked[chunk - 1, entry] if chunk else entry
        for degree in range(degrees):
            largest[chunk, degree] = lane_max(load(cloud.degree_sizes, (chunk, degree)))
            for d in range(power_count(degree - 1), power_count(degree) if largest[chunk, degree] else 0):
                sort_descending(ranked[chunk, cloud.first[d] : cloud.first[d + 1]], cloud.sizes[chunk], 1)
    count, parts, rows = (
        power_count(high),
        len(cloud.first_use) - 1,
        (len(cloud.uses) + WIDE - 1) // WIDE * WIDE,
    )
    return Source(
        primitives,
        cloud,
        ranked,
        largest,
        buffer(4 + degrees + high, _ROW_LENGTH),
        buffer(power_count(degrees - 1 + high), _ROW_LENGTH),
        np.zeros((degrees, high + 1)),
        buffer(count * parts, WIDE).reshape(count, parts, WIDE),
        np.zeros((count, parts), np.uint8),
        buffer(count * rows, WIDE).reshape(count, rows, WIDE),
    )


@leaf
def _derivatives(
    source: Source, rules: Recurrence, chunk: int, probes: np.ndarray, smearing: float, place: int, order: int
) -> None:
    """integrals[tuv, WIDE k + probe] = R_tuv of Gaussian k, differentiated by that Gaussian's position."""
    values, scratch, out, steps = (
        source.primitives.values,
        source.scratch,
        source.integrals,
        rules.steps[place],
    )
    x, y, z, q = (
        load_wide(probes, 0) * -1.0,
        load_wide(probes, 1) * -1.0,
        load_wide(probes, 2),
        load_wide(probes, 3),
    )
    for k in range(LANES):
        p = values[EXPONENT, chunk * LANES + k]
        store(scratch, (0, k * WIDE), x)
        store(scratch, (1, k * WIDE), y)
        store(scratch, (2, k * WIDE), values[FROM_A, chunk * LANES + k] - z)
        store(
            scratch,
            (_REDUCED, k * WIDE),
            minimum(1.0 / (1.0 / q + (1 / p + smearing)), _LARGEST_REDUCED[order]),
        )
    across2 = x * x + y * y
    for column in range(0, LANES * WIDE, STRIP):
        along, reduced = load_strip(scratch, (2, column)), load_strip(scratch, (_REDUCED, column))
        boys(rules.boys, order, (along * along + across2) * reduced, scratch, _BOYS_ROWS, column)
        factor = sqrt(reduced * (4 / math.pi))
        for n in range(order + 1):
            store(scratch, (4 + n, column), load_strip(scratch, (4 + n, column)) * factor)
            factor *= reduced * -2.0
        for n in range(order, -1, -1):  # in place: R^n overwrites R^(n+1), from the highest degree down
            for s in range(rules.counts[place, order - n] - 1, -1, -1):
                step = steps[np.uint64(s)]
                value = load_strip(out, (step.source, column)) * load_strip(scratch, (step.axis, column))
                if step.factor:
                    value += load_strip(out, (step.second_source, column)) * step.factor
                store(out, (step.target, column), value)
            store(out, (0, column), load_strip(scratch, (4 + n, column)))


@inline
def _screen(
    source: Source, chunk: int, probes: Probes, scales: tuple[float, float], threshold: float
) -> tuple[int, int]:
    """Set the least size that matters for each two degrees. Returns the highest total and the probes' highest."""
    exponents, order, high = source.primitives.values[EXPONENT, chunk * LANES :], -1, -1
    softer = min(math.sqrt(scales[1] / exponents[0]), 1.0)
    tighter = min(math.sqrt(exponents[LANES - 1] / scales[0]), 1.0)
    first = 1.5 * math.sqrt(softer * tighter)
    for own in range(source.largest.shape[1]):
        factor = first
        for degree in range(probes.high + 1):
            weight = probes.sizes[degree] * min(factor, 1.0)
            source.limits[own, degree] = math.inf
            if source.largest[chunk, own] * weight > threshold:
                source.limits[own, degree] = threshold / weight
                order, high = max(order, own + degree), max(high, degree)
            factor *= 1.7 * tighter
        first *= 1.7 * softer
    return order, high


@leaf
def _add_chunk(
    source: Source, sums: np.ndarray, chunk: int, order: int, probes: Probes, vanishing: int
) -> None:
    cloud, ranked, integrals = source.cloud, source.ranked[chunk], source.integrals
    sizes, coefficients, entries = cloud.sizes[chunk], cloud.coefficients[chunk], cloud.entries
    for degree in range(probes.low, min(probes.high, order) + 1):
        for own in range(min(len(source.limits), order - degree + 1)):
            limit = source.limits[own, degree]
            if limit == math.inf:
                continue
            for d in range(np.uint64(power_count(own - 1)), np.uint64(power_count(own))):
                first = end = np.uint64(cloud.first[d])
                while end < np.uint64(cloud.first[d + np.uint64(1)]) and sizes[ranked[end]] > limit:
                    end += np.uint64(1)
                if end == first:
                    continue
                for h in range(np.uint64(power_count(degree - 1)), np.uint64(power_count(degree))):
                    if (_PARITY[h] ^ _PARITY[d]) & vanishing:
                        continue
                    tile, parts, used = load_tile(integrals, sums[d, h]), source.parts[h], source.used[h]
                    for rank in range(first, end):
                        part = entries[ranked[rank]].part
                        store(
                            parts,
                            part,
                            add_weighted(load_wide(parts, part), tile, coefficients, ranked[rank]),
                        )
                        used[part] = 1


@leaf
def _end_run(source: Source, node: int, low: int, high: int) -> None:
    cloud, weights = source.cloud, source.primitives.outer_weights
    for h in range(np.uint64(power_count(low - 1)), np.uint64(power_count(high))):
        parts, used, out = source.parts[h], source.used[h], source.out[h]
        for part in range(np.uint64(len(used))):
            if used[part]:
                value, used[part] = load_wide(parts, part), 0
                store(parts, part, fill_wide(0.0))
                for use in range(
                    np.uint64(cloud.first_use[part]), np.uint64(cloud.first_use[part + np.uint64(1)])
                ):
                    row = cloud.uses[use].row
                    store(
                        out,
                        row,
                        load_wide(out, row) + value * weights[cloud.uses[use].outer_shell, np.uint64(node)],
                    )


@leaf
def probe(source: Source, rules: Recurrence, probes: Probes, place: int, threshold: float) -> int:
    """Fill source.out, up to the degree that is returned. A derivative of degree n lacks the factor (-1)^n."""
    runs, filled, exponents = source.primitives.runs, probes.low - 1, load_wide(probes.place, 3)
    scales = -lane_max(exponents * -1.0), lane_max(exponents)
    for run in range(len(runs) - 1):
        reached = -1
        for chunk in range(runs[run], runs[run + 1]):
            order, high = _screen(source, chunk, probes, scales, threshold)
            if order >= 0:
                _derivatives(source, rules, chunk, probes.place, probes.smearing, place, order)
                _add_chunk(source, rules.sums, chunk, order, probes, _VANISHING[place])
                reached = max(reached, high)
        for h in range(power_count(filled), power_count(reached)):
            for row in range(source.out.shape[1]):
                store(source.out, (h, row), fill_wide(0.0))
        filled = max(filled, reached)
        _end_run(source, source.primitives.chunks[runs[run]].outer_node, probes.low, reached)
    return filled
