"""The angular algebra of the two-electron kernels, as lists of terms. Below, e = (1, i, 0) and S_lm = r^l Y_lm."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from slaterint.engine.pairs.frames import Samples, make_samples
from slaterint.special.boys import boys_table
from slaterint.special.gaunt import coupled_orders, product_coefficients
from slaterint.special.harmonics import complex_from_real, monomials, real_coefficients, real_order

COSINE, SINE = range(2)
_ROUNDING = 1e-11  # smaller coefficients are zeros that rounding has left: no true one is below 1e-6


def _record(integers: str, reals: str = "") -> np.dtype:
    return np.dtype(
        [(name, np.uint32) for name in integers.split()] + [(name, float) for name in reals.split()]
    )


# Row `row` of a shell pair holds `factor` times a source: the cosine or sine (`kind`) of an axial function, or
# harmonic `kind` of a one-centre radial function.
SHARE = _record("row source kind", "factor")
# An axial function of order m has the parts first:end, one for each derivative along the bond, from the 0th on.
_AXIAL = _record("m first end")
# Part `part` holds factor PA^i PB^j (1/2p)^w |r - P|^2k / k!. Terms are in order of part and k.
_PRODUCT = _record("part k i j w", "factor")
# (e·∇)^j S_lm holds (real + i imaginary) x^x y^y z^z.
_LADDER = _record("m j x y z", "real imaginary")


class Listed(NamedTuple):
    """Shells la and lb have records[span[la, lb, 0]:span[la, lb, 1]]."""

    span: np.ndarray
    records: np.ndarray


class PairTables(NamedTuple):
    axials: Listed
    products: Listed
    axial_shares: Listed
    radial_shares: Listed


class Tables(NamedTuple):
    samples: Samples
    ladders: Listed  # under (l, 0)
    # [l, l', m, n]: S_lm(∇) S_l'm(∇) φ at (0, 0, d) is Σ_n of these times d^(2n - l - l') φ_n.
    on_axis: np.ndarray
    boys: np.ndarray


def _listed(
    shape: tuple[int, int], records_of: Callable[[int, int], Iterable[tuple]], dtype: np.dtype
) -> Listed:
    span, records = np.zeros((*shape, 2), np.int64), list[tuple]()
    for index in np.ndindex(shape):
        span[index][0] = len(records)
        records += records_of(*index)
        span[index][1] = len(records)
    return Listed(span, np.array(records, dtype))


def _meridian(l: int, m: int) -> np.ndarray:
    """[power of z, power of ρ²] of S_lm over ρ^m cos(mφ)."""
    result = np.zeros((l + 1, l // 2 + 1))
    for c, (x, y, z) in zip(real_coefficients(l)[real_order(l).index(m)], monomials(l).tolist(), strict=True):
        if c and not y:
            result[z, (x - m) // 2] = c
    return result


def _product_terms(la: int, ma: int, lb: int, mb: int, m: int) -> dict[tuple[int, ...], float]:
    """{(v, k, i, j, w): factor}: two harmonics times a Gaussian at P, as (e·∇_P)^m ∂^v/∂P_z^v and |r - P|^2k.

    With ζ = z - P_z, the heights over A and B are ζ + PA and ζ + PB, and ρ² = |r - P|² - ζ².
    """
    left, right, by_zeta = _meridian(la, ma), _meridian(lb, mb), defaultdict[tuple[int, ...], float](float)
    for (za, ra), (zb, rb) in itertools.product(np.argwhere(left).tolist(), np.argwhere(right).tolist()):
        across = ra + rb + (ma + mb - m) // 2
        for i, j, k in itertools.product(range(za + 1), range(zb + 1), range(across + 1)):
            ways = math.comb(za, i) * math.comb(zb, j) * math.perm(across, k) * (-1) ** (across - k)
            by_zeta[za - i + zb - j + 2 * (across - k), k, i, j] += ways * left[za, ra] * right[zb, rb]
    terms = defaultdict[tuple[int, ...], float](float)
    for (n, k, i, j), factor in by_zeta.items():
        for v in range(n % 2, n + 1, 2):
            terms[v, k, i, j, (n + v) // 2 + m] += factor * math.comb(n, v) * math.prod(range(1, n - v, 2))
    return {key: factor for key, factor in sorted(terms.items()) if abs(factor) > _ROUNDING}


@functools.cache
def _axial_algebra(la: int, lb: int) -> tuple[list[tuple], list[tuple], list[tuple]]:
    axials, products, shares = list[tuple](), list[tuple](), list[tuple]()
    for ma, mb in itertools.product(range(la + 1), range(lb + 1)):
        for sign in (1, -1) if ma and mb else (1,):
            m, first = abs(ma + sign * mb), axials[-1][2] if axials else 0
            for on_a, on_b in itertools.product({ma, -ma}, {mb, -mb}):  # a negative m stands for the sine
                kind, factor = SINE if (on_a < 0) != (on_b < 0) else COSINE, 0.5 if ma and mb else 1.0
                if on_a < 0 and on_b < 0:
                    factor *= -sign
                elif kind == SINE and sign < 0:
                    factor *= np.sign(ma - mb) * (1 if on_a < 0 else -1)
                row = real_order(la).index(on_a) * (2 * lb + 1) + real_order(lb).index(on_b)
                shares += [(row, len(axials), kind, factor)] if factor else []
            products += [(first + v, *rest, c) for (v, *rest), c in _product_terms(la, ma, lb, mb, m).items()]
            axials.append((m, first, first + la + lb - m + 1))
    return axials, products, shares


@functools.cache
def _radial_shares(la: int, lb: int) -> list[tuple]:
    """Y_a Y_b in the harmonics of each coupled l. `source` counts those l."""
    shares = []
    for source, l in enumerate(coupled_orders(la, lb)):
        real = product_coefficients(la, lb, l)
        for unitary in (complex_from_real(la), complex_from_real(lb).conj(), complex_from_real(l)):
            real = np.tensordot(real, unitary, (0, 1))
        table = real.real.reshape(-1, 2 * l + 1)
        shares += [
            (row, source, m, table[row, m]) for row, m in np.argwhere(np.abs(table) > _ROUNDING).tolist()
        ]
    return shares


@functools.cache
def _ladder(l: int) -> list[tuple]:
    records = []
    for m, coefficients in enumerate(real_coefficients(l)):
        terms = dict(zip(map(tuple, monomials(l).tolist()), coefficients.astype(complex), strict=True))
        for j in range(l + 1):
            lower = defaultdict[tuple, complex](complex)
            for (x, y, z), c in terms.items():
                if abs(c) > _ROUNDING:
                    records.append((m, j, x, y, z, c.real, c.imag))
                    lower[x - 1, y, z] += x * c
                    lower[x, y - 1, z] += 1j * y * c
            terms = lower
    return records


def _on_axis(top: int) -> np.ndarray:
    """By Hobson's theorem, P(∇) φ = Σ_k φ_(degree - k) ∇^2k P / (2^k k!), and ∇^2k (S S') = 2^k ∇^k S · ∇^k S'."""
    jets = np.zeros((top + 1,) * 5)  # [l, m, κ]: ∂^κ S_lm at (0, 0, 1), over √κ!
    for l, m in np.transpose(np.tril_indices(top + 1)).tolist():
        for c, (x, y, z) in zip(
            real_coefficients(l)[real_order(l).index(m)], monomials(l).tolist(), strict=True
        ):
            for k in range(z + 1 if c else 0):
                jets[l, m, x, y, k] = (
                    c * math.comb(z, k) * math.sqrt(math.prod(map(math.factorial, (x, y, k))))
                )
    table, degrees = (
        np.zeros((top + 1, top + 1, top + 1, 2 * top + 1)),
        np.indices(jets.shape[2:]).sum(axis=0),
    )
    for k in range(top + 1):
        sums = np.einsum("amk,bmk->abm", *[jets[:, :, degrees == k]] * 2)
        for la, lb in itertools.product(range(k, top + 1), repeat=2):
            table[la, lb, :, la + lb - k] = sums[la, lb]
    return table


@functools.cache
def make_pair_tables(max_l: int) -> PairTables:
    shape = max_l + 1, max_l + 1
    return PairTables(
        _listed(shape, lambda la, lb: _axial_algebra(la, lb)[0], _AXIAL),
        _listed(shape, lambda la, lb: _axial_algebra(la, lb)[1], _PRODUCT),
        _listed(shape, lambda la, lb: _axial_algebra(la, lb)[2], SHARE),
        _listed(shape, _radial_shares, SHARE),
    )


@functools.cache
def make_tables(top: int) -> Tables:
    """For harmonics up to that degree, in a shell or in a product on one centre."""
    ladders = _listed((top + 1, 1), lambda l, _: _ladder(l), _LADDER)
    return Tables(make_samples(top), ladders, _on_axis(top), boys_table())
