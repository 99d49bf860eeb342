"""The primitives from which an element's functions are contracted.

They stand at even steps in ln r, each step a share of a primitive's width. n grows outwards, as it does in the atom:
narrow primitives need smaller coefficients for an orbital with nodes, and have shorter tails.
"""

import functools
import math

import numpy as np
from scipy.special import gammaln

from slaterint.basis import configurations, koga
from slaterint.basis.atoms import find_element

PLAIN, X2C, FINE = "plain", "x2c", "fine"  # the kinds of pool. The last is for correlation
RADII = np.exp(np.arange(-19.0, 5.0, 0.04))  # for one atom
WIDTHS = 0.04 * RADII
_STEPS = (0.66, 0.74, 0.70, 0.74, 0.72, 0.72)  # by period: in ln r, times √(n + 1/2)
_STEP_OF_FINE = 0.8
_STEP_OF_EMPTY = 0.95  # for an l that the atom does not occupy
_TIGHTEST = (2.0, 1.15, 0.55, 0.3)  # ζ over Z, for an occupied l
_NUCLEUS = 4e4  # the largest ζ that a Gaussian nucleus calls for


def number(symbol):
    return find_element(symbol).number


def period(symbol):
    return 1 + sum(number(symbol) > last for last in (2, 10, 18, 36, 54))


def occupied_counts(symbol):
    """For l = 0 to 4, the subshells that the atom's ground state fills, wholly or in part."""
    subshells = configurations.ground(find_element(symbol))
    return [sum(own == l for _, own in subshells) for l in range(5)]


def radial(primitives, radii):
    """[point, primitive]: the normalised radial functions, and their derivatives."""
    n, zeta = np.array(primitives, float).T
    r = np.asarray(radii)[:, None]
    values = np.exp((n + 0.5) * np.log(2 * zeta) - gammaln(2 * n + 1) / 2 + (n - 1) * np.log(r) - zeta * r)
    return values, values * ((n - 1) / r - zeta)


@functools.cache
def valence_radius(symbol):
    """<r> of the outermost Hartree-Fock orbital. Palladium lacks its 5s, and takes silver's."""
    blocks = koga.species()["Ag" if symbol == "Pd" else symbol, 0].blocks
    orbitals = [radial(block.shells, RADII)[0] @ own for block in blocks for own in block.orbitals.values()]
    return max(float(WIDTHS * RADII**3 @ orbital**2) for orbital in orbitals)


def _ladder(l, outer, inner, n_at, step):
    """From the mean radius `outer` to `inner`, with the step adjusted to end there."""
    logs = np.linspace(math.log(outer), math.log(inner), 200)
    widths = np.cumsum([math.sqrt(n_at(math.exp(x)) + 0.5) for x in logs]) * (logs[0] - logs[1])
    count = max(round((widths[-1] - widths[0]) / step), 1) + 1
    radii = np.exp(np.interp(np.linspace(widths[0], widths[-1], count), widths, logs))
    return [(n, (n + 0.5) / r) for r in radii for n in [max(round(n_at(r)), l + 1)]]


def _occupied(symbol, l, outer, kind):
    z, highest = number(symbol), max(min(period(symbol) + 1, 4), l + 1) + 3 * (kind == FINE)
    start = (l + 1.5) / (0.275 * _TIGHTEST[l] * z + 0.6)  # within it, n = l + 1

    def n_at(r):
        return min(l + 1 + (2.0 if kind == FINE else 1.1) * max(math.log(r / start) + 0.4, 0.0), highest)

    inner = (l + 1.5) / (_TIGHTEST[l] * z + (2.0 if kind == FINE else 1.0))
    return _ladder(l, outer, inner, n_at, _STEP_OF_FINE if kind == FINE else _STEPS[period(symbol) - 1])


def _empty(symbol, l, outer):
    z, size = number(symbol), valence_radius(symbol)
    if z <= 2:
        outer, inner = outer * (0.95, 0.75, 0.55)[l - 1], size * (0.35, 0.6, 0.85)[l - 1]
    elif z <= 18:
        outer = (outer, 0.8 * outer, 1.6 * size)[l - 2]
        inner = min(size * (0.33, 0.55, 0.95)[l - 2], (0.6 if z <= 10 else 0.33, 1.1, 2.5)[l - 2])
    else:
        outer, inner = outer * (1.0, 0.8, 0.6)[l - 2], (0.25, 0.45 if z < 53 else 0.25, 0.8)[l - 2]
    return _ladder(l, outer, inner, lambda _: l + 1, _STEP_OF_EMPTY * (1.2 if l == 4 else 1.0))


def _correlating(symbol, l, outer):
    """For an empty l. The functions that correlate are narrower than those that polarise."""
    size, rank = valence_radius(symbol), l - 1 - (number(symbol) > 2)
    outer, inner = min(outer, size * (2.4, 2.0, 1.7)[rank]), size * (0.3, 0.45, 0.65)[rank]
    inner = min(inner, 0.4) if l == 2 and number(symbol) > 12 else inner
    return _ladder(l, outer, inner, lambda r: min(l + 1 + 2 * math.log(r / inner), l + 3), _STEP_OF_EMPTY)


def _relativistic(z, l, zeta):
    """Tighter primitives, for the singularity that only the nucleus's size ends."""
    last = min(_NUCLEUS, z * (1.0 + (z / 2.2) ** 2, 1.0 + (z / 11) ** 2, z / 40, 0.0, 0.0)[l])
    found, ratio = [], 1.8
    while (zeta := zeta * ratio) < last * math.sqrt(ratio):
        found.append((l + 1, zeta))
        ratio = min(ratio * 1.13, 2.7)
    return found


@functools.cache
def pool(symbol, kind):
    """For each l, the (n, zeta) from the outermost to the tightest."""
    z, outer, counts = number(symbol), 1.9 + 1.15 * valence_radius(symbol), occupied_counts(symbol)
    found = []
    for l in range(4 if z <= 2 else 5):
        is_occupied = counts[l] or (l == 1 and z > 2) or (l == 3 and z == 57)
        if is_occupied:
            own = _occupied(symbol, l, outer * (0.8 if l == 3 else 1), kind)
        else:
            own = (_correlating if kind == FINE else _empty)(symbol, l, outer)
        own += _relativistic(z, l, own[-1][1]) if kind == X2C and counts[l] else []
        found.append([(n, float(f"{zeta:.3g}")) for n, zeta in own])
    return found
