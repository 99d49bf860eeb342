"""The sums over a line's Gaussians from which its energy with WIDE *probes*, or other Gaussians, follows.

Unit charges of exponents p and q at the distance X have the energy φ_0 = 2√(α/π) F_0(αX²), with 1/α = 1/p + 1/q + 1/ω²
for the kernel erf(ωr)/r. Its derivatives hold φ_n = 2√(α/π) (-2α)^n F_n. Since (e·∇)^m φ_0 = (e·X)^m φ_m, and e·X is
the same for all the Gaussians of a line, a function of order m needs only a few sums of φ_n times a power of the
height. Each is a *column*.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.two_electron.lines import EXPONENT, HEIGHT, Line
from slaterint.engine.two_electron.products import add_narrow_products, add_products
from slaterint.runtime.jit import helper, inline, leaf
from slaterint.runtime.simd import (
    LANES,
    WIDE,
    Vector,
    any_lane,
    buffer,
    fill_wide,
    lane_max,
    load_wide,
    maximum,
    minimum,
    sqrt,
    store,
    where,
)
from slaterint.special.boys import MAX_ORDER, ODD_INVERSES, table_end, tabulated

X, Y, Z, PROBE_EXPONENT = range(4)  # the rows of a batch of probes

# Column c sums φ_(m + shift) times factor number `factor`, for least_m <= m <= most_m. It serves the probes'
# derivatives from `degree` on.
COLUMN = np.dtype([(name, np.int64) for name in ("shift", "factor", "least_m", "most_m", "degree")])

_SQUARE = WIDE * WIDE
_ROW_LENGTH = _SQUARE + LANES  # the padding spreads the rows over the cache's sets
# The most that φ_n may grow to, as (2α)^n. Gaussians so tight act as point charges, whatever their exponent.
_LARGEST_REDUCED = np.array([10 ** (280 / (order + 2)) for order in range(MAX_ORDER + 1)])
# Derivative n of φ_0 is at most _NEAR[n] √α (2α)^(n/2), and at most _FAR[n]/X^(n + 1).
_NEAR = np.array([1.13 * math.sqrt(math.factorial(n) / (n + 1)) for n in range(MAX_ORDER + 1)])
_FAR = np.array([float(math.prod(range(1, 2 * n, 2))) for n in range(MAX_ORDER + 1)])
_MULTIPOLE_RANGE = 6.0  # in half lengths of the line. From there WIDE point charges match it to (1/12)^WIDE


class Kernel(NamedTuple):
    boys: np.ndarray
    smearing: float  # 1/ω², or 0 for 1/r
    threshold: float  # a block's share in a column is left out below it


class Probes(NamedTuple):
    """Factor k of the columns is w^k, with w = offset + slope (the probe's height less the Gaussian's).

    If `imaginary` is not zero, it is added to w times i, and factors 2k - 1 and 2k are the two parts of w^k.
    """

    place: np.ndarray  # rows X to PROBE_EXPONENT, in the line's frame; then `offset`
    slope: float
    imaginary: float
    sizes: np.ndarray  # [degree]: the most that the coefficients of the probes' derivatives add up to
    columns: np.ndarray


class Space(NamedTuple):
    phi: np.ndarray  # [n, WIDE Gaussian + probe]
    factors: np.ndarray
    tile: np.ndarray
    bounds: np.ndarray
    counts: np.ndarray  # [m, column]: how many functions matter
    sums: np.ndarray  # [function, WIDE column + probe]: the result


@helper
def make_space(functions: int, columns: int) -> Space:
    return Space(
        buffer(MAX_ORDER + 1, _ROW_LENGTH),
        buffer(MAX_ORDER + 1, _ROW_LENGTH),
        buffer(WIDE, WIDE),
        np.zeros(MAX_ORDER + 1),
        np.zeros((MAX_ORDER + 1, columns), np.int64),
        buffer(functions + 1, columns * WIDE),
    )


@leaf
def fill_phi(gaussians: np.ndarray, place: np.ndarray, kernel: Kernel, order: int, phi: np.ndarray) -> None:
    """Up to that order, between the Gaussians of a block and the probes."""
    x, y, z = load_wide(place, X), load_wide(place, Y), load_wide(place, Z)
    across, softness = x * x + y * y, 1.0 / load_wide(place, PROBE_EXPONENT) + kernel.smearing
    reduced = prefactor = softness
    for g in range(WIDE):
        if not g or gaussians[EXPONENT, g] != gaussians[EXPONENT, g - 1]:
            reduced = minimum(1.0 / (softness + 1 / gaussians[EXPONENT, g]), _LARGEST_REDUCED[order])
            prefactor = sqrt(reduced * (4 / math.pi))
        along = z - gaussians[HEIGHT, g]
        square, end, at = along * along + across, table_end(order), g * WIDE
        argument = square * reduced
        if not any_lane(argument < end + 1e-9):  # point charges, to the last digit
            inverse = 1.0 / square
            far = sqrt(inverse)
            for n in range(np.uint64(order + 1)):
                store(phi, (n, at), far)
                far *= inverse * (-1.0 - 2 * n)
            continue
        outside, bounded, factor = argument > end, minimum(argument, end), prefactor
        value, decay = tabulated(kernel.boys, order, bounded)
        for n in range(order, 0, -1):
            store(phi, (n, at), value)
            value = (bounded * 2.0 * value + decay) * ODD_INVERSES[np.uint64(n - 1)]
        store(phi, (0, at), value)
        for n in range(np.uint64(order + 1)):
            store(phi, (n, at), load_wide(phi, (n, at)) * factor)
            factor *= reduced * -2.0
        if any_lane(outside):
            inverse = 1.0 / where(outside, square, 1.0)
            far = sqrt(inverse)
            for n in range(np.uint64(order + 1)):
                store(phi, (n, at), where(outside, far, load_wide(phi, (n, at))))
                far *= inverse * (-1.0 - 2 * n)


@leaf
def _fill_factors(gaussians: np.ndarray, probes: Probes, top: int, factors: np.ndarray) -> None:
    for g in range(WIDE):
        w = (load_wide(probes.place, Z) - gaussians[HEIGHT, g]) * probes.slope + load_wide(
            probes.place, PROBE_EXPONENT + 1
        )
        real, imaginary = w, fill_wide(probes.imaginary)
        if probes.imaginary:
            for k in range(1, top + 1, 2):
                store(factors, (k, g * WIDE), real)
                store(factors, (k + 1, g * WIDE), imaginary)
                real, imaginary = (
                    real * w - imaginary * probes.imaginary,
                    real * probes.imaginary + imaginary * w,
                )
        else:
            for k in range(1, top + 1):
                store(factors, (k, g * WIDE), real)
                real *= w


@inline
def _least(values: Vector) -> float:
    return -lane_max(values * -1.0)


@leaf
def _nearest(gaussians: np.ndarray, place: np.ndarray) -> float:
    """The square of the least distance from a probe to the stretch that a block takes up."""
    x, y, z, heights = (
        load_wide(place, X),
        load_wide(place, Y),
        load_wide(place, Z),
        load_wide(gaussians, HEIGHT),
    )
    along = maximum(maximum(z - lane_max(heights), _least(heights) - z), 0.0)
    return _least(x * x + y * y + along * along)


@leaf
def _screen(
    line: Line, block: int, probes: Probes, kernel: Kernel, scale: float, space: Space
) -> tuple[int, int]:
    """Fill `counts` for a block's integrals times `scale`. Returns the highest order and factor, or -1."""
    gaussians, sizes, ranked, bounds = (
        line.gaussians[block],
        line.sizes[block],
        line.ranked[block],
        space.bounds,
    )
    softness = 1 / lane_max(load_wide(gaussians, EXPONENT)) + 1 / lane_max(
        load_wide(probes.place, PROBE_EXPONENT)
    )
    near, far = (
        1 / math.sqrt(softness + kernel.smearing),
        1 / math.sqrt(_nearest(gaussians, probes.place) + 1e-30),
    )
    near_power, far_power = near * scale, far * scale
    for n in range(len(line.first) + len(probes.sizes) - 2):
        bounds[n] = min(_NEAR[n] * near_power, _FAR[n] * far_power)
        near_power, far_power = near_power * near * math.sqrt(2), far_power * far
    order = top = -1
    for m in range(len(line.first) - 1):
        for c in range(len(probes.columns)):
            column, reach, count = probes.columns[c], 0.0, line.first[m + 1] - line.first[m]
            for degree in range(
                column.degree, len(probes.sizes) if column.least_m <= m <= column.most_m else 0
            ):
                reach = max(reach, probes.sizes[degree] * bounds[m + degree])
            low = 0
            while low < count:  # bisection
                middle = (low + count) // 2
                if sizes[ranked[line.first[m] + middle]] * reach > kernel.threshold:
                    low = middle + 1
                else:
                    count = middle
            space.counts[m, c] = count
            if count:
                order, top = max(order, m + column.shift), max(top, column.factor)
    return order, top


