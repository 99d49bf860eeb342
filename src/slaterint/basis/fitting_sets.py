"""The default auxiliary set for density fitting: tabulated for the commonest atoms, or made from the basis itself."""

import functools
import itertools
import json
import math
from collections import Counter
from collections.abc import Iterable
from importlib import resources

from slaterint.basis.auxiliary import MAX_L, GaussianShell
from slaterint.basis.real_form import Radial, Term, real_form
from slaterint.basis.sets import element_shells
from slaterint.basis.shells import Basis
from slaterint.runtime import checks

_HEAVY_ZETA = 15.0  # tighter functions mean several core shells, whose large energies need a finer set
_ROUGH_REACH = 30.0  # how much further the s exponents go for an s function that is steeper than a cusp
# An f function is occupied if it is tighter than the first, on an atom with a 1s tighter than the second.
_OCCUPIED_F_ZETA, _LANTHANIDE_ZETA = 3.0, 52.0
_LEAST_COMPACT = (
    3  # centres. Fewer cost little either way, and their anions need the diffuse even-tempered functions
)
_HYDROGEN_L = 3  # the highest in its compact set


def _n(l: int, term: Term) -> float:
    return l + term.lowest + len(term.polynomial)


def _gaussian_exponent(l: int, term: Term) -> float:
    """Of the Gaussian with the same l and about the same <r²>."""
    n = _n(l, term)
    return (2 * l + 3) * term.zeta**2 / ((2 * n + 1) * (2 * n + 2))


def _exponents(shells: list[Radial], l: int, fineness: float) -> list[float]:
    """They reach well below the one-centre products, for those between atoms, and above them, for the cusp."""
    sizes, heavy = (
        {(s.l, _gaussian_exponent(s.l, term)) for s in shells for term in s.terms},
        max(s.zeta for s in shells) > _HEAVY_ZETA,
    )
    top = min(l, 2 * max(shell.l for shell in shells))
    products = [
        2 * math.sqrt(a * b) for (la, a), (lb, b) in itertools.product(sizes, repeat=2) if la + lb >= top
    ]
    low = min(size for _, size in sizes) * (1 + l / 2) / fineness
    high = max(products) * (30 if l == 0 else (16 if heavy else 8) / l) * fineness
    if l == 0 and any(s.l == 0 and term.lowest % 1 and term.lowest < 1 for s in shells for term in s.terms):
        high *= _ROUGH_REACH
    ratio = (1.95 if heavy else 2.2) ** (1 / math.sqrt(fineness))
    # A function of high n is a thin shell, which takes closer exponents.
    ratio **= min([1.0] + [math.sqrt(2 / _n(s.l, t)) for s in shells for t in s.terms if t.lowest % 1])
    return [low * ratio**k for k in range(max(math.ceil(math.log(high / low, ratio)), 1) + 1)]


def _has_occupied_f(shells: list[Radial]) -> bool:
    """Small sets give a lanthanide only one or two f shells. Lighter atoms have no s function past n = 4."""
    return (
        any(s.l == 3 and s.zeta > _OCCUPIED_F_ZETA for s in shells)
        and any(s.zeta > _LANTHANIDE_ZETA for s in shells)
        and any(s.l == 0 and _n(0, term) > 4 for s in shells for term in s.terms)
    )


def _highest_l(shells: list[Radial], fineness: float) -> int:
    """An l that has three or more functions is probably occupied, and then its squares matter."""
    counts = Counter(shell.l for shell in shells for _ in shell.terms)
    occupied = max((l for l, count in counts.items() if count > 2), default=0)
    occupied = max(occupied, 3 * _has_occupied_f(shells))
    return min(max(max(counts) + 2, 2 * occupied) + int(fineness) - 1, MAX_L)


def even_tempered(shells: list[Radial], fineness: float) -> list[list[float]]:
    """The exponents of each l for one centre's shells."""
    return [_exponents(shells, l, fineness) for l in range(_highest_l(shells, fineness) + 1)]


def _signature(shells: Iterable[Radial]) -> tuple:
    """What tells one atom's functions from another's, in any order and at any place."""
    return tuple(sorted((s.l, [(t.zeta, t.lowest, len(t.polynomial)) for t in s.terms]) for s in shells))


@functools.cache
def _compact_sets() -> list[tuple[tuple, list[list[float]]]]:
    """The signatures of atoms in TZP, and the exponents of each l that tools/compact_fits.py found for them."""
    text = resources.files("slaterint.basis").joinpath("compact_fits.json").read_text(encoding="utf-8")
    return [
        (_signature(real_form(Basis(element_shells("TZP", symbol))).shells), exponents)
        for symbol, exponents in json.loads(text).items()
    ]


def _compact(shells: list[Radial]) -> list[list[float]]:
    """Empty if the table lacks this atom."""
    signature = _signature(shells)
    return next((exponents for own, exponents in _compact_sets() if own == signature), [])


def _support_each_other(sets: list[list[list[float]]]) -> bool:
    """An atom's functions also fit its neighbours' products, and the compact sets were optimised to rely on that.

    So they serve only beside one another, and hydrogen's only with a heavier atom's.
    """
    return all(sets) and len(sets) >= _LEAST_COMPACT and max(map(len, sets)) > _HYDROGEN_L + 1


def auxiliary_shells(basis: Basis, fineness: float = 1.0) -> list[GaussianShell]:
    """Gaussians on each centre that span the products of its functions.

    They are even-tempered, except that a polyatomic molecule of H, C, N, O, S and Cl in TZP gets fewer, optimised
    exponents. A `fineness` above 1 (up to 3) gives more and closer exponents, and one more l for each whole step.
    """
    fineness, by_center = checks.number("fineness", fineness, 1, 3), dict[tuple, list[Radial]]()
    for shell in real_form(basis).shells:
        by_center.setdefault(shell.center, []).append(shell)
    sets = [_compact(shells) for shells in by_center.values()]
    if fineness > 1 or not _support_each_other(sets):
        sets = [even_tempered(shells, fineness) for shells in by_center.values()]
    return [
        GaussianShell(l, exponent, center)
        for center, by_l in zip(by_center, sets, strict=True)
        for l, exponents in enumerate(by_l)
        for exponent in exponents
    ]
