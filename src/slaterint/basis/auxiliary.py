"""Gaussian auxiliary functions for density fitting, and an even-tempered set of them for any basis."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass

from slaterint.basis.real_form import Radial, real_form
from slaterint.basis.shells import Basis
from slaterint.runtime import checks

MAX_L = 6
MIN_EXPONENT = 1e-6
MAX_EXPONENT = 1e9
_HEAVY_ZETA = 15.0  # tighter functions mean several core shells, whose large energies need a finer set


@dataclass(frozen=True)
class GaussianShell:
    """The 2l + 1 normalised functions N r^l exp(-exponent r²) Y_lm about `center` (bohr), in real harmonics."""

    l: int
    exponent: float
    center: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "l", checks.integer("l", self.l, 0, MAX_L))
        object.__setattr__(
            self, "exponent", checks.number("exponent", self.exponent, MIN_EXPONENT, MAX_EXPONENT)
        )
        object.__setattr__(self, "center", tuple(checks.point("center", self.center).tolist()))


def _gaussian_exponent(shell: Radial) -> float:
    """Of the Gaussian with the same l and about the same <r²>."""
    n = shell.l + len(shell.polynomial) - 1
    return (2 * shell.l + 3) * shell.zeta**2 / ((2 * n + 1) * (2 * n + 2))


def _exponents(shells: list[Radial], l: int, fineness: float) -> list[float]:
    """They reach well below the one-centre products, for those between atoms, and above them, for the cusp."""
    sizes, heavy = [(s.l, _gaussian_exponent(s)) for s in shells], max(s.zeta for s in shells) > _HEAVY_ZETA
    top = min(l, 2 * max(shell.l for shell in shells))
    products = [
        2 * math.sqrt(a * b) for (la, a), (lb, b) in itertools.product(sizes, repeat=2) if la + lb >= top
    ]
    low = min(size for _, size in sizes) * (1 + l / 2) / fineness
    high = max(products) * (30 if l == 0 else (16 if heavy else 8) / l) * fineness
    ratio = (1.95 if heavy else 2.2) ** (1 / math.sqrt(fineness))
    return [low * ratio**k for k in range(max(math.ceil(math.log(high / low, ratio)), 1) + 1)]


def _highest_l(shells: list[Radial], fineness: float) -> int:
    """An l that has three or more shells is probably occupied, and then its squares matter."""
    counts = Counter(shell.l for shell in shells)
    occupied = max((l for l, count in counts.items() if count > 2), default=0)
    return min(max(max(counts) + 2, 2 * occupied) + int(fineness) - 1, MAX_L)


def auxiliary_shells(basis: Basis, fineness: float = 1.0) -> list[GaussianShell]:
    """Even-tempered Gaussians on each centre that span the products of its functions.

    A `fineness` above 1 (up to 3) gives more and closer exponents, and one more l for each whole step.
    """
    fineness, by_center = checks.number("fineness", fineness, 1, 3), dict[tuple, list[Radial]]()
    for shell in real_form(basis).shells:
        by_center.setdefault(shell.center, []).append(shell)
    return [
        GaussianShell(l, exponent, center)
        for center, shells in by_center.items()
        for l in range(_highest_l(shells, fineness) + 1)
        for exponent in _exponents(shells, l, fineness)
    ]
