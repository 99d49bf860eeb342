"""A warning for integrals that are small differences of large terms: sharp operators inside tight functions."""

import warnings

import numpy as np

from slaterint.basis.real_form import RealForm
from slaterint.integrals.derived import farthest
from slaterint.integrals.operators import UNIT, Operator

_EXTENT = 20.0  # of a function, times 1/ζ
# The most that tools/sweep_operators.py has seen in an operator that grows as r^-power, over ζ^power.
_ROUNDING = {1: 1e-16, 2: 1e-15, 3: 4e-17}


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
