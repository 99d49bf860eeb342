"""The paper's closed form arranged for a whole shell pair, accurate relative to the block's own size.

A B function is a solid harmonic times k̂_(n-1/2)(ζr). A Slater function is a polynomial times k̂_(1/2) or
k̂_(-1/2), which are exp(-ζr) and exp(-ζr)/ζr; that avoids its alternating sum of B functions. The product of
two k̂ is an integral over s of spherical densities about P = A + s(B - A):

    (1/π) ∫ f_a^(n_a-1/2) f_b^(n_b-1/2) G_q(z √(α² + |r-P|²)) d ln(s/(1-s)),     G_q(x) = K_q(x)/x^q

with q = 1 - n_a - n_b, z² = ζ_a²/(1-s) + ζ_b²/s, α² = s(1-s)|AB|², and f_a, f_b the two terms' shares of z².
The polynomials are expanded in harmonics about P, so each term's potential is one radial Poisson integral.
The charge outside the point is a finite sum of K; the charge inside is the smooth integral of r = -1.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.basis.shells import Shell, radial_polynomial
from slaterint.paper.bond_frame import BondFrame, polar_harmonics
from slaterint.paper.translation import Product, product
from slaterint.runtime.jit import inline, kernel
from slaterint.runtime.simd import (
    STRIP,
    Vector,
    absolute,
    buffer,
    fill_strip,
    lane_sum,
    load_strip,
    maximum,
    minimum,
    sqrt,
    store,
    where,
)
from slaterint.special.bessel_k import k_ladder
from slaterint.special.elementary import exp
from slaterint.special.legendre import (
    RULE_STEP,
    SMALLEST_ARGUMENT,
    legendre_rules,
    radial_node,
    radial_rule,
)

_UNDERFLOW = 2000.0
_GRADING = 1e-3


class Nodes(NamedTuple):
    """Values at the nodes in s. Exponentials are relative to exp(-shift), the pair's largest."""

    s: np.ndarray
    rest: np.ndarray  # 1 - s
    z: np.ndarray
    offset: np.ndarray  # zα
    decay: np.ndarray  # exp(shift - zα)
    weights: np.ndarray  # [rule, node]
    powers_a: np.ndarray  # [i, node]: all that a term of degree i in u takes from shell a
    powers_b: np.ndarray


