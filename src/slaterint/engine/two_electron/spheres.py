"""A *sphere*: charges about one centre, such as all the products of two of its groups, and the repulsion of two.

Each *radial function* of degree l is Σ_g weights[g] S_lm(∇) of the unit Gaussian g, for every m. A *batch* is WIDE
Gaussians that serve one l.
"""

import math
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.frames import frame, minus, rotations, triple, unit
from slaterint.engine.pairs.groups import Groups
from slaterint.engine.pairs.lattice import gaussian_transform
from slaterint.engine.pairs.needs import RadialSet, constant_partner, harmonic_peak
from slaterint.engine.pairs.pair import SAME_CENTER, for_each_term, list_shell_pairs, multiplied, radial_set
from slaterint.engine.two_electron.nodes import Partner, rule_demand
from slaterint.engine.two_electron.probing import PROBE_EXPONENT, Kernel, Z, fill_phi, make_space
from slaterint.engine.two_electron.products import add_products, padded_transpose, row_count, shared_out
from slaterint.engine.two_electron.tables import SHARE, PairTables, Tables
from slaterint.runtime.jit import helper, kernel, leaf
from slaterint.runtime.simd import WIDE, buffer, fill_wide, load_wide, store

_NEGLIGIBLE = 1e-3  # of the accuracy, for a Gaussian that is left out
_MOST_BATCHES = 32  # of one l. A rule has up to 300 nodes, when it spans every exponent at the tightest tol


class Batches(NamedTuple):
    l: np.ndarray
    place: np.ndarray  # [batch, x y z or exponent, Gaussian]
    sizes: np.ndarray  # [batch]: the most that the coefficients of S_lm(∇) add up to, times the peak of Y_lm


class Sphere(NamedTuple):
    """Radial functions first[l]:first[l + 1] have the degree l, and one of zeros follows them.

    Their harmonics, in turn, are the sources of the shares: those of function f start at source[f].
    """

    batches: Batches
    first: np.ndarray
    source: np.ndarray
    weights: np.ndarray  # [batch, radial function, Gaussian]
    shares: np.ndarray
    rows: int


@helper
def _of_degree(both: RadialSet, place: np.ndarray, l: int, count: int) -> RadialSet:
    """The radial functions of one degree. Shell pair s has number place[s] among them, or -1."""
    most, kept = len(both.l), 0
    result = RadialSet(
        np.zeros(count, np.int64),
        np.zeros(most, np.int64),
        np.zeros(most, np.int64),
        np.zeros(most),
        np.zeros(most),
        np.zeros(both.polynomial.shape),
    )
    for t in range(most):
        if place[both.shell[t]] >= 0:
            result.shell[kept], result.l[kept], result.zeta[kept] = place[both.shell[t]], l, both.zeta[t]
            result.lowest[kept], scale = both.lowest[t] + both.l[t] - l, both.zeta[t] ** float(l - both.l[t])
            for j in range(both.polynomial.shape[1]):
                result.polynomial[kept, j] = both.polynomial[t, j] * scale
            kept += 1
    return RadialSet(
        result.shell_l,
        result.shell[:kept],
        result.l[:kept],
        result.zeta[:kept],
        result.lowest[:kept],
        result.polynomial[:kept],
    )


