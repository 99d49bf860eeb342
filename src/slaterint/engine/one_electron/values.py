"""The functions and their gradients at points."""

import math

import numpy as np

from slaterint.engine.one_electron.angular import Harmonics, fill_harmonics
from slaterint.engine.pairs.groups import Groups
from slaterint.engine.pairs.needs import length
from slaterint.runtime.jit import inline, kernel, leaf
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

_R, _INVERSE, _LOG = 3, 4, 5  # the rows of an offset after x, y and z: r, 1/r (0 on the centre) and ln r
_VANISHED = 800.0  # exp(-ζr) is zero from here on, and the polynomial must not overflow


@inline
def _term(groups: Groups, term: int, r: Vector, inverse: Vector, log_r: Vector) -> tuple[Vector, Vector]:
    """Its value and its derivative by r. On the centre they are right wherever they are needed and finite."""
    zeta, lowest, polynomial = groups.zeta[term], groups.lowest[term], groups.polynomial[term]
    x, value, slope = minimum(r * zeta, _VANISHED), fill_wide(0.0), fill_wide(0.0)
    for j in range(length(polynomial) - 1, -1, -1):
        value, slope = value * x + polynomial[j], slope * x + value
    slope -= value
    whole = math.floor(lowest)
    if lowest != whole:
        decay = where(r > 0.0, exp((log_r + math.log(zeta)) * lowest - x), 0.0)
        slope += value * inverse * (lowest / zeta)
    else:
        decay = exp(x * -1.0)
        for _ in range(whole):
            value, slope = value * x, slope * x + value
    return value * decay, slope * decay * zeta


@leaf
def _shell(groups: Groups, shell: int, offset: np.ndarray, angular: np.ndarray, out: np.ndarray) -> None:
    """out[derivative, m, point], from the solid harmonics and their gradients in `angular`."""
    r, inverse, size = load_wide(offset, _R), load_wide(offset, _INVERSE), 2 * groups.l[shell] + 1
    radial, slope = fill_wide(0.0), fill_wide(0.0)
    for term in range(groups.first_term[shell], groups.first_term[shell + 1]):
        value, derivative = _term(groups, term, r, inverse, load_wide(offset, _LOG))
        radial, slope = radial + value, slope + derivative
    slope *= inverse
    for m in range(size):
        harmonic = load_wide(angular, m)
        store(out, (0, m), harmonic * radial)
        for axis in range(len(out) - 1):
            turned = load_wide(angular, (axis + 1) * size + m) * radial if size > 1 else fill_wide(0.0)
            store(out, (axis + 1, m), turned + harmonic * slope * load_wide(offset, axis))


@kernel
def fill_values(
    groups: Groups, harmonics: Harmonics, points: np.ndarray, start: int, stop: int, out: np.ndarray
) -> None:
    top, components = len(harmonics.first) - 2, len(out)
    offset, powers = buffer(_LOG + 1, WIDE), buffer(power_count(top), WIDE)
    angular, shell_values = (
        buffer(power_count(top) * (2 * top + 1), WIDE),
        np.zeros((components, 2 * top + 1, WIDE)),
    )
    for group in range(len(groups.center)):
        for first in range(start, stop, WIDE):
            count, l = min(WIDE, stop - first), -1
            for k in range(count):
                for axis in range(3):
                    offset[axis, k] = points[first + k, axis] - groups.center[group, axis]
            x, y, z = load_wide(offset, 0), load_wide(offset, 1), load_wide(offset, 2)
            r = sqrt(x * x + y * y + z * z)
            store(offset, _R, r)
            store(offset, _INVERSE, where(r > 0.0, 1.0 / r, 0.0))
            store(offset, _LOG, log(maximum(r, 1e-200)))
            for shell in range(groups.first[group], groups.first[group + 1]):
                if groups.l[shell] != l:
                    l = groups.l[shell]
                    fill_harmonics(harmonics, l, offset, powers, angular)
                _shell(groups, shell, offset, angular, shell_values)
                for component in range(components):
                    for m in range(2 * l + 1):
                        row = groups.function[shell] + m
                        if count == WIDE:
                            store(out, (component, row, first), load_wide(shell_values, (component, m)))
                        for k in range(count % WIDE):
                            out[component, row, first + k] = shell_values[component, m, k]
