"""From the sums of sums.py to integrals over real harmonics, in the laboratory's frame.

Over a Gaussian of variance σ² at Q, two harmonic polynomials have the mean Σ_κ σ^2|κ|/κ! ∂^κ a(Q) ∂^κ b(Q), with
κ = (κx, κy, κz). Each factor is a polynomial in Q's displacement along the bond, whose coefficients (*jets*)
depend on the point alone.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.one_electron.sums import ACROSS, TO_A, TO_B, Layout, triangle
from slaterint.engine.pairs.pair import Pair
from slaterint.runtime.jit import helper, inline, leaf
from slaterint.runtime.simd import WIDE, buffer, fill_wide, load_wide, store
from slaterint.special.harmonics import monomials, real_coefficients
from slaterint.special.powers import POWERS_OF, power_count, power_index

_FACTORIALS = np.array([float(math.prod(map(math.factorial, powers))) for powers in POWERS_OF.tolist()])


class Harmonics(NamedTuple):
    """∂^κ r^l Y_lm as sums of monomials: the terms first[l]:first[l + 1] hold κ, m and the monomial."""

    first: np.ndarray
    terms: np.ndarray
    coefficients: np.ndarray


@functools.cache
def make_harmonics(max_l: int) -> Harmonics:
    index = {tuple(powers): k for k, powers in enumerate(POWERS_OF.tolist())}
    first, terms, coefficients = [0], [], []
    for l in range(max_l + 1):
        for m, k in np.argwhere(real_coefficients(l)).tolist():
            powers = monomials(l)[k].tolist()
            for kappa in itertools.product(*(range(power + 1) for power in powers)):
                terms.append(
                    (index[kappa], m, index[tuple(p - d for p, d in zip(powers, kappa, strict=True))])
                )
                coefficients.append(real_coefficients(l)[m, k] * math.prod(map(math.perm, powers, kappa)))
        first.append(len(terms))
    return Harmonics(np.array(first), np.array(terms, np.uint32), np.array(coefficients))


class Jets(NamedTuple):
    """Row start[l, i] + κ (2l + 1) + m of values[side] is (bond · ∇)^i ∂^κ r^l Y_lm / i!, at C - A or C - B."""

    start: np.ndarray
    values: np.ndarray
    work: np.ndarray


@helper
def make_jets(pair: Pair) -> Jets:
    top, rows = max(pair.max_la, pair.max_lb), 0
    start = np.zeros((top + 1, top + 1), np.int64)
    for l in range(top + 1):
        for i in range(l + 1):
            start[l, i] = rows
            rows += power_count(l - i) * (2 * l + 1)
    work = buffer(power_count(top), WIDE)
    return Jets(start, buffer(2 * rows, WIDE).reshape(2, rows, WIDE), work)


@inline
def _raised(kappa: int, x: int, y: int, z: int) -> int:
    return power_index(POWERS_OF[kappa, 0] + x, POWERS_OF[kappa, 1] + y, POWERS_OF[kappa, 2] + z)


@leaf
def fill_harmonics(
    harmonics: Harmonics, l: int, position: np.ndarray, powers: np.ndarray, out: np.ndarray
) -> None:
    """out[κ (2l + 1) + m] = ∂^κ r^l Y_lm at WIDE positions. `powers` is workspace."""
    size, terms = 2 * l + 1, harmonics.terms
    store(powers, 0, fill_wide(1.0))
    for k in range(1, power_count(l)):
        axis = 0 if POWERS_OF[k, 0] else 1 if POWERS_OF[k, 1] else 2
        lower = _raised(k, -(axis == 0), -(axis == 1), -(axis == 2))
        store(powers, k, load_wide(powers, lower) * load_wide(position, axis))
    for row in range(power_count(l) * size):
        store(out, row, fill_wide(0.0))
    for term in range(np.uint64(harmonics.first[l]), np.uint64(harmonics.first[l + 1])):
        row = terms[term, 0] * size + terms[term, 1]
        store(
            out, row, load_wide(out, row) + load_wide(powers, terms[term, 2]) * harmonics.coefficients[term]
        )


@leaf
def _fill_jets(
    harmonics: Harmonics, max_l: int, bond: np.ndarray, position: np.ndarray, jets: Jets, side: int
) -> None:
    out = jets.values[side]
    for l in range(max_l + 1):
        size = 2 * l + 1
        fill_harmonics(harmonics, l, position, jets.work, out[jets.start[l, 0] :])
        for i in range(1, l + 1):
            x, y, z, below = bond[0] / i, bond[1] / i, bond[2] / i, jets.start[l, i - 1]
            for kappa in range(power_count(l - i)):
                dx, dy = below + _raised(kappa, 1, 0, 0) * size, below + _raised(kappa, 0, 1, 0) * size
                for m in range(size):
                    value = (
                        load_wide(out, dx + m) * x
                        + load_wide(out, dy + m) * y
                        + load_wide(out, dy + size + m) * z
                    )
                    store(out, jets.start[l, i] + kappa * size + m, value)


@leaf
def _contract(
    pair: Pair, layout: Layout, jets: Jets, sums: np.ndarray, on_a: int, on_b: int, out: np.ndarray
) -> None:
    """out[row] += Σ (jets of a) sums (jets of b), with the further derivatives `on_a` and `on_b` (power indices)."""
    left, right, half = jets.values[0], jets.values[1], jets.work
    ax, ay, az = POWERS_OF[on_a, 0], POWERS_OF[on_a, 1], POWERS_OF[on_a, 2]
    bx, by, bz = POWERS_OF[on_b, 0], POWERS_OF[on_b, 1], POWERS_OF[on_b, 2]
    for s in range(len(pair.shell_pairs)):
        la, lb, place = pair.shell_pairs[s].la, pair.shell_pairs[s].lb, layout.start[s]
        size_a, size_b, free_a, free_b = 2 * la + 1, 2 * lb + 1, la - ax - ay - az, lb - bx - by - bz
        for k in range(min(free_a, free_b) + 1):
            count_i, count_j = (1, 1) if pair.same_center else (free_a - k + 1, free_b - k + 1)
            for kappa in range(power_count(k - 1), power_count(k)):
                jet_a, jet_b = _raised(kappa, ax, ay, az) * size_a, _raised(kappa, bx, by, bz) * size_b
                weight = 1 / _FACTORIALS[kappa]
                for m_a in range(size_a):
                    for j in range(count_j):
                        total = fill_wide(0.0)
                        for i in range(count_i):
                            jet = load_wide(left, jets.start[np.uint64(la), np.uint64(i)] + jet_a + m_a)
                            total += jet * load_wide(sums, place + i * (lb - k + 1) + j)
                        store(half, j, total * weight)
                    row = pair.shell_pairs[s].row + m_a * size_b
                    for j in range(count_j):
                        total, jet_row = load_wide(half, j), jets.start[np.uint64(lb), np.uint64(j)] + jet_b
                        for m_b in range(size_b):
                            store(
                                out,
                                row + m_b,
                                load_wide(out, row + m_b) + total * load_wide(right, jet_row + m_b),
                            )
            place += (la - k + 1) * (lb - k + 1)


@leaf
def _differentiated_exponential(
    bond: np.ndarray, batch: np.ndarray, sums: np.ndarray, derivative: int, out: np.ndarray
) -> None:
    """The sums with one derivative of exp(-p t² |C - P|²), less the term in δ_ij, which is all trace."""
    across, mixed, along, degree = fill_wide(1.0), fill_wide(0.0), 1.0, 0  # coefficients of 1, z and z²
    for axis in range(3):
        for _ in range(POWERS_OF[derivative, axis]):
            part = load_wide(batch, ACROSS + axis)
            across, mixed = across * part, mixed * part + across * bond[axis]
            along, degree = along * bond[axis], degree + 1
    for place in range(sums.shape[1]):
        total = across * load_wide(sums, (triangle(degree, 0), place))
        total += mixed * load_wide(sums, (triangle(degree, 1), place))
        if degree == 2:
            total += load_wide(sums, (triangle(2, 2), place)) * along
        store(out, place, total)


@leaf
def assemble(
    pair: Pair,
    layout: Layout,
    harmonics: Harmonics,
    jets: Jets,
    batch: np.ndarray,
    sums: np.ndarray,
    degree: int,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[derivative of one degree, row, point], by Leibniz's rule over a, b and the exponential."""
    _fill_jets(harmonics, pair.max_la, pair.centers[2], batch[TO_A:], jets, 0)
    _fill_jets(harmonics, pair.max_lb, pair.centers[2], batch[TO_B:], jets, 1)
    for component in range(len(out)):
        for row in range(pair.rows):
            store(out, (component, row), fill_wide(0.0))
        whole = POWERS_OF[power_count(degree - 1) + component]
        for on_a in range(power_count(degree)):
            for on_b in range(power_count(degree)):
                x, y, z = (
                    whole[0] - POWERS_OF[on_a, 0] - POWERS_OF[on_b, 0],
                    whole[1] - POWERS_OF[on_a, 1] - POWERS_OF[on_b, 1],
                    whole[2] - POWERS_OF[on_a, 2] - POWERS_OF[on_b, 2],
                )
                if min(x, y, z) < 0:
                    continue
                rest, source = power_index(x, y, z), sums[0]
                ways = _FACTORIALS[power_count(degree - 1) + component] / (
                    _FACTORIALS[on_a] * _FACTORIALS[on_b] * _FACTORIALS[rest]
                )
                if rest:
                    _differentiated_exponential(pair.centers[2], batch, sums, rest, scratch)
                    source = scratch
                for _ in range(round(ways)):
                    _contract(pair, layout, jets, source, on_a, on_b, out[component])
