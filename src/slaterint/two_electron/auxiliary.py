"""Gaussian auxiliary functions for density fitting, and an even-tempered set of them for any basis."""

import itertools
import math
from dataclasses import dataclass

from slaterint import checks
from slaterint.basis.real_form import Radial, real_form
from slaterint.basis.shells import Basis

MAX_L = 6
MIN_EXPONENT = 1e-6
MAX_EXPONENT = 1e9
TUNE = [2.2, 30.0, 6.0, 0.7, 2]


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


def _exponents(shells: list[Radial], l: int, ratio: float) -> list[float]:
    sizes = [(shell.l, _gaussian_exponent(shell)) for shell in shells]
    top = min(l, 2 * max(shell.l for shell in shells))
    products = [
        2 * math.sqrt(a * b) for (la, a), (lb, b) in itertools.product(sizes, repeat=2) if la + lb >= top
    ]
    low = TUNE[3] * 2 * min(size for _, size in sizes) * (1 + l / 2)
    high = max(products) * (TUNE[1] if l == 0 else TUNE[2] / l)
    count = max(math.ceil(math.log(high / low) / math.log(ratio)), 1) + 1
    return [low * ratio**k for k in range(count)]


def auxiliary_shells(basis: Basis, ratio: float = 2.2) -> list[GaussianShell]:
    """Gaussians on each centre that span the products of its functions. Their exponents rise by `ratio`."""
    ratio, by_center = checks.number("ratio", ratio, 1.3, 4.0), dict[tuple, list[Radial]]()
    for shell in real_form(basis).shells:
        by_center.setdefault(shell.center, []).append(shell)
    return [
        GaussianShell(l, exponent, center)
        for center, shells in by_center.items()
        for l in range(min(max(shell.l for shell in shells) + TUNE[4], MAX_L) + 1)
        for exponent in _exponents(shells, l, ratio)
    ]
