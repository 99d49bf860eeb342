"""The tolerances, charges and origins that the one-electron integrals accept."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.auxiliary import MAX_EXPONENT, MIN_EXPONENT
from slaterint.basis.real_form import RealForm
from slaterint.errors import InputError
from slaterint.runtime import checks

DEFAULT_TOL = 1e-12
TIGHTEST_TOL = 1e-13  # below this, rounding in the highest shells decides the error
MAX_ORIGIN_DISTANCE = 1e6
MAX_CHARGE = 1e12
MAX_OMEGA = 1e12
_ROUNDING = 2e-16  # of a product of two terms, as measured on contractions that nearly cancel


def warn_of_cancellation(left: RealForm, right: RealForm, tol: float) -> None:
    if (error := _ROUNDING * max(left.cancellation, right.cancellation) ** 2) > tol:
        warnings.warn(
            f"the terms of a contraction nearly cancel, so its integrals may have a rounding error of {error:.0e}, "
            "above tol",
            stacklevel=5,
        )


def accuracy_between(left: RealForm, right: RealForm, tol: float) -> float:
    """The accuracy in the real forms that keeps `tol` in the user's bases."""
    tol = checks.tolerance(tol, TIGHTEST_TOL)
    warn_of_cancellation(left, right, tol)
    return tol / (left.gain * right.gain)


def checked_charges(points: ArrayLike, charges: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    points, charges = checks.points("points", points), checks.finite_array("charges", charges)
    if charges.shape != (len(points),):
        raise InputError(f"charges must have shape ({len(points)},), one for each point, not {charges.shape}")
    if (largest := np.abs(charges).max(initial=0.0)) > MAX_CHARGE:
        raise InputError(f"charges has a value of size {largest:g}; the limit is {MAX_CHARGE:g}")
    return points, charges


def checked_exponents(exponents: ArrayLike | None, count: int) -> np.ndarray:
    """Of Gaussian charges. 0 stands for a point, as in PySCF."""
    exponents = np.zeros(count) if exponents is None else checks.finite_array("exponents", exponents)
    if exponents.shape != (count,):
        raise InputError(f"exponents must have shape ({count},), one for each point, not {exponents.shape}")
    if len(wrong := exponents[(exponents != 0) & ((exponents < MIN_EXPONENT) | (exponents > MAX_EXPONENT))]):
        raise InputError(
            f"exponents must be 0, for a point, or between {MIN_EXPONENT:g} and {MAX_EXPONENT:g}, not {wrong[0]:g}"
        )
    return exponents


def checked_origin(forms: tuple[RealForm, RealForm], origin: ArrayLike) -> np.ndarray:
    point = checks.point("origin", origin)
    distance = np.linalg.norm([shell.center for form in forms for shell in form.shells] - point, axis=1).max()
    if distance > MAX_ORIGIN_DISTANCE:
        raise InputError(f"origin is {distance:g} bohr from a function; the limit is {MAX_ORIGIN_DISTANCE:g}")
    return point


def checked_omega(omega: float | None) -> float:
    """0 stands for the plain Coulomb operator, as in PySCF."""
    if (
        omega is not None
        and (omega := checks.number("omega", omega, -MAX_OMEGA, MAX_OMEGA))
        and abs(omega) < 1 / MAX_OMEGA
    ):
        raise InputError(
            f"omega must be 0, or between {1 / MAX_OMEGA:g} and {MAX_OMEGA:g} in size, not {omega!r}"
        )
    return omega or 0.0
