"""The functions and their first and second derivatives at points.

A function is Y R(r), where Y is a solid harmonic. With g = R'/r and the unit vector u,

    ∂i (Y R) = R ∂iY + g Y xi
    ∂i∂j (Y R) = R ∂i∂jY + g (xj ∂iY + xi ∂jY + δij Y) + (R'' - g) Y ui uj
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from slaterint.basis.real_form import Radial
from slaterint.engine.one_electron.angular import Harmonics, fill_harmonics, make_harmonics
from slaterint.engine.pairs.groups import POWERS, make_groups
from slaterint.runtime.jit import helper, inline, kernel, leaf
from slaterint.runtime.simd import (
    WIDE,
    Vector,
    buffer,
    fill_wide,
    load_wide,
    maximum,
    minimum,
    sqrt,
    store,
    where,
)
from slaterint.special.elementary import exp, log
from slaterint.special.powers import power_count

COMPONENTS = 1, 4, 10  # up to each order of derivative: the value; x, y, z; xx, xy, xz, yy, yz, zz
_R, _INVERSE, _LOG = 3, 4, 5  # the rows of an offset after x, y and z: r, 1/r (0 on the centre) and ln r
_VANISHED = 800.0  # exp(-ζr) is zero from here on, and the polynomial must not overflow
_CENTER = 1e-150  # bohr. A nearer point is on the centre, so that 1/r² cannot overflow
_Y00 = 0.5 / math.sqrt(math.pi)


class Functions(NamedTuple):
    """`Groups`, with each term as exp(-x) x^fraction Σ_j polynomial[j] x^j up to j = degree, where x = ζr."""

    center: np.ndarray
    first: np.ndarray
    l: np.ndarray
    function: np.ndarray
    first_term: np.ndarray
    zeta: np.ndarray
    log_zeta: np.ndarray
    fraction: np.ndarray  # 0 if n is whole
    degree: np.ndarray
    polynomial: np.ndarray


@functools.lru_cache(maxsize=4)
def make_functions(shells: tuple[Radial, ...]) -> tuple[Functions, Harmonics]:
    groups = make_groups(shells, ())[0]
    whole = np.where(groups.lowest % 1, 0, groups.lowest).astype(int)
    polynomial = np.take_along_axis(groups.polynomial, (np.arange(POWERS) - whole[:, None]) % POWERS, 1)
    functions = Functions(
        *(groups.center, groups.first, groups.l, groups.function, groups.first_term, groups.zeta),
        log_zeta=np.log(groups.zeta),
        fraction=groups.lowest - whole,
        degree=((polynomial != 0) * np.arange(POWERS)).max(axis=1),
        polynomial=polynomial,
    )
    return functions, make_harmonics(int(groups.l.max()))


@inline
def _term(functions: Functions, term: int, offset: np.ndarray) -> tuple[Vector, Vector, Vector]:
    """Its value and two derivatives by r. On the centre they are right wherever they are needed and finite."""
    zeta, power, degree = functions.zeta[term], functions.fraction[term], functions.degree[term]
    r = load_wide(offset, _R)
    x = minimum(r * zeta, _VANISHED)
    value, slope, curve = fill_wide(functions.polynomial[term, degree]), fill_wide(0.0), fill_wide(0.0)
    for j in range(degree - 1, -1, -1):
        curve = curve * x + slope * 2.0
        slope = slope * x + value
        value = value * x + functions.polynomial[term, j]
    if power:
        exponent = (load_wide(offset, _LOG) + functions.log_zeta[term]) * power - x
        decay = where(r > 0.0, exp(exponent), 0.0)
        inverse = load_wide(offset, _INVERSE) * (1 / zeta)
        rate = inverse * power - 1.0  # of the decay's logarithm
        curve += slope * rate * 2.0 + value * (rate * rate - inverse * inverse * power)
        slope += value * rate
    else:
        decay = exp(x * -1.0)
        curve += value - slope * 2.0
        slope -= value
    return value * decay, slope * decay * zeta, curve * decay * (zeta * zeta)


@inline
def _radial(functions: Functions, shell: int, offset: np.ndarray) -> tuple[Vector, Vector, Vector]:
    """R, R'/r and R''."""
    radial, slope, curve = fill_wide(0.0), fill_wide(0.0), fill_wide(0.0)
    for term in range(functions.first_term[shell], functions.first_term[shell + 1]):
        value, first, second = _term(functions, term, offset)
        radial, slope, curve = radial + value, slope + first, curve + second
    return radial, slope * load_wide(offset, _INVERSE), curve


