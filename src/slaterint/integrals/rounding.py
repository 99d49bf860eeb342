"""A warning for integrals that are small differences of large terms: sharp operators inside tight functions."""

import math
import warnings

import numpy as np

from slaterint.basis.real_form import RealForm
from slaterint.engine.pairs.needs import MAX_LOG_EXPONENT
from slaterint.integrals.derived import farthest
from slaterint.integrals.operators import UNIT, Operator

_EXTENT = 20.0  # of a function, times 1/ζ
# The most that tools/sweep_operators.py has seen in an operator that grows as r^-power, over ζ^power.
_ROUNDING = {1: 1e-16, 2: 1e-15, 3: 4e-17}


def warn_of_steep_functions(forms: tuple[RealForm, RealForm], exponents: np.ndarray, tol: float) -> None:
    """For pVp. The product of two slopes goes as r^(2n-4), and a rule leaves out what lies in its last Gaussian."""
    steepest = [
        min(
            (
                (term.lowest + 1, term.zeta)
                for s in form.shells
                if not s.l
                for term in s.terms
                if term.lowest < 0
            ),
            default=None,
        )
        for form in forms
    ]
    if steepest[0] and steepest[1]:
        (n, zeta), (other_n, other_zeta) = steepest[0], steepest[1]
        sharpest = max((zeta + other_zeta) ** 2, exponents.max(initial=0.0))
        if (error := (sharpest / math.exp(MAX_LOG_EXPONENT)) ** ((n + other_n - 1) / 2)) > tol:
            warnings.warn(
                f"pVp: within the function with n = {min(n, other_n):.10g}, which is infinite at its centre, an "
                f"element may have a relative error of {error:.0e}, above tol",
                stacklevel=4,
            )


def warn_of_tight_functions(
    operator: Operator,
    forms: tuple[RealForm, RealForm],
    points: np.ndarray,
    origin: np.ndarray | None,
    tol: float,
) -> None:
    if operator.kernel == UNIT:
        return
    derivatives = operator.bra.differentiates + operator.ket.differentiates
    shells, power = {*forms[0].shells, *forms[1].shells}, min(operator.kernel + derivatives, 3)
    lever = 1.0 if origin is None else farthest(list(shells), origin)
    for shell in sorted(shells, key=lambda shell: -shell.zeta):
        if (error := lever * _ROUNDING[power] * shell.zeta**power) <= tol:
            return
        # With the point on the centre, most small elements are exact zeros, unless a derivative has split the shell.
        distances = np.linalg.norm(points - shell.center, axis=1)
        if ((distances < _EXTENT / shell.zeta) & ((distances > 0) | bool(derivatives))).any():
            warnings.warn(
                f"{operator.label}: within the function of exponent {shell.zeta:g}, small elements may have a rounding "
                f"error of {error:.0e}, above tol",
                stacklevel=4,
            )
            return
