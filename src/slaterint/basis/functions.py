"""Single Slater and B functions, with complex Condon-Shortley harmonics."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from slaterint.basis.shells import Shell, radial_values
from slaterint.errors import InputError
from slaterint.runtime import checks
from slaterint.special.harmonics import complex_solid_harmonics


def b_expansion(shell: Shell) -> dict[int, float]:
    """{p: c_p}, where the shell is Σ c_p B_p over the B shells of the same l, exponent and centre."""
    if shell.n % 1:
        raise InputError(
            f"a Slater function with n = {shell.n} is no finite sum of B functions; only one with a whole n is"
        )
    n, l = int(shell.n), shell.l
    if shell.kind == "b":
        return {n: 1.0}
    scale = math.sqrt(2 ** (2 * n + 1) / math.factorial(2 * n)) * shell.zeta**1.5
    return {
        p: scale
        * (-1) ** (n - l - p)
        * (2 ** (2 * p + 2 * l - n) * math.factorial(l + p) * math.factorial(n - l))
        / (math.factorial(2 * p - n + l) * math.factorial(n - l - p))
        for p in range((n - l + 1) // 2, n - l + 1)
    }


def _real_n_transform(shell: Shell, cosine: np.ndarray) -> np.ndarray:
    """What stands for Σ c_p cosine^(2p+2) when n is not whole, with cosine = ζ/√(ζ² + k²):

    N ζ^(1-n) Γ(n+l+2)/(2l+1)!! cosine^(n-l+2) F_(n-l),    F_ν = ₂F₁(-ν, ν+2l+2; l+3/2; (1 - cosine)/2)

    The series of a large ν cancels, so F comes from ν < 1 by Gegenbauer's recurrence.
    """
    from scipy.special import hyp2f1  # slow to import, and whole n does without it

    n, l = shell.n, shell.l
    steps, fraction = divmod(n - l, 1)
    lower, upper = (hyp2f1(-nu, nu + 2 * l + 2, l + 1.5, (1 - cosine) / 2) for nu in (fraction - 1, fraction))
    for nu in fraction + np.arange(steps):
        lower, upper = upper, (2 * (nu + l + 1) * cosine * upper - nu * lower) / (nu + 2 * l + 2)
    scale = math.sqrt(2 ** (2 * n + 1) / math.gamma(2 * n + 1)) * shell.zeta**1.5
    return scale * math.gamma(n + l + 2) / math.prod(range(1, 2 * l + 2, 2)) * cosine ** (n - l + 2) * upper


def _vectors(name: str, value: Any) -> np.ndarray:
    array = checks.finite_array(name, value)
    if array.shape[-1:] != (3,):
        raise InputError(f"{name} must have shape (3,) or (..., 3), not {array.shape}")
    return checks.points(name, array.reshape(-1, 3)).reshape(array.shape)


@dataclass(frozen=True)
class Function:
    """One function of a shell. `STO` and `BFunction` say which kind."""

    n: float  # an int if it is whole
    l: int
    m: int
    zeta: float
    center: tuple[float, float, float] = (0.0, 0.0, 0.0)
    shell: Shell = field(init=False, repr=False, compare=False)
    kind: ClassVar[str]

    def __post_init__(self) -> None:
        shell = Shell(self.n, self.l, self.zeta, self.center, self.kind)
        object.__setattr__(self, "shell", shell)
        object.__setattr__(self, "m", checks.integer(f"with l = {shell.l}, m", self.m, -shell.l, shell.l))
        for name in ("n", "l", "zeta", "center"):
            object.__setattr__(self, name, getattr(shell, name))

    def __call__(self, points: Any) -> np.ndarray:
        """The complex values at points (bohr): shape (..., 3) gives (...)."""
        offsets = _vectors("points", points) - self.center
        radii = np.linalg.norm(offsets, axis=-1)
        if self.shell.n < 1 and not radii.all():
            raise InputError(
                f"a function with n = {self.n} is infinite at its centre, as r^(n-1); use another point"
            )
        directions = offsets / np.where(radii > 0, radii, 1.0)[..., None]
        return (
            radial_values(self.shell, radii)
            * complex_solid_harmonics(self.l, directions)[..., self.l + self.m]
        )

    def fourier_transform(self, momenta: Any) -> np.ndarray:
        """(2π)^(-3/2) ∫ exp(-i k·r) f(r) dr at each k: shape (..., 3) gives (...)."""
        k = _vectors("momenta", momenta)
        lorentzian = 1 / (1 + np.sum(k * k, axis=-1) / self.zeta**2)
        if self.n % 1:
            radial = _real_n_transform(self.shell, np.sqrt(lorentzian))
        else:
            radial = np.sum([c * lorentzian ** (p + 1) for p, c in b_expansion(self.shell).items()], axis=0)
        angular = complex_solid_harmonics(self.l, k * (lorentzian / self.zeta)[..., None])[
            ..., self.l + self.m
        ]
        phase = (-1j) ** self.l * np.exp(-1j * (k @ self.center))
        return math.sqrt(2 / math.pi) / self.zeta**3 * radial * angular * phase


class BFunction(Function):
    """(ζr)^l k̂_(n-1/2)(ζr) Y_l^m / (2^(n+l) (n+l)!) about `center` (bohr). Not normalised; l may exceed n."""

    kind = "b"


class STO(Function):
    """The normalised Slater function N r^(n-1) exp(-ζr) Y_l^m about `center` (bohr), with real n > l."""

    kind = "slater"

    def b_functions(self) -> list[tuple[float, BFunction]]:
        """The (coefficient, B function) terms whose sum is this function. n must be whole."""
        terms = b_expansion(self.shell).items()
        return [(c, BFunction(p, self.l, self.m, self.zeta, self.center)) for p, c in terms]
