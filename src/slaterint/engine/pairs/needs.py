"""How fine the rule for a group's Gaussian transform must be at each exponent a.

A trapezoidal rule with step 2π/κ in ln a errs by the Fourier transform of its integrand at κ. The integrand is
analytic for |Im ln a| < π/2, and the transform comes from two saddle points on the edge of that strip, each
worth exp(-πκ/2) times the size of the weight there. For the function at radius r they lie where
a r² + ζ²/4a = κ:

- a ≈ ζ²/4κ gives an error that is smooth at the nucleus, and meets the whole of the other factor;
- a ≈ κ/r² gives a ripple of wave number 2ar, which integrates to nothing unless something sharp lies at that
  radius: the other nucleus, or the point of the operator.

These are estimates, not bounds. tools/sweep_one_electron.py measures the margin that they leave.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.groups import POWERS, Demand
from slaterint.runtime.jit import helper, inline, leaf

MIN_FREQUENCY = 4.0
MAX_LOG_EXPONENT = 84.0  # keeps the powers of a in the Coulomb recurrences finite
_MAX_PLACES = 160
_SAFETY = 4.0
_TAIL_SHARE = 0.01
_REACH = 0.7  # a sharp feature is felt by the ripples whose radius is within this factor of its own


class RadialSet(NamedTuple):
    """Radial functions on one centre, as `Radial` defines them."""

    l: np.ndarray
    zeta: np.ndarray
    polynomial: np.ndarray


# The other factor has one row for each shell, taken as peak (ζr/power)^power exp(power - ζr),
# times 1 + pole/r for the Laplacian of a cusp.
_ZETA, _PEAK, _POWER, _POLE, _EXPONENT, _VOLUME, _SMOOTHNESS = range(7)


class Needs(NamedTuple):
    """At ln a = place[i] the error is exp(size[i] - πκ/2) times the accuracy."""

    place: np.ndarray
    size: np.ndarray
    start: float
    end: float
    tail_size: float  # the same for the power law that follows the last place


@inline
def harmonic_peak(l: int) -> float:
    return math.sqrt((2 * l + 1) / (4 * math.pi))


@inline
def term_count(polynomial: np.ndarray) -> int:
    top = POWERS
    while top > 1 and not polynomial[top - 1]:
        top -= 1
    return top


@helper
def as_partner(shells: RadialSet) -> np.ndarray:
    partner = np.zeros((len(shells.l), 7))
    for shell in range(len(shells.l)):
        l, zeta, row = shells.l[shell], shells.zeta[shell], partner[shell]
        for k in range(term_count(shells.polynomial[shell])):
            if shells.polynomial[shell, k]:
                size, power = abs(shells.polynomial[shell, k]) * harmonic_peak(l) / zeta**l, max(k - 1 + l, 0)
                row[_SMOOTHNESS] = row[_SMOOTHNESS] or k + l + 2
                row[_PEAK] += size * (power / math.e) ** power
                row[_VOLUME] += size * 4 * math.pi * math.gamma(power + 3.0) / zeta**3
                row[_POWER] = power
        if l == 0 and shells.polynomial[shell, 0]:
            row[_POLE] = 1 / zeta
        row[_ZETA], row[_EXPONENT] = zeta, zeta * zeta / (2 + row[_POWER] * (8 + row[_POWER]))
    return partner


@helper
def constant_partner() -> np.ndarray:
    partner = np.zeros((1, 7))
    partner[0, _PEAK] = 1.0
    return partner


@leaf
def _fall(row: np.ndarray, distance: float) -> float:
    """The most that a partner is from `distance` outward, as a fraction of its peak."""
    power, y = row[_POWER], row[_ZETA] * distance
    return 1.0 if y <= power else (y / max(power, 1.0)) ** int(power) * math.exp(power - y)


@inline
def _gain(demand: Demand, wave_number: float) -> float:
    return min(wave_number, demand.sharpest) ** demand.singularity


@leaf
def _weight(polynomial: np.ndarray, top: int, u2: float) -> float:
    """A bound on the transform's weight on the edge of the strip, where exp(-u²) has size 1."""
    total, previous, current = 0.0, 0.0, 1 / math.sqrt(u2)
    for k in range(top):
        total += current * abs(polynomial[k])
        previous, current = current, (current + previous * k) * u2 * 2
    return total * 0.5 / math.sqrt(math.pi)


@leaf
def _smooth_error(
    shells: RadialSet, shell: int, row: np.ndarray, distance: float, demand: Demand, kappa: float, r: float
) -> tuple[float, float, float]:
    """The first saddle's error from radius r: the logarithm of its size, its decay, and d(decay)/dκ."""
    l, zeta, polynomial = shells.l[shell], shells.zeta[shell], shells.polynomial[shell]
    u2, angle, decay = max(kappa, zeta * r / 2), math.pi / 2, kappa * math.pi / 2
    if zeta * r > kappa:
        angle = math.asin(kappa / (zeta * r))
        decay = kappa * angle + math.sqrt((zeta * r) ** 2 - kappa * kappa)
    width = 1 / math.sqrt(zeta * zeta / (4 * u2) + row[_EXPONENT] / max(1.0, row[_ZETA] * (distance - r) / 2))
    size = _SAFETY * harmonic_peak(l) * _weight(polynomial, term_count(polynomial), u2) / demand.accuracy
    size *= row[_PEAK] * _fall(row, distance - r) * (1 + row[_POLE] / max(distance - r, width))
    size *= (r + width * math.sqrt(0.5 * (l + 1))) ** l * width**3 * _gain(demand, 1 / width)
    return math.log(size * math.pi**2 * math.sqrt(8 / kappa) + 1e-300), decay, angle