@helper
def _list_radials(
    shell_pairs: np.ndarray, top: int, tables: PairTables
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """`first`, `source` and `shares`; and [l, shell pair], as `_of_degree` takes it."""
    first, place = np.zeros(top + 2, np.int64), np.zeros((top + 1, len(shell_pairs)), np.int64)
    source, listed, count = np.zeros(place.size + 1, np.int64), tables.radial_shares, 0
    for l in range(top + 1):
        first[l + 1] = first[l]
        for s in range(len(shell_pairs)):
            la, lb, place[l, s] = shell_pairs[s].la, shell_pairs[s].lb, -1
            count += listed.span[la, lb, 1] - listed.span[la, lb, 0] if l == 0 else 0
            if abs(la - lb) <= l <= la + lb and (la + lb - l) % 2 == 0:
                place[l, s], source[first[l + 1] + 1] = (
                    first[l + 1] - first[l],
                    source[first[l + 1]] + 2 * l + 1,
                )
                first[l + 1] += 1
    shares, count = np.zeros(count, SHARE), 0
    for s in range(len(shell_pairs)):
        la, lb = shell_pairs[s].la, shell_pairs[s].lb
        for index in range(listed.span[la, lb, 0], listed.span[la, lb, 1]):
            share, given = shares[count], listed.records[index]
            l = abs(la - lb) + 2 * np.int64(given.source)
            share.row, share.source = shell_pairs[s].row + given.row, source[first[l] + place[l, s]]
            share.kind, share.factor = given.kind, given.factor
            count += 1
    return first, source[: first[-1] + 1], shares, place


@kernel
def make_sphere(
    groups: Groups, a: int, b: int, clearance: float, partner: Partner, tables: PairTables
) -> Sphere:
    """As `make_line`, for two groups on one centre."""
    on_a, on_b = radial_set(groups, a), radial_set(groups, b)
    demand = for_each_term(rule_demand(partner, clearance), on_a, on_b)
    shell_pairs, both, top = (
        list_shell_pairs(on_a.shell_l, on_b.shell_l, a == b),
        multiplied(on_a, on_b, a == b),
        on_a.shell_l[-1] + on_b.shell_l[-1],
    )
    first, source, shares, place = _list_radials(shell_pairs, top, tables)

    most, count = _MOST_BATCHES * (top + 1), 0
    batches = Batches(np.zeros(most, np.int64), np.zeros((most, 4, WIDE)), np.zeros(most))
    weights = np.zeros((most, first[-1] + 1, WIDE))
    for l in range(top + 1):
        if first[l + 1] == first[l]:
            continue
        rule = gaussian_transform(
            _of_degree(both, place[l], l, first[l + 1] - first[l]), constant_partner(), 0.0, demand
        )
        g = 0
        for node in range(rule.nodes):
            p, largest = rule.exponents[node], 0.0
            scale = (math.pi / p) ** 1.5 / (2 * p) ** float(l)
            for f in range(first[l + 1] - first[l]):
                largest = max(largest, abs(rule.weights[f, node]) * scale)
            if (
                largest * min(math.sqrt(p), partner.sharpest) * (2 * (l + 1) * p) ** (l / 2)
                > demand.accuracy * _NEGLIGIBLE
            ):
                batch, lane = count + g // WIDE, g % WIDE
                batches.l[batch], batches.place[batch, PROBE_EXPONENT, lane:] = l, p
                batches.sizes[batch] += largest * harmonic_peak(l)
                for f in range(first[l + 1] - first[l]):
                    weights[batch, first[l] + f, lane] = rule.weights[f, node] * scale
                g += 1
        count += (g + WIDE - 1) // WIDE
    for batch in range(max(count, 1)):
        for axis in range(3):
            store(batches.place, (batch, axis), fill_wide(groups.center[a, axis]))
    batches = Batches(batches.l[:count].copy(), batches.place[:count].copy(), batches.sizes[:count].copy())
    return Sphere(batches, first, source, weights[:count].copy(), shares, row_count(shell_pairs))


@helper
def counting(count: int) -> np.ndarray:
    result = np.zeros(count, np.uint32)
    for k in range(count):
        result[k] = k
    return result


@helper
def _along_axis(bra: Sphere, ket: Sphere, distance: float, coulomb: Kernel, tables: Tables) -> np.ndarray:
    """[m, the bra's radial function, the ket's], with the bra at that height over the ket."""
    top, count, other = min(len(bra.first), len(ket.first)) - 2, bra.first[-1], ket.first[-1]
    width, space, numbers = other + WIDE, make_space(0, 1), counting(max(count, other))
    result, half = (
        np.zeros((top + 1, count + 1, width)),
        buffer((top + 1) * (other + 1), WIDE).reshape(top + 1, other + 1, WIDE),
    )
    gaussians, place, turned = np.zeros((2, WIDE)), np.zeros((4, WIDE)), buffer(WIDE, WIDE)
    store(place, Z, fill_wide(distance))
    for own in range(len(bra.batches.l)):
        la = bra.batches.l[own]
        store(place, PROBE_EXPONENT, load_wide(bra.batches.place, (own, PROBE_EXPONENT)))
        half[:] = 0.0
        for batch in range(len(ket.batches.l)):
            lb = ket.batches.l[batch]
            if distance or la == lb:
                store(gaussians, 0, load_wide(ket.batches.place, (batch, PROBE_EXPONENT)))
                fill_phi(gaussians, place, coulomb, la + lb if distance else la, space.phi)
                for m in range(min(la, lb) + 1):
                    space.tile[:] = 0.0
                    for n in range(max(la, lb), (la + lb if distance else la) + 1):
                        factor = tables.on_axis[la, lb, m, n] * (-1.0) ** lb * distance ** (2 * n - la - lb)
                        for g in range(WIDE):
                            store(
                                space.tile,
                                g,
                                load_wide(space.tile, g) + load_wide(space.phi, (n, g * WIDE)) * factor,
                            )
                    add_products(
                        ket.weights[batch],
                        numbers[ket.first[lb] : ket.first[lb + 1]],
                        space.tile,
                        0,
                        half[m],
                        0,
                    )
        for m in range(min(la, top) + 1):
            for start in range(ket.first[m], other, WIDE):
                for f in range(WIDE):
                    for lane in range(WIDE):
                        turned[lane, f] = half[m, min(start + f, other), lane]
                add_products(
                    bra.weights[own], numbers[bra.first[la] : bra.first[la + 1]], turned, 0, result[m], start
                )
    return result


@leaf
def _order_of(l: int, harmonic: int) -> int:
    """|m|, in PySCF's order of the real harmonics."""
    return int(harmonic < 2) if l == 1 else abs(harmonic - l)


@leaf
def _fill_couplings(turn: np.ndarray, la: int, lb: int, couplings: np.ndarray) -> None:
    """[the bra's harmonic, |m|, the ket's]: what an integral of order m along the axis adds in the laboratory."""
    couplings[:] = 0.0
    for own in range(2 * la + 1):
        m = _order_of(la, own)
        signed = (1, -1, 0)[own] if la == 1 else own - la
        other = (2, 0, 1)[signed] if lb == 1 and m < 2 else signed + lb
        for i in range(2 * la + 1 if m <= lb else 0):
            for j in range(2 * lb + 1):
                couplings[i, m, j] += turn[la, i, own] * turn[lb, j, other]


@kernel
def sphere_with_sphere(bra: Sphere, ket: Sphere, coulomb: Kernel, tables: Tables) -> np.ndarray:
    """[ket row, bra row], with spare columns."""
    if not (len(bra.weights) and len(ket.weights)):
        return np.zeros((ket.rows, bra.rows))
    offset = minus(triple(bra.batches.place[0, :, 0]), triple(ket.batches.place[0, :, 0]))
    distance, top = (
        math.sqrt(offset[0] ** 2 + offset[1] ** 2 + offset[2] ** 2),
        max(len(bra.first), len(ket.first)) - 2,
    )
    distance = distance if distance > SAME_CENTER else 0.0
    turn = rotations(
        tables.samples, top, frame(unit(offset) if distance else (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    )
    radial, sources = (
        _along_axis(bra, ket, distance, coulomb, tables),
        np.zeros((bra.source[-1], ket.source[-1])),
    )
    couplings = np.zeros((2 * top + 1, top + 1, 2 * top + 1))
    for la in range(len(bra.first) - 1):
        for lb in range(len(ket.first) - 1):
            if not distance and la != lb:
                continue
            _fill_couplings(turn, la, lb, couplings)
            for f in range(bra.first[la], bra.first[la + 1]):
                for i in range(2 * la + 1):
                    target = sources[bra.source[f] + i]
                    for m in range(min(la, lb) + 1):
                        for g in range(ket.first[lb], ket.first[lb + 1]):
                            value, start = radial[m, f, g], np.uint64(ket.source[g])
                            for j in range(np.uint64(2 * lb + 1)):
                                target[start + j] += value * couplings[i, m, j]
    half = padded_transpose(shared_out(bra.shares, sources, 1, bra.rows), ket.source[-1])
    return shared_out(ket.shares, half, 1, ket.rows)