@inline
def _first_order(
    functions: Functions,
    shell: int,
    offset: np.ndarray,
    angular: np.ndarray,
    out: np.ndarray,
    row: int,
    at: int,
) -> None:
    """out[:4, row + m, at:], from the solid harmonics and their gradients in `angular`."""
    radial, g, _ = _radial(functions, shell, offset)
    size = 2 * functions.l[shell] + 1
    if size == 1:
        store(out, (0, row, at), radial * _Y00)
        for axis in range(3 if len(out) > 1 else 0):
            store(out, (axis + 1, row, at), g * _Y00 * load_wide(offset, axis))
        return
    for m in range(size):
        harmonic = load_wide(angular, m)
        store(out, (0, row + m, at), radial * harmonic)
        if len(out) > 1:
            outward = g * harmonic
            for axis in range(3):
                turned = radial * load_wide(angular, (axis + 1) * size + m)
                store(out, (axis + 1, row + m, at), turned + outward * load_wide(offset, axis))


@leaf
def _second_order(
    functions: Functions,
    shell: int,
    offset: np.ndarray,
    angular: np.ndarray,
    out: np.ndarray,
    row: int,
    at: int,
) -> None:
    """out[4:, row + m, at:]."""
    radial, g, curve = _radial(functions, shell, offset)
    inverse, l = load_wide(offset, _INVERSE), functions.l[shell]
    g = where(inverse > 0.0, g, curve)  # its limit on the centre
    size = 2 * l + 1
    for m in range(size):
        harmonic, component = load_wide(angular, m) if l else fill_wide(_Y00), 4
        for i in range(3):
            for j in range(i, 3):
                xi, xj = load_wide(offset, i), load_wide(offset, j)
                total = (curve - g) * harmonic * (xi * inverse) * (xj * inverse)
                if i == j:
                    total += g * harmonic
                if l > 0:
                    along_i = load_wide(angular, (i + 1) * size + m)
                    along_j = load_wide(angular, (j + 1) * size + m)
                    total += g * (xj * along_i + xi * along_j)
                if l > 1:
                    total += radial * load_wide(angular, component * size + m)
                store(out, (component, row + m, at), total)
                component += 1


@helper
def _coordinates(points: np.ndarray) -> np.ndarray:
    """[axis, point] in whole vectors, which the last point fills."""
    width = -(-len(points) // WIDE) * WIDE
    coordinates = buffer(3, width)
    for k in range(width):
        for axis in range(3):
            coordinates[axis, k] = points[min(k, len(points) - 1), axis]
    return coordinates


@inline
def _fill_offset(
    coordinates: np.ndarray, at: int, centers: np.ndarray, group: int, offset: np.ndarray
) -> Vector:
    """Returns r²."""
    square = fill_wide(0.0)
    for axis in range(3):
        x = load_wide(coordinates, (axis, at)) - centers[group, axis]
        store(offset, axis, x)
        square += x * x
    return square


@kernel
def fill_values(
    functions: Functions,
    harmonics: Harmonics,
    rows: np.ndarray,
    points: np.ndarray,
    out: np.ndarray,
    start: int,
) -> None:
    """out[component, rows[shell] + m, start + point], but for the shells whose row is negative.

    Whole vectors are written, so `out` needs room for the points up to a multiple of WIDE.
    """
    top, coordinates = len(harmonics.first) - 2, _coordinates(points)
    offset, powers = buffer(_LOG + 1, WIDE), buffer(power_count(top), WIDE)
    angular = buffer(power_count(top) * (2 * top + 1), WIDE)
    for group in range(len(functions.center)):
        first, last = functions.first[group], functions.first[group + 1]
        wanted, real_n = False, False
        for shell in range(first, last):
            wanted |= rows[shell] >= 0
        for term in range(functions.first_term[first], functions.first_term[last]):
            real_n |= functions.fraction[term] != 0
        for at in range(0, len(points) if wanted else 0, WIDE):
            r, l = sqrt(_fill_offset(coordinates, at, functions.center, group, offset)), 0
            store(offset, _R, r)
            store(offset, _INVERSE, where(r > _CENTER, 1.0 / r, 0.0))
            if real_n:
                store(offset, _LOG, log(maximum(r, 1e-200)))
            for shell in range(first, last):
                if rows[shell] < 0:
                    continue
                if functions.l[shell] != l:
                    l = functions.l[shell]
                    fill_harmonics(harmonics, l, offset, powers, angular)
                _first_order(functions, shell, offset, angular, out, rows[shell], start + at)
                if len(out) > 4:
                    _second_order(functions, shell, offset, angular, out, rows[shell], start + at)
