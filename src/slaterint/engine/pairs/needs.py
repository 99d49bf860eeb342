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
from typing import Any, NamedTuple

import numpy as np

from slaterint.engine.pairs.groups import POWERS, Demand
from slaterint.runtime.jit import helper, inline, leaf

MIN_FREQUENCY = 4.0  # the saddle points describe nothing below it
MAX_LOG_EXPONENT = 84.0  # keeps the powers of a in the Coulomb recurrences finite
_MAX_PLACES = (
    160  # more than there are steps of 1 in ln a, from the most diffuse function to the largest exponent
)
_SAFETY = 4.0  # on every estimate, for the terms that a saddle point omits. The sweep's worst error is then below tol
_TAIL_SHARE = (
    0.01  # of the accuracy, for the last node: those that are left out add up to several times its size
)
_REACH = 0.7  # a sharp feature is felt by the ripples whose radius is within this factor of its own


class RadialSet(NamedTuple):
    """Terms of radial functions on one centre, as `Term` defines them. Each adds to one function, its `shell`."""

    shell_l: np.ndarray
    shell: np.ndarray
    l: np.ndarray
    zeta: np.ndarray
    lowest: np.ndarray
    polynomial: np.ndarray


# The other factor of a product has one record for each term, taken as peak (ζr/power)^power exp(power - ζr). If it
# grows toward its centre, as the Laplacian of a cusp does, there is a further factor 1 + (ζr)^-pole.
_PARTNER = np.dtype(
    [
        *((name, float) for name in ("zeta", "peak", "power", "pole")),
        ("exponent", float),  # of a Gaussian of the same extent
        ("volume", float),  # its integral
        ("smoothness", np.int64),  # its Fourier transform falls as this power
    ]
)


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
def length(polynomial: np.ndarray) -> int:
    top = POWERS
    while top > 1 and not polynomial[top - 1]:
        top -= 1
    return top


@helper
def as_partner(terms: RadialSet) -> np.ndarray:
    partner = np.zeros(len(terms.l), _PARTNER)
    for t in range(len(terms.l)):
        l, zeta, row = terms.l[t], terms.zeta[t], partner[t]
        for j in range(length(terms.polynomial[t])):
            if terms.polynomial[t, j]:
                size, row.power = (
                    abs(terms.polynomial[t, j]) * harmonic_peak(l) / zeta**l,
                    max(terms.lowest[t] + j + l, 0),
                )
                row.peak += size * (row.power / math.e) ** row.power
                row.volume += size * 4 * math.pi * math.gamma(row.power + 3.0) / zeta**3
        row.pole, row.smoothness = max(-terms.lowest[t] - l, 0.0), int(terms.lowest[t] + l + 3)
        row.zeta, row.exponent = zeta, zeta * zeta / (2 + row.power * (8 + row.power))
    return partner


@helper
def constant_partner() -> np.ndarray:
    partner = np.zeros(1, _PARTNER)
    partner[0].peak = 1.0
    return partner


@inline
def _peak_from(row: Any, distance: float) -> float:
    if not row.pole:
        return row.peak
    return row.peak * (
        1 + (1 / (row.zeta * distance) if row.pole == 1 else (row.zeta * distance) ** -row.pole)
    )


@leaf
def _fall(row: Any, distance: float) -> float:
    """The most that a partner is from `distance` outward, as a fraction of its peak."""
    power, y = row.power, row.zeta * distance
    return 1.0 if y <= power else (y / max(power, 1.0)) ** math.ceil(power) * math.exp(power - y)


@inline
def _gain(demand: Demand, wave_number: float) -> float:
    return min(wave_number, demand.sharpest) ** demand.singularity


@leaf
def edge_weight(terms: RadialSet, t: int, top: int, u2: float) -> float:
    """A bound on the transform's weight on the edge of the strip, where exp(-u²) has size 1."""
    whole, u = math.floor(terms.lowest[t]), math.sqrt(u2)
    fraction, total, previous, current = terms.lowest[t] - whole, 0.0, 1 / u2, 1 / u
    for k in range(whole, min(whole + top, -1)):  # H of a negative order is about (1 + 2u)^order
        total += current * (u + 2 * u2) ** (k + 1) * abs(terms.polynomial[t, k - whole])
    for k in range(-1, whole + top):
        if k >= whole:
            total += current * abs(terms.polynomial[t, k - whole])
        previous, current = current, (current + previous * (k + 1 + fraction)) * u2 * 2
    if fraction:
        total *= (u + 2 * u2) ** fraction
    return total * 0.5 / math.sqrt(math.pi)


@inline
def tail_decay(terms: RadialSet, t: int, demand: Demand) -> float:
    """With the operator on its centre, a term's Gaussians add a^-tail_decay for each unit of ln a."""
    return (terms.lowest[t] + (terms.l[t] + 3 - demand.singularity)) / 2


@leaf
def _slowest_decay(terms: RadialSet, demand: Demand) -> float:
    """A real n can leave an integral barely convergent. Where it is not, symmetry makes the term's integral zero."""
    slowest = math.inf
    for t in range(len(terms.l)):
        decay = tail_decay(terms, t, demand)
        if decay > 0 and terms.lowest[t] != math.floor(terms.lowest[t]):
            slowest = min(slowest, decay)
    return slowest


