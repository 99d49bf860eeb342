"""The tolerances and origins that the one-electron integrals accept."""

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.real_form import RealForm
from slaterint.errors import InputError
from slaterint.runtime import checks

DEFAULT_TOL = 1e-12
TIGHTEST_TOL = 1e-13  # below this, rounding in the highest shells decides the error
MAX_ORIGIN_DISTANCE = 1e6


def accuracy_for(form: RealForm, tol: float) -> float:
    """The accuracy in the real form that keeps `tol` in the user's basis."""
    return checks.tolerance(tol, TIGHTEST_TOL) / form.gain**2


def checked_origin(form: RealForm, origin: ArrayLike) -> np.ndarray:
    point = checks.point("origin", origin)
    distance = np.linalg.norm([shell.center for shell in form.shells] - point, axis=1).max()
    if distance > MAX_ORIGIN_DISTANCE:
        raise InputError(f"origin is {distance:g} bohr from a function; the limit is {MAX_ORIGIN_DISTANCE:g}")
    return point
