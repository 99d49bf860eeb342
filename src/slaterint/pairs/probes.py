"""The Coulomb interaction of a pair with *probes*: unit charges, point-like or Gaussian, and their derivatives.

A point probe gives the potential, its derivatives the field and field gradient; Gaussian probes are
auxiliary functions, or the Gaussians of another pair. Each probe has one lane of a strip.
"""

import numpy as np

from slaterint.jit import helper, inline, kernel, leaf
from slaterint.pairs.frames import monomial_rotation
from slaterint.pairs.groups import Groups, function_pairs
from slaterint.pairs.pair import Pair, expand, make_pair, rotate_rows
from slaterint.pairs.primitives import EXPONENT, FROM_A, FROM_B
from slaterint.pairs.tables import Tables
from slaterint.special.boys import MAX_ORDER, gaussian_potential, hermite_count, hermite_index, workspace_rows
from slaterint.special.simd import LANES, STRIP, buffer, fill_strip, load_strip, store, where

# The rows of a strip of probes. SPREAD is 1/exponent, and zero for a point.
X, Y, Z, NEAR_B, SPREAD = range(5)
_STRIPS_AT_ONCE = 4  # they share the expansion of each chunk


@inline
def place_probe(pair: Pair, x: float, y: float, z: float, strips: np.ndarray, probe: int) -> None:
    """Write a position in the pair's frame, from the nearer centre so that a probe on it stays exactly there."""
    centers, frame, strip, lane = pair.centers, pair.frame, strips[probe // STRIP], probe % STRIP
    to_a = (x - centers[0, 0]) ** 2 + (y - centers[0, 1]) ** 2 + (z - centers[0, 2]) ** 2
    to_b = (x - centers[1, 0]) ** 2 + (y - centers[1, 1]) ** 2 + (z - centers[1, 2]) ** 2
    near = int(to_b < to_a)
    x, y, z = x - centers[near, 0], y - centers[near, 1], z - centers[near, 2]
    for axis in range(3):
        strip[axis, lane] = -(frame[axis, 0] * x + frame[axis, 1] * y + frame[axis, 2] * z)
    strip[NEAR_B, lane] = near


@helper
def place_probes(pair: Pair, probes: np.ndarray) -> np.ndarray:
    """Rows (x, y, z, spread) as strips in the pair's frame. The last probe fills the spare lanes."""
    count = (len(probes) + STRIP - 1) // STRIP
    strips = buffer(count, 5 * STRIP).reshape(count, 5, STRIP)
    for probe in range(count * STRIP):
        given = probes[min(probe, len(probes) - 1)]
        place_probe(pair, given[0], given[1], given[2], strips, probe)
        strips[probe // STRIP, SPREAD, probe % STRIP] = given[3]
    return strips


@leaf
def chunk_potentials(
    values: np.ndarray, boys: np.ndarray, chunk: int, order: int, strip: np.ndarray, out: np.ndarray
) -> None:
    """out[k workspace_rows(order) + h]: derivative h of the interaction of the chunk's Gaussian k with a strip."""
    spread = load_strip(strip, SPREAD)
    all_points = strip[SPREAD, 0] == 0
    for k in range(LANES):
        at = chunk * LANES + k
        exponent = fill_strip(values[EXPONENT, at])
        if not all_points:
            exponent = exponent / (exponent * spread + 1.0)
        z = load_strip(strip, Z) + where(
            load_strip(strip, NEAR_B) > 0.5, values[FROM_B, at], values[FROM_A, at]
        )
        x, y = load_strip(strip, X), load_strip(strip, Y)
        gaussian_potential(boys, order, exponent, 1.0, x, y, z, out, k * workspace_rows(order))


@leaf
def add_chunk(
    pair: Pair,
    powers: np.ndarray,
    degree: int,
    potentials: np.ndarray,
    order: int,
    derivative: int,
    out: np.ndarray,
) -> None:
    """out[row] += Σ coefficient potential, over the expanded chunk up to `degree`, for one probe derivative."""
    t, u, v = powers[derivative, 0], powers[derivative, 1], powers[derivative, 2]
    stride, coefficients = workspace_rows(order), pair.coefficients
    for h in range(hermite_count(degree)):
        at = hermite_index(powers[h, 0] + t, powers[h, 1] + u, powers[h, 2] + v)
        end = np.uint64(pair.first[h + 1])
        # Two rows at a time keep the multipliers busier than the loads. An odd last row is done twice over.
        for one in range(np.uint64(pair.first[h]), end, np.uint64(2)):
            two = min(one + np.uint64(1), end - np.uint64(1))
            sum_one, sum_two = load_strip(out, pair.row[one]), load_strip(out, pair.row[two])
            for k in range(LANES):
                potential = load_strip(potentials, k * stride + at)
                sum_one += potential * coefficients[one, k]
                sum_two += potential * coefficients[two, k]
            store(out, pair.row[one], sum_one)
            store(out, pair.row[two], sum_two)


@helper
def _interactions(pair: Pair, tables: Tables, strips: np.ndarray, degree: int) -> np.ndarray:
    """[strip, derivative of one degree, row, lane], in the pair's frame."""
    first, count = hermite_count(degree - 1), (degree + 1) * (degree + 2) // 2
    out = buffer(len(strips) * count * pair.rows, STRIP).reshape(len(strips), count, pair.rows, STRIP)
    potentials = buffer(LANES * workspace_rows(pair.order[0] + degree), STRIP)
    for chunk in range(pair.chunks):
        top = expand(pair, tables, chunk, MAX_ORDER)
        for strip in range(len(strips)):
            chunk_potentials(pair.values, tables.boys, chunk, top + degree, strips[strip], potentials)
            for j in range(count):
                add_chunk(pair, tables.powers, top, potentials, top + degree, first + j, out[strip, j])
    return out


@kernel
def probe_blocks(
    groups: Groups,
    tables: Tables,
    pairs: np.ndarray,
    accuracy: float,
    singularity: int,
    probes: np.ndarray,
    degree: int,
    components: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Function pairs, and their interactions [strip, component, row, lane] with rows (x, y, z, spread).

    components[c] holds the coefficients of the derivatives of one `degree` by the probe's position.
    """
    indices = function_pairs(groups, pairs)
    strip_count, first = (len(probes) + STRIP - 1) // STRIP, hermite_count(degree - 1)
    out = np.zeros((strip_count, len(components), len(indices), STRIP))
    row = 0
    for k in range(len(pairs)):
        pair = make_pair(groups, tables, pairs[k, 0], pairs[k, 1], accuracy, singularity)
        rotation, strips = monomial_rotation(tables, pair.frame, degree), place_probes(pair, probes)
        for start in range(0, strip_count if pair.chunks else 0, _STRIPS_AT_ONCE):
            local = _interactions(pair, tables, strips[start : start + _STRIPS_AT_ONCE], degree)
            for strip in range(len(local)):
                for c in range(len(components)):
                    block = out[start + strip, c, row : row + pair.rows]
                    for j in range(local.shape[1]):
                        factor = 0.0
                        for i in range(local.shape[1]):
                            factor += components[c, i] * rotation[first + i, first + j]
                        factor *= -1 if degree % 2 else 1  # the derivatives were by the Gaussians' positions
                        for r in range(pair.rows):
                            store(block, r, load_strip(block, r) + load_strip(local, (strip, j, r)) * factor)
                    rotate_rows(pair, block, False)
        row += pair.rows
    return indices, out