@leaf
def _smooth_error(
    terms: RadialSet, t: int, row: Any, distance: float, demand: Demand, kappa: float, r: float
) -> tuple[float, float, float]:
    """The first saddle's error from radius r: the logarithm of its size, its decay, and d(decay)/dκ."""
    l, zeta, polynomial = terms.l[t], terms.zeta[t], terms.polynomial[t]
    u2, angle, decay = max(kappa, zeta * r / 2), math.pi / 2, kappa * math.pi / 2
    if zeta * r > kappa:
        angle = math.asin(kappa / (zeta * r))
        decay = kappa * angle + math.sqrt((zeta * r) ** 2 - kappa * kappa)
    width = 1 / math.sqrt(zeta * zeta / (4 * u2) + row.exponent / max(1.0, row.zeta * (distance - r) / 2))
    size = _SAFETY * harmonic_peak(l) * edge_weight(terms, t, length(polynomial), u2) / demand.accuracy
    size *= _peak_from(row, max(distance - r, width)) * _fall(row, distance - r)
    size *= (r + width * math.sqrt(0.5 * (l + 1))) ** l * width**3 * _gain(demand, 1 / width)
    return math.log(size * math.pi**2 * math.sqrt(8 / kappa) + 1e-300), decay, angle


@leaf
def smooth_frequency(
    terms: RadialSet, t: int, partner: np.ndarray, distance: float, demand: Demand
) -> tuple[float, float]:
    """The κ that the first saddle asks for, by Newton's method, and the logarithm of its size with no decay."""
    zeta, kappa, undecayed = terms.zeta[t], max(0.64 * math.log(1e4 / demand.accuracy), 8.0), 0.0
    for _ in range(6):
        step = -math.inf
        for j in range(len(partner)):
            # The error peaks where its own fall with r, which starts at κ/ζ, matches the partner's rise;
            # or nearer, by as far as the partner's power of r pushes it.
            gap = zeta * zeta - partner[j].zeta ** 2
            r = distance if gap * distance * distance <= kappa * kappa else kappa / math.sqrt(gap)
            for fraction in (1.0, 0.75, 0.5):
                size, decay, slope = _smooth_error(
                    terms, t, partner[j], distance, demand, kappa, r * fraction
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
        own2, outward = row.exponent, _fall(row, distance - r / _REACH)
        width, fall = 1 / math.sqrt(a + own2), outward * _fall(row, r * _REACH - distance)
        peak = _peak_from(row, max(distance, width))
        if at_partner:
            blur = 1 / math.sqrt(1 + wave2 / row.zeta**2)
            gain = _gain(demand, math.sqrt(own2 + wave2))
            ripple = max(ripple, fall * row.volume * blur**row.smoothness * gain)
        if demand.singularity and (at_partner or r > _REACH * demand.clearance):
            wave = math.sqrt(wave2 + own2)
            smear = 1 / (1 + (wave / demand.sharpest) ** 2)
            ripple = max(ripple, fall * peak * 4 * math.pi * wave ** (demand.singularity - 3) * smear**2)
        smooth = max(smooth, outward * peak * math.pi**1.5 * width**3 * _gain(demand, 1 / width))
    return ripple, smooth


@helper
def estimate_needs(terms: RadialSet, partner: np.ndarray, distance: float, demand: Demand) -> Needs:
    count = len(terms.l)
    place, size, tops = (
        np.zeros(count + _MAX_PLACES),
        np.zeros(count + _MAX_PLACES),
        np.zeros(count, np.int64),
    )
    kappa, start, x, largest_zeta = 0.0, math.inf, math.inf, 0.0
    for t in range(count):
        zeta2, tops[t] = terms.zeta[t] ** 2, length(terms.polynomial[t])
        own, undecayed = smooth_frequency(terms, t, partner, distance, demand)
        place[t], size[t] = math.log(zeta2 / (2 * own)), own * math.pi / 2
        kappa, x, largest_zeta = max(kappa, own), min(x, place[t]), max(largest_zeta, terms.zeta[t])
        start = min(start, math.log(zeta2 / (4 * (undecayed + max(terms.lowest[t], -1) + tops[t] + 11))))

    found, tail, tail_size, highest = count, 0.0, 0.0, kappa
    while x < MAX_LOG_EXPONENT and found < len(place):
        a = math.exp(x)
        r, width = math.sqrt(kappa / a), 1 / math.sqrt(a)
        ripple, smooth = _sharp_features(partner, distance, demand, a, r)
        need, tail, pending = 0.0, 0.0, False
        for t in range(count):
            l, u2 = terms.l[t], terms.zeta[t] ** 2 / (4 * a)
            if u2 > highest / 2:
                pending = True
                continue
            weight = edge_weight(terms, t, tops[t], u2) * harmonic_peak(l) * _SAFETY / demand.accuracy
            at_nucleus = weight * smooth * (width * math.sqrt(0.5 * (l + 1))) ** l
            # The power law is harmless only where both factors are past their own scales.
            felt = 1.0 if u2 > 0.2 else 0.6 if r > _REACH * distance > 0 else 0.0
            need = max(need, weight * ripple * r**l * math.sqrt(8 * math.pi / kappa), at_nucleus * felt)
            tail = max(tail, at_nucleus)
            if demand.sharpest < math.inf and (terms.lowest[t] < 0 or terms.lowest[t] % 1):
                # The other electron's charge may have the same slow tail. Then the two errors meet, and each
                # one's Coulomb norm must be below the root of the accuracy.
                need = max(need, at_nucleus * math.sqrt(demand.accuracy / width) / _gain(demand, 1 / width))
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
    end, decay = min(x, MAX_LOG_EXPONENT), _slowest_decay(terms, demand)
    if x >= MAX_LOG_EXPONENT and decay < math.inf:
        rest = math.log(
            max(tail / _TAIL_SHARE / min(decay, 1.0), 1.0)
        )  # all that lies beyond, over the accuracy
        end, tail_size = end + rest / decay, max(tail_size, rest)
    return Needs(place[:found], size[:found], start, end, tail_size)
