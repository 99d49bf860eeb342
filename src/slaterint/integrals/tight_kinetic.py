"""Kinetic energies of tight functions.

They are differences of terms of size ζ², and some vanish (1s with 3s of one exponent), so double precision
cannot give them to a small absolute error. On one centre they are redone in rational arithmetic. Tight functions
on two centres overlap only if the centres are far closer than nuclei come; that gets a warning.
"""

import itertools
import math
import warnings
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from slaterint.basis.real_form import Radial

# Rounding errors, up to 4e-15 ζ² for the highest n, are below the tightest tol for smaller exponents.
_TIGHT = 4.0
_ROUNDING = 1e-15


def _terms(shell: Radial) -> dict[int, Fraction]:
    """{power of r: coefficient} of the radial function over exp(-ζr), less its leading coefficient.

    That leaves whole numbers times powers of ζ, for Slater and for B functions.
    """
    whole = np.rint(shell.polynomial[1:] / shell.polynomial[-1]).astype(int).tolist()
    return {shell.l + k: c * Fraction(shell.zeta) ** k for k, c in enumerate(whole) if c}


def _kinetic(a: Radial, b: Radial) -> float:
    zeta, total, l = Fraction(b.zeta), Fraction(a.zeta) + Fraction(b.zeta), a.l

    def moment(power: int) -> Fraction:
        return math.factorial(power) / total ** (power + 1)

    laplacian = sum(
        c * d * (zeta**2 * moment(i + j + 2) - 2 * zeta * (j + 1) * moment(i + j + 1))
        + c * d * (j - l) * (j + l + 1) * moment(i + j)
        for (i, c), (j, d) in itertools.product(_terms(a).items(), _terms(b).items())
    )
    return -0.5 * float(laplacian) * a.polynomial[-1] * b.polynomial[-1]


def _tight_shells(shells: Sequence[Radial]) -> list[tuple[int, Radial]]:
    """Each with its first row."""
    rows = itertools.accumulate((2 * shell.l + 1 for shell in shells), initial=0)
    return [(first, shell) for first, shell in zip(rows, shells, strict=False) if shell.zeta > _TIGHT]


def warn_of_rounding(shells: Sequence[Radial], matrix: np.ndarray, accuracy: float) -> None:
    tight = [entry for entry in _tight_shells(shells) if _ROUNDING * entry[1].zeta ** 2 > accuracy]
    centers = np.array([shell.center for _, shell in tight])
    for k, (i, a) in enumerate(tight):
        distances = np.linalg.norm(centers[:k] - a.center, axis=1)
        for other in np.flatnonzero((distances > 0) & (distances < 60 / _TIGHT)):
            j, b = tight[other]
            soft, ratio = min(a.zeta, b.zeta), min(a.zeta / b.zeta, b.zeta / a.zeta)
            x, extent = soft * distances[other], (len(a.polynomial) + a.l + len(b.polynomial) + b.l) / 2
            overlap = min(x, 1) ** abs(a.l - b.l) * (1 + x / extent) ** extent * math.exp(-x)
            rounding = _ROUNDING * soft**2 * min(1, 3 * ratio**0.5) * overlap
            if rounding > accuracy * max(1, np.abs(matrix[i : i + 2 * a.l + 1, j : j + 2 * b.l + 1]).max()):
                warnings.warn(
                    f"the kinetic energy between functions of exponents {a.zeta:g} and {b.zeta:g}, "
                    f"{distances[other]:.3g} bohr apart, may have a rounding error of {rounding:.0e}, above tol",
                    stacklevel=3,
                )
                return


def refine_kinetic(shells: Sequence[Radial], matrix: np.ndarray) -> None:
    """Overwrite the elements that have lost digits to cancellation."""
    tight: dict[tuple, list[tuple[int, Radial]]] = {}
    for first, shell in _tight_shells(shells):
        tight.setdefault((shell.center, shell.l), []).append((first, shell))
    for members in tight.values():
        for (i, a), (j, b) in itertools.combinations_with_replacement(members, 2):
            if abs(matrix[i, j]) < 0.1 * min(a.zeta, b.zeta) ** 2:
                m = np.arange(2 * a.l + 1)
                matrix[i + m, j + m] = matrix[j + m, i + m] = _kinetic(a, b)