@leaf
def _smooth_frequency(
    shells: RadialSet, shell: int, partner: np.ndarray, distance: float, demand: Demand
) -> tuple[float, float]:
    """The κ that the first saddle asks for, by Newton's method, and the logarithm of its size with no decay."""
    zeta, kappa, undecayed = shells.zeta[shell], max(0.64 * math.log(1e4 / demand.accuracy), 8.0), 0.0
    for _ in range(6):
        step = -math.inf
        for j in range(len(partner)):
            # The error peaks where its own fall with r, which starts at κ/ζ, matches the partner's rise;
            # or nearer, by as far as the partner's power of r pushes it.
            gap = zeta * zeta - partner[j, _ZETA] ** 2
            r = distance if gap * distance * distance <= kappa * kappa else kappa / math.sqrt(gap)
            for fraction in (1.0, 0.75, 0.5):
                size, decay, slope = _smooth_error(
                    shells, shell, partner[j], distance, demand, kappa, r * fraction
                )
                step, undecayed = max(step, (size - decay) / slope), max(undecayed, size)
                if zeta * r * fraction < kappa:
                    break
        kappa = max(kappa + step, MIN_FREQUENCY)
        if -1.5 < step < 0.3 or kappa == MIN_FREQUENCY:
            break
    return kappa, undecayed


@leaf
def _sharp_features(
    partner: np.ndarray, distance: float, demand: Demand, a: float, r: float
) -> tuple[float, float]:
    """What a ripple at radius r, and a Gaussian at the nucleus, make of the partner times the operator."""
    ripple, smooth, wave2 = 0.0, 0.0, (2 * a * r) ** 2
    at_partner = r > _REACH * distance > 0
    for j in range(len(partner)):
        row = partner[j]
        own2, outward = row[_EXPONENT], _fall(row, distance - r / _REACH)
        width, fall = 1 / math.sqrt(a + own2), outward * _fall(row, r * _REACH - distance)
        peak = row[_PEAK] * (1 + row[_POLE] / max(distance, width))
        if at_partner:
            blur = 1 / math.sqrt(1 + wave2 / row[_ZETA] ** 2)
            gain = _gain(demand, math.sqrt(own2 + wave2))
            ripple = max(ripple, fall * row[_VOLUME] * blur ** int(row[_SMOOTHNESS]) * gain)
        if demand.singularity and (at_partner or r > _REACH * demand.clearance):
            wave = math.sqrt(wave2 + own2)
            smear = 1 / (1 + (wave / demand.sharpest) ** 2)
            ripple = max(ripple, fall * peak * 4 * math.pi * wave ** (demand.singularity - 3) * smear**2)
        smooth = max(smooth, outward * peak * math.pi**1.5 * width**3 * _gain(demand, 1 / width))
    return ripple, smooth


@helper
def estimate_needs(shells: RadialSet, partner: np.ndarray, distance: float, demand: Demand) -> Needs:
    count = len(shells.l)
    place, size, tops = (
        np.zeros(count + _MAX_PLACES),
        np.zeros(count + _MAX_PLACES),
        np.zeros(count, np.int64),
    )
    kappa, start, x, largest_zeta = 0.0, math.inf, math.inf, 0.0
    for shell in range(count):
        zeta2, tops[shell] = shells.zeta[shell] ** 2, term_count(shells.polynomial[shell])
        own, undecayed = _smooth_frequency(shells, shell, partner, distance, demand)
        place[shell], size[shell] = math.log(zeta2 / (2 * own)), own * math.pi / 2
        kappa, x, largest_zeta = max(kappa, own), min(x, place[shell]), max(largest_zeta, shells.zeta[shell])
        start = min(start, math.log(zeta2 / (4 * (undecayed + tops[shell] + 10))))

    found, tail_size, highest = count, 0.0, kappa
    while x < MAX_LOG_EXPONENT and found < len(place):
        a = math.exp(x)
        r, width = math.sqrt(kappa / a), 1 / math.sqrt(a)
        ripple, smooth = _sharp_features(partner, distance, demand, a, r)
        need, tail, pending = 0.0, 0.0, False
        for shell in range(count):
            l, u2 = shells.l[shell], shells.zeta[shell] ** 2 / (4 * a)
            if u2 > highest / 2:
                pending = True
                continue
            weight = (
                _weight(shells.polynomial[shell], tops[shell], u2)
                * harmonic_peak(l)
                * _SAFETY
                / demand.accuracy
            )
            at_nucleus = weight * smooth * (width * math.sqrt(0.5 * (l + 1))) ** l
            # The power law is harmless only where both factors are past their own scales.
            felt = 1.0 if u2 > 0.2 else 0.6 if r > _REACH * distance > 0 else 0.0
            need = max(need, weight * ripple * r**l * math.sqrt(8 * math.pi / kappa), at_nucleus * felt)
            tail = max(tail, at_nucleus)
        if need > 1:
            place[found], size[found], tail_size = x, math.log(need), math.log(max(tail, 1.0))
            found += 1
        elif tail < _TAIL_SHARE and 4 * a > largest_zeta**2 and not pending:
            break
        kappa = (
            highest if pending else max(math.log(max(need, 1.0)) * 2 / math.pi, 0.8 * kappa, MIN_FREQUENCY)
        )
        step = 1.0 if need > 1 or pending or r > _REACH * distance > 0 else 2.0
        for feature in (distance, demand.clearance):  # stop at the last place where each is felt
            last = math.log(kappa / a) - 2 * math.log(_REACH * feature + 1e-300)
            if 0.1 < last < step:
                step = last - 0.01
        x += step
    return Needs(place[:found], size[:found], start, min(x, MAX_LOG_EXPONENT), tail_size)
