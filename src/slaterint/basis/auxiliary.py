"""Gaussian auxiliary functions for density fitting."""

from dataclasses import dataclass

from slaterint.runtime import checks

MAX_L = 6
MIN_EXPONENT = 1e-6
MAX_EXPONENT = 1e15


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
