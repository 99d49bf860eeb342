"""A shell pair in which an n is not whole, accurate relative to the block's own size.

As in `shell_pair`, a function is a polynomial times a radial factor, here (ζr)^κ exp(-ζr) with -2 < κ < 0. That
is a mixture of Gaussians exp(-ar²) whose weights are all positive, as k̂ is. The integral that gave the Bessel
function K has no closed form, so both ln a and ln b take the trapezoidal rule, with one step. A diagonal of that
lattice has one s = b/(a + b), and makes a spherical density about P = A + s(B - A):

    Σ W_a(u_a) W_b(u_b) exp(-U - (zα)²/4U - (z|r-P|)²/4U) step²/4π,        u_a = ζ_a/2√a,  U = u_a² + u_b²

with z and α as in `shell_pair`. Lengths about P are in units of 1/z.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.basis.shells import Shell, radial_polynomial
from slaterint.paper.bond_frame import BondFrame, polar_harmonics
from slaterint.paper.shell_pair import factored
from slaterint.paper.translation import product
from slaterint.runtime.jit import kernel, leaf
from slaterint.runtime.simd import LANES, STRIP, buffer, load, load_strip, store
from slaterint.special.hermite_functions import SERIES_LENGTH, fill_series, ladder

_CUT = 120.0  # exp(-120) is negligible even beside U^22, the highest power that multiplies it
_LARGEST_U = 25.0  # exp(-u²) would soon underflow, and only blocks that underflow have weight beyond
_COMPLETE = 90.0  # past p v² = 90, less than 1e-20 of any moment of a Gaussian lies outside v
_REFINEMENT = 1.25  # of the step at each level: an error of 1e-12 falls a thousandfold
_MORE_DIGITS = 3.0  # of the tails at each level: what they leave out falls twentyfold
_TERMS_AT_ONCE = 32  # their values at every node stay in the cache


class Mixture(NamedTuple):
    """A shell as coefficient (ζr)^degree Y_lm Σ weights exp(-u² - (ζr/2u)²), with u² = exp(-step index)."""

    degree: int
    coefficient: float
    indices: np.ndarray
    squares: np.ndarray  # u²
    weights: np.ndarray


@kernel
def _hermite_weights(power: float, u: np.ndarray) -> np.ndarray:
    """u^κ H_(κ+1)(u) exp(-u²) for κ = `power`. The length of u is a multiple of LANES."""
    series, out = buffer(2, SERIES_LENGTH), np.empty(len(u))
    fill_series(power, series)
    for first in range(0, len(u), LANES):
        store(out, first, ladder(power, series, load(u, first))[1])
    return out


def _mixture(shell: Shell, other: Shell, decay: float, step: float, digits: float) -> Mixture:
    # Toward tight Gaussians the integrand falls only as a power: that of r which this function alone, or both
    # on one centre, leave in the radial integral for a point beside them.
    own, others = (each.l + 1 if each.kind == "b" else each.n for each in (shell, other))
    power = min(own - shell.l + 1, own + others - abs(shell.l - other.l))
    tail = 2 * math.log(max(other.zeta / shell.zeta, 1)) + math.log1p(decay) + 2 * digits / power
    widest = min(decay + _CUT, _LARGEST_U**2)
    first = -math.floor(math.log(widest) / step)
    indices = first + np.arange(LANES * math.ceil((tail / step - first) / LANES))
    u = np.exp(-step / 2 * indices)
    if shell.n % 1:
        lowest, (leading,) = radial_polynomial(shell)
        even = 2 * math.ceil(lowest / 2)
        degree, coefficient = shell.l + even, leading / shell.zeta**shell.l
        weights = _hermite_weights(lowest - even, u) * np.exp(u * u)
    else:
        n, degree, coefficient = factored(shell)
        weights = (2 * u * u) ** n / u
    return Mixture(degree, coefficient, indices, u * u, weights * step / (2 * math.sqrt(math.pi)))


@leaf
def _add_gaussian(weight: float, p: float, v: float, inner: np.ndarray, outer: np.ndarray) -> None:
    """Adds weight times ∫₀^v u^(2L+2) exp(-pu²) du / min(v, 1)^(2L+3) to inner[L], and weight times
    ∫_v^∞ u^(2k+1) exp(-pu²) du to outer[k]. Every recurrence adds positive terms only."""
    x, top = p * v * v, len(inner) - 1
    if x > _COMPLETE:
        scaled = p * min(v, 1.0) ** 2
        moment = weight * math.sqrt(math.pi / scaled) / 2
        for order in range(top + 1):
            moment *= (order + 0.5) / scaled
            inner[order] += moment
        return
    edge = weight * math.exp(-x)
    boys = term = 1 / (2 * top + 3)
    denominator = 2 * top + 3
    while boys + term > boys:
        denominator += 2
        term *= 2 * x / denominator
        boys += term
    stretch = max(v, 1.0)
    factor = edge * stretch ** (2 * top + 3)
    for order in range(top, -1, -1):
        inner[order] += factor * boys
        boys = (2 * x * boys + 1) / (2 * order + 1)
        factor /= stretch * stretch
    moment = 0.0
    for k in range(len(outer)):
        moment = (edge / 2 + k * moment) / p
        outer[k] += moment
        edge *= v * v


@kernel
def _radial_potentials(
    a: Mixture, b: Mixture, diagonals: np.ndarray, offsets: np.ndarray, distances: np.ndarray, out: np.ndarray
) -> None:
    """out[N, λ, node] becomes the potential of u^N Y_λ times the node's density, over Y_λ exp(-zα).

    On a node's diagonal, the index of b less that of a is fixed. Its offset is zα.
    """
    top = a.degree + b.degree
    inner, outer = np.empty(top + 1), np.empty(top // 2 + 1)
    for node in range(len(diagonals)):
        inner[:] = 0.0
        outer[:] = 0.0
        v, shift = distances[node], diagonals[node] + a.indices[0] - b.indices[0]
        for i in range(min(len(a.indices), len(b.indices) - shift) - 1, max(-shift, 0) - 1, -1):
            total = a.squares[i] + b.squares[i + shift]
            exponent = (total - offsets[node] / 2) ** 2 / total
            if exponent < _CUT:
                weight = a.weights[i] * b.weights[i + shift] * math.exp(-exponent)
                _add_gaussian(weight, 0.25 / total, v, inner, outer)
        reach, covered = min(v, 1.0), 1 / max(v, 1.0)
        for lam in range(top + 1):
            for k in range((top - lam) // 2 + 1):
                inside = inner[lam + k] * reach ** (lam + 2 * k + 2) * covered ** (lam + 1)
                outside = outer[k] * v**lam if outer[k] else 0.0
                out[lam + 2 * k, lam, node] = 4 * math.pi / (2 * lam + 1) * (inside + outside)


@kernel
def _harmonics(cosine: np.ndarray, sine: np.ndarray, top: int, top_m: int) -> np.ndarray:
    """[M (top + 1) + λ, node]: Y_λ^M(θ, 0). The number of nodes is a multiple of STRIP."""
    rows = (top_m + 1) * (top + 1)
    strip, out = buffer(rows, STRIP), np.empty((rows, len(cosine)))
    strip[:] = 0.0
    for first in range(0, len(cosine), STRIP):
        polar_harmonics(load_strip(cosine, first), load_strip(sine, first), top, top_m, strip)
        for row in range(rows):
            store(out, (row, first), load_strip(strip, row))
    return out


def _powers(mixture: Mixture, zeta: float, height: np.ndarray, z: np.ndarray) -> np.ndarray:
    """[i, node]: all that a term of degree i in u takes from one shell."""
    i = np.arange(mixture.degree + 1)[:, None]
    return mixture.coefficient * (zeta * height) ** (mixture.degree - i) * (zeta / z) ** i / z


def lattice_sum(
    a: Shell, b: Shell, points: np.ndarray, tol: float, level: int
) -> tuple[np.ndarray, np.ndarray]:
    """The integrals [point, m_a, m_b], and the size of their terms [point].

    The lattice of level 0 is meant to reach `tol`. Each further level is finer and wider.
    """
    frame, least, digits = BondFrame(a, b, points), min(a.zeta, b.zeta), 3 - math.log(tol)
    length, decay = frame.length, least * frame.length
    # The step must resolve powers of the exponents, and the peak of width 1/√decay that a long bond makes.
    powers = digits / math.pi**2 + math.sqrt(digits * (a.n + a.l + b.n + b.l)) / 9
    step = 1 / math.hypot(powers, math.sqrt(digits * decay / 2) / math.pi) / _REFINEMENT**level
    step = round(step * 2**12) / 2**12  # so that its multiples are exact
    digits += _MORE_DIGITS * level
    first, second = _mixture(a, b, decay, step, digits), _mixture(b, a, decay, step, digits)

    lowest, highest = second.indices[0] - first.indices[-1], second.indices[-1] - first.indices[0]
    diagonals = lowest + np.arange(STRIP * math.ceil((highest + 1 - lowest) / STRIP))
    odds = np.exp(step * diagonals) * (b.zeta / a.zeta) ** 2
    s, rest = odds / (1 + odds), 1 / (1 + odds)
    z, gamma = np.sqrt(a.zeta**2 / rest + b.zeta**2 / s), np.sqrt(s * a.zeta**2 + rest * b.zeta**2)
    excess = (s if a.zeta > b.zeta else rest) * abs(a.zeta - b.zeta) * (a.zeta + b.zeta) / (gamma + least)

    expansion, top = product(a.l, first.degree, b.l, second.degree), first.degree + second.degree
    i, j, lam, m = expansion.terms.T
    powers_a = _powers(first, a.zeta, s * length, z) * np.exp(-length * excess)
    powers_b = _powers(second, b.zeta, -rest * length, z)
    radial = np.zeros((top + 1, top + 1, len(s)))
    sums = np.zeros((len(points), 2, (2 * a.l + 1) * (2 * b.l + 1)))
    for out, (above_a, above_b, across) in zip(sums, frame.cylindrical, strict=True):
        height = rest * above_a + s * above_b
        v = np.hypot(height, across)
        _radial_potentials(first, second, diagonals, length * gamma, v * z, radial)
        v[v == 0] = 1.0  # on P itself only λ = 0 has a potential, and it has no direction
        polar = _harmonics(height / v, across / v, top, a.l + b.l)
        values, sizes = np.empty((2, len(i)))
        for start in range(0, len(i), _TERMS_AT_ONCE):
            part = slice(start, start + _TERMS_AT_ONCE)
            terms = radial[i[part] + j[part], lam[part]] * polar[m[part] * (top + 1) + lam[part]]
            terms *= powers_a[i[part]] * powers_b[j[part]]
            values[part], sizes[part] = terms.sum(axis=1), np.abs(terms).sum(axis=1)
        np.add.at(out[0], expansion.element, expansion.coefficients * values[expansion.term])
        np.add.at(out[1], expansion.element, np.abs(expansion.coefficients) * sizes[expansion.term])

    half_decay = math.exp(-decay / 2)
    sums = sums.reshape(len(points), 2, 2 * a.l + 1, 2 * b.l + 1) * half_decay * half_decay
    return frame.to_laboratory(sums[:, :1])[:, 0], sums[:, 1].max(axis=(1, 2))
