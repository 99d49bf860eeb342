"""Shells of Slater or B functions, contractions of them, and a basis made of them."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from slaterint.errors import InputError
from slaterint.runtime import checks, limits
from slaterint.special.harmonics import monomials

MIN_N = 0.75  # toward 1/2 the kinetic energy diverges
MAX_N = 8
MAX_L = 5
MIN_ZETA = 0.05
MAX_ZETA = 1e5
L_LETTERS = "spdfgh"
HARMONICS = ("real", "complex", "cartesian")
_LEAST_NORM = (
    1e-5  # of a contraction, over the sum of its coefficients' sizes: its square is then known to six digits
)


@dataclass(frozen=True)
class Shell:
    """The functions of one n, l, exponent and centre (bohr).

    kind="slater": N r^(n-1) exp(-ζr) Y_lm, normalised, with l < n. n need not be whole.
    kind="b": (ζr)^l k̂_(n-1/2)(ζr) Y_lm / (2^(n+l) (n+l)!), not normalised, with any l.
    """

    n: float  # an int if it is whole
    l: int
    zeta: float
    center: tuple[float, float, float] = (0.0, 0.0, 0.0)
    kind: str = "slater"

    def __post_init__(self) -> None:
        kind = checks.choice("kind", self.kind, ("slater", "b"))
        n = (
            checks.number("n", self.n, MIN_N, MAX_N)
            if kind == "slater"
            else checks.integer("n", self.n, 1, MAX_N)
        )
        checked = {
            "n": int(n) if n == int(n) else n,
            "l": checks.integer("l", self.l, 0, MAX_L),
            "zeta": checks.number("zeta", self.zeta, MIN_ZETA, MAX_ZETA),
            "center": tuple(checks.point("center", self.center).tolist()),
            "kind": kind,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.kind == "slater" and self.l >= self.n:
            raise InputError(f"a Slater function needs l < n: with n = {self.n}, l = {self.l} is impossible")


@dataclass(frozen=True)
class Contracted:
    """The functions of one l and centre (bohr) whose radial part is a sum of Slater functions.

    terms: (n, zeta, coefficient) for each normalised Slater function. The sum is normalised in turn, so only the
    ratios of the coefficients matter; `terms` keeps them as they were given.
    """

    l: int
    terms: tuple[tuple[float, float, float], ...]
    center: tuple[float, float, float] = (0.0, 0.0, 0.0)
    kind: ClassVar[str] = "slater"

    def __post_init__(self) -> None:
        object.__setattr__(self, "l", checks.integer("l", self.l, 0, MAX_L))
        object.__setattr__(self, "center", tuple(checks.point("center", self.center).tolist()))
        expected = "a contraction needs a list of one or more (n, zeta, coefficient)"
        if not isinstance(self.terms, Iterable) or not (given := list(self.terms)):
            raise InputError(f"{expected}, not {self.terms!r:.80}")
        limits.at_most("the contraction", len(given), "terms", limits.MAX_TERMS)
        terms = []
        for term in given:
            if isinstance(term, str) or not isinstance(term, Iterable) or len(parts := tuple(term)) != 3:
                raise InputError(f"{expected}; it holds {term!r:.80}")
            shell = Shell(parts[0], self.l, parts[1])
            terms.append((shell.n, shell.zeta, checks.number("a coefficient", parts[2], -1e100, 1e100)))
        object.__setattr__(self, "terms", tuple(terms))
        _normalised(self.terms)


AnyShell = Shell | Contracted


@functools.lru_cache(maxsize=1024)
def _normalised(terms: tuple[tuple[float, float, float], ...]) -> list[float]:
    n, zeta, given = np.array(terms, float).T
    given, gamma = given / (np.abs(given).max() or 1.0), np.vectorize(math.gamma)
    half = (2 * zeta[:, None] / np.add.outer(zeta, zeta)) ** (n[:, None] + 0.5) / np.sqrt(gamma(2 * n + 1))[
        :, None
    ]
    overlap = half * half.T * gamma(np.add.outer(n, n) + 1)
    size = math.sqrt(max(math.fsum((np.outer(given, given) * overlap).ravel()), 0.0))
    if not size > _LEAST_NORM * np.abs(given).sum():
        raise InputError(
            f"the norm of the contraction {list(terms)!r:.120} vanishes: it is {size:.1e} of its largest term, and "
            f"must exceed {_LEAST_NORM:g} of their sum; use coefficients that are not zero and do not cancel"
        )
    return (given / size).tolist()


def primitives(shell: AnyShell) -> list[tuple[float, Shell]]:
    """The (coefficient, shell) whose sum is this shell."""
    if isinstance(shell, Shell):
        return [(1.0, shell)]
    terms = zip(_normalised(shell.terms), shell.terms, strict=True)
    return [(c, Shell(n, shell.l, zeta, shell.center)) for c, (n, zeta, _) in terms if c]


def radial_polynomial(shell: Shell) -> tuple[float, np.ndarray]:
    """The k and c_j for which the shell's functions are r^l Y_lm exp(-ζr) Σ_j c_j (ζr)^(k + j), j = 0, 1, ..."""
    l, zeta = shell.l, shell.zeta
    if shell.kind == "slater":
        leading = math.sqrt(2 ** (2 * shell.n + 1) / math.gamma(2 * shell.n + 1)) * zeta ** (l + 1.5)
        return shell.n - 1 - l, np.array([leading])
    n = int(shell.n)
    reduced_bessel = [
        math.factorial(2 * n - 2 - k) / (math.factorial(k) * math.factorial(n - 1 - k) * 2 ** (n - 1 - k))
        for k in range(n)
    ]
    return 0, np.array(reduced_bessel) * zeta**l / (2 ** (n + l) * math.factorial(n + l))


def radial_values(shell: AnyShell, radii: np.ndarray) -> np.ndarray:
    """What multiplies Y_lm in the shell's functions."""
    total = np.zeros(np.shape(radii))
    for coefficient, term in primitives(shell):
        (lowest, polynomial), x = radial_polynomial(term), term.zeta * radii
        total += (
            coefficient
            / term.zeta**term.l
            * np.polyval(polynomial[::-1], x)
            * x ** (lowest + term.l)
            * np.exp(-x)
        )
    return total


def norm(shell: AnyShell) -> float:
    """The square root of ∫ |function|², which is 1 for a Slater shell."""
    if isinstance(shell, Contracted) or shell.kind == "slater":
        return 1.0
    polynomial = radial_polynomial(shell)[1]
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

    shells: tuple[AnyShell, ...]
    harmonics: str

    def __init__(self, shells: Iterable[AnyShell], harmonics: str = "real") -> None:
        if not isinstance(shells, Iterable):
            raise InputError(f"shells must be a list of Shell objects, not {shells!r:.80}")
        object.__setattr__(self, "shells", tuple(shells))
        object.__setattr__(self, "harmonics", checks.choice("harmonics", harmonics, HARMONICS))
        if not self.shells:
            raise InputError("a basis needs at least one Shell")
        for index, shell in enumerate(self.shells):
            if not isinstance(shell, AnyShell):
                raise InputError(f"shells[{index}] must be a Shell or a Contracted, not {shell!r:.80}")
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
