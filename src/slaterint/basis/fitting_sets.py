"""Exponents of auxiliary Gaussians: an even-tempered series for any functions, and the tables for our own sets."""

import functools
import itertools
import json
import math
from collections import Counter
from collections.abc import Sequence
from importlib import resources

import numpy as np
from scipy.special import gammaln

from slaterint.basis.auxiliary import MAX_L
from slaterint.basis.real_form import Radial, Term

Exponents = tuple[tuple[float, ...], ...]  # of one atom's Gaussians, by L

_HEAVY_ZETA = 15.0  # tighter functions mean several core shells, whose large energies need a finer set
_ROUGH_REACH = 30.0  # how much further the s exponents go for an s function that is steeper than a cusp
# An f function is occupied if it is tighter than the first, on an atom with a 1s tighter than the second.
_OCCUPIED_F_ZETA, _LANTHANIDE_ZETA = 3.0, 52.0
_BOND_EXPONENT = 1.0  # products between atoms are about this tight, however diffuse the shells of high l are
# How far past a contraction's own size its terms count: outwards, inwards, and inwards at the cusp of an s function.
_TAIL, _INNER, _CUSP = 3.0, 2.0, 16.0


def _n(l: int, term: Term) -> float:
    return l + term.lowest + len(term.polynomial)


def _gaussian_exponent(l: int, term: Term) -> float:
    """Of the Gaussian with the same l and about the same <r²>."""
    n = _n(l, term)
    return (2 * l + 3) * term.zeta**2 / ((2 * n + 1) * (2 * n + 2))


def _moment(shell: Radial, power: int) -> float:
    """<r^power> of a contraction of Slater functions."""
    n, zeta = np.array([(_n(shell.l, term), term.zeta) for term in shell.terms]).T
    factors = np.array([term.polynomial[0] * term.zeta**term.lowest for term in shell.terms])
    order = np.add.outer(n, n) + power + 1
    return float(factors @ np.exp(gammaln(order) - order * np.log(np.add.outer(zeta, zeta))) @ factors)


def _zeta(shell: Radial) -> float:
    """The largest that counts. A contraction's is that of a somewhat tighter 1s function than its <r⁻²> gives."""
    return shell.zeta if len(shell.terms) == 1 else min(shell.zeta, math.sqrt(_moment(shell, -2)))


def _sizes(shell: Radial) -> list[float]:
    """Gaussian exponents like its terms'. A term far tighter or wider than the whole has a tiny coefficient."""
    sizes = [_gaussian_exponent(shell.l, term) for term in shell.terms]
    if len(sizes) == 1:
        return sizes
    outer = (2 * shell.l + 3) / (4 * _moment(shell, 2))
    inner = (2 * shell.l + 1) * _moment(shell, -2) / 4
    return np.clip(sizes, outer / _TAIL, inner * (_INNER if shell.l else _CUSP)).tolist()


def _exponents(
    shells: Sequence[Radial], sizes: dict[int, list[float]], l: int, fineness: float
) -> tuple[float, ...]:
    """They reach well below the one-centre products, for those between atoms, and above them, for the cusp."""
    tightest = {own: max(values) for own, values in sizes.items()}
    heavy = max(map(_zeta, shells)) > _HEAVY_ZETA
    products = [
        2 * math.sqrt(tightest[a] * tightest[b])
        for a, b in itertools.product(sizes, repeat=2)
        if a + b >= min(l, 2 * max(sizes))
    ]
    products.append(min(0.75 * max(tightest.values()), _BOND_EXPONENT))
    low = min(map(min, sizes.values())) * (1 + l / 2) / fineness
    high = max(products) * (30 if l == 0 else (16 if heavy else 8) / l) * fineness
    if l == 0 and any(s.l == 0 and term.lowest % 1 and term.lowest < 1 for s in shells for term in s.terms):
        high *= _ROUGH_REACH
    ratio = (1.95 if heavy else 2.2) ** (1 / math.sqrt(fineness))
    # A function of high n is a thin shell, which takes closer exponents.
    ratio **= min([1.0] + [math.sqrt(2 / _n(s.l, t)) for s in shells for t in s.terms if t.lowest % 1])
    return tuple(low * ratio**k for k in range(max(math.ceil(math.log(high / low, ratio)), 1) + 1))


def _has_occupied_f(shells: Sequence[Radial]) -> bool:
    """Small sets give a lanthanide only one or two f shells. Lighter atoms have no single s function past n = 4."""
    return (
        any(s.l == 3 and s.zeta > _OCCUPIED_F_ZETA for s in shells)
        and max(map(_zeta, shells)) > _LANTHANIDE_ZETA
        and any(s.l == 0 and (len(s.terms) > 2 or _n(0, term) > 4) for s in shells for term in s.terms)
    )


def _highest_l(shells: Sequence[Radial], fineness: float) -> int:
    """An l that has three or more functions is probably occupied, and then its squares matter."""
    counts = Counter(shell.l for shell in shells)
    occupied = max((l for l, count in counts.items() if count > 2), default=0)
    occupied = max(occupied, 3 * _has_occupied_f(shells))
    return min(max(max(counts) + 2, 2 * occupied) + int(fineness) - 1, MAX_L)


def even_tempered(shells: Sequence[Radial], fineness: float) -> Exponents:
    """For one centre's shells."""
    sizes: dict[int, list[float]] = {}
    for shell in shells:
        sizes.setdefault(shell.l, []).extend(_sizes(shell))
    return tuple(_exponents(shells, sizes, l, fineness) for l in range(_highest_l(shells, fineness) + 1))


@functools.cache
def tabulated(name: str) -> dict[str, Exponents]:
    """What tools/optimize_fits.py found for each element of this built-in set. Most sets have no table."""
    file = resources.files("slaterint.basis").joinpath("fits", f"{name}.json")
    table = json.loads(file.read_text(encoding="utf-8")) if file.is_file() else {}
    return {symbol: tuple(map(tuple, by_l)) for symbol, by_l in table.items()}
