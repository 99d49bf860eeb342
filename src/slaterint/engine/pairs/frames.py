"""Frames with z along a bond, and the rotation of real harmonics from them to the laboratory."""

import functools
import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.pair import Pair
from slaterint.runtime.jit import helper, inline, leaf
from slaterint.special.harmonics import real_coefficients, real_solid_harmonics
from slaterint.special.powers import POWERS_OF, power_count

PARALLEL = 1e-14  # a smaller angle is rounding

Triple = tuple[float, float, float]


class Samples(NamedTuple):
    """A harmonic of degree l is Σ_m Y_lm Σ_k projectors[l, m, k] (its value in direction k)."""

    directions: np.ndarray
    projectors: np.ndarray
    harmonics: np.ndarray  # [l, m, monomial of degree l]


@functools.cache
def make_samples(max_l: int) -> Samples:
    count, size = 4 * max_l + 4, 2 * max_l + 1
    height, turn = (np.arange(count) + 0.5) / count, np.arange(count) * math.pi * (3 - math.sqrt(5))
    across = np.sqrt(1 - height**2)
    directions = np.column_stack([across * np.cos(turn), across * np.sin(turn), height])
    projectors, harmonics = np.zeros((max_l + 1, size, count)), np.zeros((max_l + 1, size, size * size))
    for l in range(max_l + 1):
        projectors[l, : 2 * l + 1] = np.linalg.pinv(real_solid_harmonics(l, directions))
        harmonics[l, : 2 * l + 1, : (l + 1) * (l + 2) // 2] = real_coefficients(l)
    return Samples(directions, projectors, harmonics)


@inline
def triple(row: np.ndarray) -> Triple:
    return row[0], row[1], row[2]


@inline
def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def minus(a: Triple, b: Triple) -> Triple:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def unit(a: Triple) -> Triple:
    length = math.sqrt(dot(a, a))
    return a[0] / length, a[1] / length, a[2] / length


@leaf
def frame(z: Triple, toward_y: Triple) -> tuple[Triple, Triple, Triple]:
    """Axes x, y, z. A zero z gives the laboratory's, and a `toward_y` that is along z leaves y to chance."""
    if not dot(z, z):
        z = (0.0, 0.0, 1.0)
    x = cross(toward_y, z)
    if dot(x, x) <= 0.25 * dot(toward_y, toward_y):
        x = cross((0.0, 1.0, 0.0) if abs(z[1]) < 0.7 else (1.0, 0.0, 0.0), z)
    x = unit(x)
    return x, cross(z, x), z


@helper
def shared_frames(
    bra: np.ndarray, ket: np.ndarray
) -> tuple[tuple[Triple, Triple, Triple], tuple[Triple, Triple, Triple]]:
    """From two `pair_centers`. The y axis is normal to both bonds, and to the offset too if that is possible."""
    own, other, offset = triple(bra[2]), triple(ket[2]), minus(triple(bra[0]), triple(ket[0]))
    if not dot(other, other):
        other = own if dot(own, own) else unit(offset) if dot(offset, offset) > 1e-200 else (0.0, 0.0, 1.0)
    if not dot(own, own):
        own = other
    normal = cross(other, own)
    if dot(normal, normal) < PARALLEL**2:
        normal = cross(other, offset)
    axes = frame(other, normal)
    return frame(own, axes[1]), axes


@inline
def in_frame(point: np.ndarray, origin: np.ndarray, axes: tuple[Triple, Triple, Triple]) -> Triple:
    offset = minus(triple(point), triple(origin))
    return dot(offset, axes[0]), dot(offset, axes[1]), dot(offset, axes[2])


@helper
def rotations(samples: Samples, max_l: int, axes: tuple[Triple, Triple, Triple]) -> np.ndarray:
    """[l, m, m']: harmonic m of the laboratory is Σ_m' of these times harmonic m' of the frame."""
    result, powers = np.zeros((max_l + 1, 2 * max_l + 1, 2 * max_l + 1)), np.zeros((3, max_l + 1))
    for k in range(len(samples.directions)):
        for axis in range(3):
            value = dot(triple(samples.directions[k]), (axes[0][axis], axes[1][axis], axes[2][axis]))
            powers[axis, 0] = 1.0
            for n in range(max_l):
                powers[axis, n + 1] = powers[axis, n] * value
        for l in range(max_l + 1):
            first = power_count(l - 1)
            for m in range(2 * l + 1):
                value = 0.0
                for n in range(first, power_count(l)):
                    monomial = (
                        powers[0, POWERS_OF[n, 0]] * powers[1, POWERS_OF[n, 1]] * powers[2, POWERS_OF[n, 2]]
                    )
                    value += samples.harmonics[l, m, n - first] * monomial
                for own in range(2 * l + 1):
                    result[l, m, own] += value * samples.projectors[l, own, k]
    return result


@leaf
def add_multiple(factor: float, source: np.ndarray, target: np.ndarray) -> None:
    for k in range(np.uint64(len(target))):
        target[k] += factor * source[k]


@helper
def rotated(shell_pairs: np.ndarray, turn: np.ndarray, block: np.ndarray, back: bool) -> np.ndarray:
    """block[row of a pair, column], from its frame to the laboratory, or `back`."""
    for on_a in (True, False):
        result = np.zeros(block.shape)
        for s in range(len(shell_pairs)):
            l, size_b, first = (
                shell_pairs[s].la if on_a else shell_pairs[s].lb,
                2 * shell_pairs[s].lb + 1,
                shell_pairs[s].row,
            )
            stride = size_b if on_a else 1
            for row in range((2 * shell_pairs[s].la + 1) * size_b):
                m = row // size_b if on_a else row % size_b
                for other in range(2 * l + 1):
                    factor = turn[l, other, m] if back else turn[l, m, other]
                    add_multiple(factor, block[first + row + (other - m) * stride], result[first + row])
        block = result
    return block


@helper
def transposed(block: np.ndarray, columns: int) -> np.ndarray:
    """Of the first `columns` only."""
    result = np.zeros((columns, len(block)))
    for row in range(np.uint64(len(block))):
        for column in range(np.uint64(columns)):
            result[column, row] = block[row, column]
    return result


@inline
def top_l(pair: Pair) -> int:
    return max(pair.max_la, pair.max_lb)
