"""One quadrature rule for the Gaussian transforms of all the shells of a group.

With u = ζ/(2√a) and the Hermite polynomials H,

    (ζr)^k exp(-ζr) = ∫ u^k H_(k+1)(u) exp(-u²) exp(-a r²) d(ln a) / (2√π).

The integrand is analytic for |Im ln a| < π/2 whatever r is, so the trapezoidal rule with step 2π/κ errs by
exp(-πκ/2) times a known amplitude, for every position of every other centre. Toward large a the
integrand falls as a power of a, and the step may grow as it falls.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.jit import helper, inline
from slaterint.pairs.groups import POWERS
from slaterint.special.elementary import exp
from slaterint.special.simd import LANES, buffer, fill, load, sqrt, store

# The error estimates are asymptotic. tools/sweep_one_electron.py measures the margin that this leaves.
_SAFETY = 3.0
_MIN_FREQUENCY = 6.0
_MAX_LOG_EXPONENT = 75.0  # keeps the powers of a in the Coulomb recurrence finite


class RadialSet(NamedTuple):
    """Radial functions on one centre, as `groups.Radial` defines them."""

    l: np.ndarray
    zeta: np.ndarray
    polynomial: np.ndarray


class Partner(NamedTuple):
    """What the functions will be multiplied by: a Gaussian caricature of each shell at the other centre."""

    distance: float
    peak: np.ndarray
    exponent: np.ndarray
    value_here: float


@inline
def harmonic_peak(l: int) -> float:
    return math.sqrt((2 * l + 1) / (4 * math.pi))


@helper
def as_partner(shells: RadialSet, distance: float) -> Partner:
    peak, exponent, value_here = np.zeros(len(shells.l)), np.zeros(len(shells.l)), 0.0
    for shell in range(len(shells.l)):
        l, zeta, here = shells.l[shell], shells.zeta[shell], 0.0
        for k in range(POWERS):
            if shells.polynomial[shell, k]:
                size = abs(shells.polynomial[shell, k]) * harmonic_peak(l) / zeta**l
                power = max(k - 1 + l, 0)
                beyond_peak = max(zeta * distance, power)
                peak[shell] += size * (power / math.e) ** power
                here += size * beyond_peak**power * math.exp(-beyond_peak)
                exponent[shell] = zeta * zeta / (2 + power * (8 + power))
        value_here = max(value_here, here)
    return Partner(distance, peak, exponent, value_here)


@inline
def _with_partner(partner: Partner, exponent: float, l: int, offset: float, singularity: int) -> float:
    """The largest ∫ r^l exp(-exponent r²) partner operator, if the product peaks `offset` away."""
    largest = 0.0
    for shell in range(len(partner.peak)):
        width = 1 / math.sqrt(exponent + partner.exponent[shell])
        radius = offset + width * math.sqrt(0.5 * (l + 1))
        largest = max(largest, partner.peak[shell] * width ** (3 - singularity) * radius**l)
    return largest * math.pi**1.5


@inline
def _frequency_for(amplitude: float) -> float:
    """The κ that brings an error of this amplitude down to 1."""
    return 2 / math.pi * math.log(max(amplitude, 1.0))


@inline
def _tail_coefficient(k: int) -> float:
    """The c in u^k H_(k+1)(u) / (2√π) -> c u^(k or k+1, whichever is odd), as u -> 0."""
    coefficient = 0.5 / math.sqrt(math.pi)
    for factor in range(1, k + 2, 2):
        coefficient *= 2 * factor
    return coefficient


@helper
def _plan(shells: RadialSet, partner: Partner, accuracy: float, singularity: int) -> tuple[float, ...]:
    """κ, and in ln a: where the rule starts, where its step starts to grow, and where it ends."""
    needs = np.zeros((3 * len(shells.l), 2))  # (ln a, the κ needed there)
    frequency, end, slowest, distance = _MIN_FREQUENCY, -math.inf, math.inf, partner.distance
    for shell in range(len(shells.l)):
        l, zeta, polynomial = shells.l[shell], shells.zeta[shell], shells.polynomial[shell]
        scale = _SAFETY * harmonic_peak(l) / accuracy

        # The error that is smooth at the nucleus comes from a = ζ²/4κ, and reaches out to r = κ/ζ.
        kappa = 24.0
        for _ in range(2):
            amplitude = 0.0
            for k in range(POWERS - 1, -1, -1):
                amplitude = amplitude * 2 * kappa + abs(polynomial[k])
            overlap = _with_partner(
                partner, zeta * zeta / (4 * kappa), l, min(distance, kappa / zeta), singularity
            )
            kappa = max(_frequency_for(scale * amplitude / kappa * overlap), _MIN_FREQUENCY)
        frequency, slowest = max(frequency, kappa), min(slowest, zeta)
        bulk = math.log(zeta * zeta / (2 * kappa))
        needs[3 * shell, 0], needs[3 * shell, 1] = bulk, kappa
        end = max(end, math.log(zeta * zeta))

        # The error at a smaller r comes from a = κ/r². It is felt at the nucleus, and at the partner.
        at_bulk, at_partner = 0.0, 0.0
        for k in range(-1, POWERS - 1):
            if polynomial[k + 1]:
                power = k | 1
                weight = scale * abs(polynomial[k + 1]) * _tail_coefficient(k) * (zeta / 2) ** float(power)
                decay = 0.5 * (power + l + 3 - singularity)
                amplitude = weight * partner.value_here * math.pi**1.5 * (2.0 + l) ** (0.5 * l)
                end = max(end, math.log(max(amplitude, 1e-300)) / decay)
                at_bulk += amplitude * math.exp(-decay * bulk)
                at_partner += weight * (distance * distance / kappa) ** (0.5 * power) if distance else 0.0
        needs[3 * shell + 1, 0], needs[3 * shell + 1, 1] = bulk, _frequency_for(at_bulk)
        if 0 < zeta * distance < kappa:
            exponent = kappa / (distance * distance)
            at_partner *= _with_partner(partner, exponent / kappa, l, distance, singularity)
            needs[3 * shell + 2, 0], needs[3 * shell + 2, 1] = math.log(exponent), _frequency_for(at_partner)
            if at_partner > 1:
                end = max(end, math.log(exponent) + 2)

    # The κ needed is convex in ln a, so a line from (knee, κ) to (end, 0) that clears these points is enough.
    end = min(end, _MAX_LOG_EXPONENT)
    start = math.log(slowest * slowest / (4 * (1.8 * frequency + 10)))
    knee = start
    for need in range(len(needs)):
        if needs[need, 1] > 0:
            knee = max(knee, end - (end - needs[need, 0]) * frequency / needs[need, 1])
    return frequency, start, min(knee, end), end


@helper
def gaussian_transform(
    shells: RadialSet, partner: Partner, accuracy: float, singularity: int
) -> tuple[np.ndarray, np.ndarray]:
    """Exponents a[node] and weights[shell, node], with each radial function = Σ weight exp(-a r²).

    The rule keeps the integrals with `partner` within `accuracy`, for an operator that grows no faster
    than r^-singularity. Its length is a multiple of LANES, padded with zero weights.
    """
    frequency, start, knee, end = _plan(shells, partner, accuracy, singularity)
    # ln a = knee + step (τ + width exp((τ - onset)/width)), at whole τ: its slope stays below that line's.
    step = 2 * math.pi / frequency
    tail_nodes = (end - knee) / (2 * step)
    width = max(0.25 * tail_nodes, 2.5)
    onset = 3.3 * width
    first = last = math.floor((start - knee) / step)
    while knee + step * (last + width * math.exp((last - onset) / width)) < end:
        last += 1

    count = (last - first + LANES) // LANES * LANES
    rule, weights = buffer(2, count), buffer(len(shells.l), count)
    for node in range(count):
        rule[0, node] = min(first + node, last)
        rule[1, node] = step * 0.5 / math.sqrt(math.pi) if first + node <= last else 0.0
    for node in range(0, count, LANES):
        tau = load(rule, (0, node))
        growth = exp((tau - onset) / width)
        exponent = exp((tau + growth * width) * step + knee)
        store(rule, (0, node), exponent)
        measure, half_width = load(rule, (1, node)) * (growth + 1.0), 0.5 / sqrt(exponent)
        for shell in range(len(shells.l)):
            u = half_width * shells.zeta[shell]
            u2 = u * u
            top = POWERS
            while not shells.polynomial[shell, top - 1]:
                top -= 1
            total, previous, current = fill(0.0), fill(0.0), exp(u2 * -1.0) / u
            for k in range(top):  # current is u^(k-1) H_k(u) exp(-u²)
                total += current * shells.polynomial[shell, k]
                previous, current = current, (current - previous * k) * u2 * 2.0
            store(weights, (shell, node), total * measure)
    return rule[0], weights