@leaf
def _sees_multipoles(line: Line, probes: Probes, kernel: Kernel, space: Space) -> bool:
    """Whether the probes are far from the line, and outside all its Gaussians."""
    heights, nearest = line.gaussians[-1, HEIGHT], _nearest(line.gaussians[-1], probes.place)
    if not line.has_multipoles or nearest < (_MULTIPOLE_RANGE / 2 * (heights[0] - heights[-1])) ** 2:
        return False
    softness = 1 / _least(load_wide(probes.place, PROBE_EXPONENT)) + kernel.smearing
    for block in range(len(line.gaussians) - 1):
        argument = nearest / (softness + 1 / _least(load_wide(line.gaussians[block], EXPONENT)))
        # What F_n differs by from its asymptote is about exp(-T) T^n/n!, which is below exp(-T/2) 2^n.
        scale = math.exp(-argument / 2) * 2.0 ** (len(line.first) + len(probes.sizes) - 3)
        if _screen(line, block, probes, kernel, scale, space)[0] >= 0:
            return False
    return True


@inline
def _clear(probes: Probes, space: Space) -> None:
    for f in range(len(space.sums)):
        for c in range(len(probes.columns)):
            store(space.sums, (f, c * WIDE), fill_wide(0.0))


@inline
def _add_block(line: Line, block: int, probes: Probes, space: Space, narrow: bool) -> None:
    for m in range(len(line.first) - 1):
        for c in range(len(probes.columns)):
            count = space.counts[m, c]
            if count:
                column, functions = (
                    probes.columns[c],
                    line.ranked[block, line.first[m] : line.first[m] + count],
                )
                for g in range(WIDE):
                    value = load_wide(space.phi, (m + column.shift, g * WIDE))
                    if column.factor:
                        value *= load_wide(space.factors, (column.factor, g * WIDE))
                    store(space.tile, g, value)
                if narrow:
                    add_narrow_products(line.coefficients[block], functions, space.tile, space.sums, c * WIDE)
                else:
                    add_products(line.coefficients[block], functions, space.tile, 0, space.sums, c * WIDE)


