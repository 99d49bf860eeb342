"""The tolerances of the one-electron integrals."""

from slaterint import checks
from slaterint.basis.real_form import RealForm

DEFAULT_TOL = 1e-12
TIGHTEST_TOL = 1e-13  # below this, rounding in the highest shells decides the error


def accuracy_for(form: RealForm, tol: float) -> float:
    """The accuracy in the real form that keeps `tol` in the user's basis."""
    return checks.tolerance(tol, TIGHTEST_TOL) / form.gain**2