@inline
def _inner_moments(
    offset: Vector, v: Vector, q: int, top: int, rules: np.ndarray, ladder: np.ndarray, out: np.ndarray
) -> Vector:
    """Row L of `out` becomes exp(offset) ∫₀¹ t^(2L+2) G_q(√(offset² + reach² t²)) dt, for L up to `top`.

    Returns the reach: v, or less if the density has died before v.
    """
    reach, scale, width, panels, count = radial_rule(offset, v, 2 * top + 2, max(-q, 0), max(q, 0), _GRADING)
    rule = rules[count // RULE_STEP]
    for row in range(top + 1):
        store(out, row, fill_strip(0.0))
    for panel in range(panels):
        for k in range(count):
            t, weight = radial_node(scale, width, panel + rule[0, k], rule[1, k])
            along = (t * reach) * (t * reach)
            square = offset * offset + along
            x = sqrt(square)
            k_ladder(x, abs(q), ladder)
            weight *= load_strip(ladder, abs(q)) * exp((0.0 - along) / (x + offset))
            if q > 0:
                weight = weight / square
            for row in range(top + 1):
                weight *= t * t
                store(out, row, load_strip(out, row) + weight)
    return reach


@inline
def _radial_potentials(
    offset: Vector, v: Vector, q: int, top: int, rules: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    """Row N (top + 1) + λ of `out` becomes the potential at distance v of the density u^N Y_λ G_q, over Y_λ:

    4π/(2λ+1) [v^(-λ-1) ∫₀^v u^(N+λ+2) G_q du + v^λ ∫_v^∞ u^(N-λ+1) G_q du] exp(offset)
    """
    ladder, inner, outer = work[0], work[1], work[2]
    reach = _inner_moments(offset, v, q, top, rules, ladder, inner)
    covered = reach / maximum(v, reach)
    v = minimum(v, _UNDERFLOW)
    x = maximum(sqrt(offset * offset + v * v), SMALLEST_ARGUMENT)
    k_ladder(x, top // 2 + 1 - q, ladder)
    decay = exp((0.0 - v * v) / (x + offset))
    for k in range(top // 2 + 1):  # by parts, as G_(q-1)' = -x G_q
        total, factor = fill_strip(0.0), 1.0
        for j in range(k + 1):
            total = total * (v * v) + load_strip(ladder, j + 1 - q) * factor
            factor *= 2 * (k - j)
        store(outer, k, total * decay)

    inner_factor, outer_factor = reach * reach * covered, fill_strip(1.0)
    for lam in range(top + 1):
        factor = inner_factor
        for k in range((top - lam) // 2 + 1):
            potential = factor * load_strip(inner, lam + k) + outer_factor * load_strip(outer, k)
            store(out, (lam + 2 * k) * (top + 1) + lam, potential * (4 * math.pi / (2 * lam + 1)))
            factor *= reach * reach
        inner_factor *= reach * covered
        outer_factor *= v


@kernel
def _integrate(
    nodes: Nodes,
    expansion: Product,
    q: int,
    top_m: int,
    rules: np.ndarray,
    points: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[point, k, element]: the two rules' sums (k = 0, 1), and the first with every term positive (k = 2).

    A point is its heights above A and above B, and its distance from their axis.
    """
    top = len(nodes.powers_a) + len(nodes.powers_b) - 2
    rows = top + abs(q) + 2
    work = buffer(3 * rows, STRIP).reshape(3, rows, STRIP)
    radial, polar = buffer((top + 1) ** 2, STRIP), buffer((top + 1) ** 2, STRIP)
    sums = np.empty((len(expansion.terms), 3))
    for point in range(len(points)):
        sums[:] = 0.0
        for first in range(0, len(nodes.s), STRIP):
            height = (
                load_strip(nodes.rest, first) * points[point, 0]
                + load_strip(nodes.s, first) * points[point, 1]
            )
            v = sqrt(height * height + points[point, 2] ** 2)
            inverse = where(v > 0.0, 1.0 / v, 0.0)
            polar_harmonics(height * inverse, inverse * points[point, 2], top, top_m, polar)
            v *= load_strip(nodes.z, first)
            _radial_potentials(load_strip(nodes.offset, first), v, q, top, rules, work, radial)
            present = where(v > 0.0, 1.0, 0.0)  # on P itself, only λ = 0 has a potential
            fine = load_strip(nodes.weights, (0, first)) * load_strip(nodes.decay, first)
            coarse = load_strip(nodes.weights, (1, first)) * load_strip(nodes.decay, first)
            for k in range(len(expansion.terms)):
                i, j, lam, m = (
                    expansion.terms[k, 0],
                    expansion.terms[k, 1],
                    expansion.terms[k, 2],
                    expansion.terms[k, 3],
                )
                term = load_strip(radial, (i + j) * (top + 1) + lam) * load_strip(polar, m * (top + 1) + lam)
                term *= load_strip(nodes.powers_a, (i, first)) * load_strip(nodes.powers_b, (j, first))
                if lam:
                    term *= present
                sums[k, 0] += lane_sum(term * fine)
                sums[k, 1] += lane_sum(term * coarse)
                sums[k, 2] += lane_sum(absolute(term * fine))
        for k in range(len(expansion.term)):
            term_index, element, coefficient = (
                expansion.term[k],
                expansion.element[k],
                expansion.coefficients[k],
            )
            out[point, 0, element] += coefficient * sums[term_index, 0]
            out[point, 1, element] += coefficient * sums[term_index, 1]
            out[point, 2, element] += abs(coefficient) * sums[term_index, 2]


def factored(shell: Shell) -> tuple[int, int, float]:
    """The n, D and c for which a shell of whole n is c (ζr)^D Y_lm k̂_(n-1/2)(ζr), with D - l even."""
    whole = int(shell.n)
    if shell.kind == "b":
        return whole, shell.l, 1 / (2 ** (whole + shell.l) * math.factorial(whole + shell.l))
    n = (whole - shell.l) % 2
    return n, whole - n, radial_polynomial(shell)[1][0] / shell.zeta**shell.l


def _powers(shell: Shell, height: np.ndarray, share: np.ndarray, z: np.ndarray) -> np.ndarray:
    n, degree, coefficient = factored(shell)
    i = np.arange(degree + 1)[:, None]
    return (
        coefficient * share ** (n - 0.5) * (shell.zeta * height) ** (degree - i) * (shell.zeta / z) ** i / z
    )


def closed_form_sum(
    a: Shell, b: Shell, points: np.ndarray, s: np.ndarray, rest: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The integrals [point, rule, m_a, m_b] by the rows of `weights`, and the size of their terms [point].

    The rules are for ∫ d ln(s/(1-s)), their length is a multiple of STRIP, and `rest` is 1 - s.
    """
    frame = BondFrame(a, b, points)
    length = frame.length
    part_a, part_b = a.zeta**2 / rest, b.zeta**2 / s
    z2 = part_a + part_b
    z, gamma = np.sqrt(z2), np.sqrt(s * a.zeta**2 + rest * b.zeta**2)
    least = min(a.zeta, b.zeta)
    excess = (s if a.zeta > b.zeta else rest) * abs(a.zeta - b.zeta) * (a.zeta + b.zeta) / (gamma + least)
    powers = _powers(a, s * length, part_a / z2, z), _powers(b, -rest * length, part_b / z2, z)
    offset = np.minimum(length * gamma, _UNDERFLOW)
    nodes = Nodes(s, rest, z, offset, np.exp(-length * excess), weights / math.pi, *powers)

    (n_a, degree_a, _), (n_b, degree_b, _) = factored(a), factored(b)
    out = np.zeros((len(points), 3, (2 * a.l + 1) * (2 * b.l + 1)))
    _integrate(
        nodes,
        product(a.l, degree_a, b.l, degree_b),
        1 - n_a - n_b,
        a.l + b.l,
        legendre_rules(),
        frame.cylindrical,
        out,
    )

    half_decay = math.exp(-least * length / 2)
    sums = out.reshape(len(points), 3, 2 * a.l + 1, 2 * b.l + 1) * half_decay * half_decay
    return frame.to_laboratory(sums[:, :2]), sums[:, 2].max(axis=(1, 2))
