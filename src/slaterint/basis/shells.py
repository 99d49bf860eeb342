"""Shells of Slater or B functions, and a basis made of them."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from slaterint.errors import InputError
from slaterint.runtime import checks, limits
from slaterint.special.harmonics import monomials

MAX_N = 8
MAX_L = 5
MIN_ZETA = 0.05
MAX_ZETA = 1000.0
L_LETTERS = "spdfgh"
HARMONICS = ("real", "complex", "cartesian")


@dataclass(frozen=True)
class Shell:
    """The functions of one n, l, exponent and centre (bohr).

    kind="slater": N r^(n-1) exp(-ζr) Y_lm, normalised, with l < n.
    kind="b": (ζr)^l k̂_(n-1/2)(ζr) Y_lm / (2^(n+l) (n+l)!), not normalised, with any l.
    """

    n: int
    l: int
    zeta: float
    center: tuple[float, float, float] = (0.0, 0.0, 0.0)
    kind: str = "slater"

    def __post_init__(self) -> None:
        checked = {
            "n": checks.integer("n", self.n, 1, MAX_N),
            "l": checks.integer("l", self.l, 0, MAX_L),
            "zeta": checks.number("zeta", self.zeta, MIN_ZETA, MAX_ZETA),
            "center": tuple(checks.point("center", self.center).tolist()),
            "kind": checks.choice("kind", self.kind, ("slater", "b")),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.kind == "slater" and self.l >= self.n:
            raise InputError(f"a Slater function needs l < n: with n = {self.n}, l = {self.l} is impossible")


def radial_polynomial(shell: Shell) -> np.ndarray:
    """The c_k for which the shell's functions are r^l Y_lm exp(-ζr) Σ_k c_k (ζr)^k, k = 0, 1, ..."""
    n, l, zeta = shell.n, shell.l, shell.zeta
    if shell.kind == "slater":
        leading = math.sqrt(2 ** (2 * n + 1) / math.factorial(2 * n)) * zeta ** (l + 1.5)
        return np.array([0.0] * (n - l - 1) + [leading])
    reduced_bessel = [
        math.factorial(2 * n - 2 - k) / (math.factorial(k) * math.factorial(n - 1 - k) * 2 ** (n - 1 - k))
        for k in range(n)
    ]
    return np.array(reduced_bessel) * zeta**l / (2 ** (n + l) * math.factorial(n + l))


def norm(shell: Shell) -> float:
    """The square root of ∫ |function|², which is 1 for a Slater shell."""
    if shell.kind == "slater":
        return 1.0
    polynomial = radial_polynomial(shell)
    square = enumerate(np.convolve(polynomial, polynomial), start=2 * shell.l + 2)
    return math.sqrt(
        sum(c * math.factorial(k) / 2 ** (k + 1) for k, c in square) / shell.zeta ** (2 * shell.l + 3)
    )


@dataclass(frozen=True, init=False, repr=False)
class Basis:
    """Shells, in the order given.

    harmonics="real": PySCF's order and signs (p is x, y, z). "complex": Condon-Shortley, m = -l..l.
    "cartesian": x^i y^j z^k r^(n-1-l) exp(-ζr) in the order xx, xy, xz, yy, yz, zz, each normalised to 1.
    """

    shells: tuple[Shell, ...]
    harmonics: str

    def __init__(self, shells: Iterable[Shell], harmonics: str = "real") -> None:
        if not isinstance(shells, Iterable):
            raise InputError(f"shells must be a list of Shell objects, not {shells!r:.80}")
        object.__setattr__(self, "shells", tuple(shells))
        object.__setattr__(self, "harmonics", checks.choice("harmonics", harmonics, HARMONICS))
        if not self.shells:
            raise InputError("a basis needs at least one Shell")
        for index, shell in enumerate(self.shells):
            if not isinstance(shell, Shell):
                raise InputError(f"shells[{index}] must be a Shell, not {shell!r:.80}")
            if shell.kind == "b" and self.harmonics == "cartesian":
                raise InputError(f"shells[{index}] is a B shell, which has no Cartesian form; use 'real'")
        limits.at_most("the basis", self.size, "functions", limits.MAX_FUNCTIONS)

    @functools.cached_property
    def size(self) -> int:
        """The number of functions."""
        return sum(len(component_labels(shell.l, self.harmonics)) for shell in self.shells)

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f"<Basis of {len(self.shells)} shells, {self.size} functions, {self.harmonics} harmonics>"


@functools.cache
def component_labels(l: int, harmonics: str) -> list[str]:
    """What tells the functions of one shell apart, in their order: "x", "xy", or m as in "-2"."""
    if l == 0:
        return [""]
    if harmonics == "cartesian" or (l == 1 and harmonics == "real"):
        return ["x" * i + "y" * j + "z" * k for i, j, k in monomials(l).tolist()]
    return [f"{m:+d}" if m else "0" for m in range(-l, l + 1)]
