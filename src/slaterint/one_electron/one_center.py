"""Kinetic energies of tight functions on one centre, in rational arithmetic.

They are differences of terms of size ζ², and some vanish (1s with 3s of one exponent), so double precision
cannot give them to a small absolute error.
"""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from slaterint.basis.real_form import Radial

_TIGHT = 8.0  # rounding errors, about 2e-16 ζ_a ζ_b, are far below the tightest tol for smaller exponents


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


def refine_kinetic(shells: Sequence[Radial], matrix: np.ndarray) -> None:
    """Overwrite the elements that have lost digits to cancellation."""
    tight: dict[tuple, list[tuple[int, Radial]]] = {}
    for first, shell in zip(
        itertools.accumulate((2 * s.l + 1 for s in shells), initial=0), shells, strict=False
    ):
        if shell.zeta > _TIGHT:
            tight.setdefault((shell.center, shell.l), []).append((first, shell))
    for members in tight.values():
        for (i, a), (j, b) in itertools.combinations(members, 2):
            if abs(matrix[i, j]) < 0.02 * min(a.zeta, b.zeta) ** 2:
                m = np.arange(2 * a.l + 1)
                matrix[i + m, j + m] = matrix[j + m, i + m] = _kinetic(a, b)