@leaf
def probe(line: Line, probes: Probes, kernel: Kernel, space: Space) -> bool:
    """Fill space.sums. Returns whether anything mattered."""
    last, found = len(line.gaussians) - 1, False
    for block in range(last, last + 1) if _sees_multipoles(line, probes, kernel, space) else range(last):
        order, top = _screen(line, block, probes, kernel, 1.0, space)
        if order < 0:
            continue
        if not found:
            _clear(probes, space)
        found = True
        fill_phi(line.gaussians[block], probes.place, kernel, order, space.phi)
        _fill_factors(line.gaussians[block], probes, top, space.factors)
        _add_block(line, block, probes, space, False)
    return found


@leaf
def probe_both(
    line: Line,
    probes: Probes,
    other: Line,
    fewer: Probes,
    kernel: Kernel,
    space: Space,
    counts: np.ndarray,
    narrow: bool,
) -> bool:
    """As `probe`, and for `other` functions of the same Gaussians, which need only the first of the columns.

    `counts` is a second one like the space's. If `narrow`, only the first LANES probes get their sums.
    """
    last, found = len(line.gaussians) - 1, False
    second = Space(space.phi, space.factors, space.tile, space.bounds, counts, space.sums)
    far = _sees_multipoles(line, probes, kernel, space) and _sees_multipoles(other, fewer, kernel, space)
    for block in range(last, last + 1) if far else range(last):
        own, more = (
            _screen(line, block, probes, kernel, 1.0, space),
            _screen(other, block, fewer, kernel, 1.0, second),
        )
        if max(own[0], more[0]) < 0:
            continue
        if not found:
            _clear(probes, space)
        found = True
        fill_phi(line.gaussians[block], probes.place, kernel, max(own[0], more[0]), space.phi)
        _fill_factors(line.gaussians[block], probes, max(own[1], more[1]), space.factors)
        _add_block(line, block, probes, space, narrow)
        _add_block(other, block, fewer, second, narrow)
    return found
