"""The functions themselves at points: values, gradients and the contact term. All are exact to rounding."""

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.real_form import RealForm, real_form
from slaterint.basis.shells import Basis
from slaterint.engine.one_electron.angular import make_harmonics
from slaterint.engine.one_electron.values import fill_values
from slaterint.engine.pairs.groups import make_groups
from slaterint.integrals.divergence import check_values
from slaterint.integrals.tolerances import DEFAULT_TOL, TIGHTEST_TOL
from slaterint.runtime import checks, parallel
from slaterint.runtime.simd import WIDE

_VALUES_PER_TASK = 500_000
_ADVICE = "pass fewer points at a time"


def evaluate(form: RealForm, points: np.ndarray, with_gradient: bool) -> np.ndarray:
    """[value and then d/dx, d/dy, d/dz; function of the user's basis; point]."""
    check_values(form, points, with_gradient)
    shape = 4 if with_gradient else 1, form.size, len(points)
    out, groups = checks.zeros("the values", shape, _ADVICE, form.copies), make_groups(form.shells, ())[0]
    harmonics = make_harmonics(int(groups.l.max()))
    tasks = parallel.spans(len(points), WIDE * (1 + _VALUES_PER_TASK // (WIDE * shape[0] * form.size)))
    parallel.run(
        "values",
        fill_values,
        lambda span: (groups, harmonics, points, span.start, span.stop, out),
        tasks,
        lambda *_: None,
    )
    return form.to_basis(out, (), (1,))


def _checked(basis: Basis, points: ArrayLike, tol: float) -> tuple[RealForm, np.ndarray]:
    form = real_form(basis)
    checks.tolerance(tol, TIGHTEST_TOL)
    return form, checks.points("points", points)


def values(basis: Basis, points: ArrayLike, *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """Each function at each point (bohr). Shape (points, n). Every `tol` is met."""
    return evaluate(*_checked(basis, points, tol), False)[0].T


def gradients(basis: Basis, points: ArrayLike, *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """The gradient of each function at each point (bohr). Shape (points, 3, n). Every `tol` is met.

    On the cusp of an s function the gradient has no limit, and its mean over directions, 0, is returned.
    """
    return evaluate(*_checked(basis, points, tol), True)[1:].transpose(2, 0, 1)


def contact(
    basis: Basis, points: ArrayLike, *, ket: Basis | None = None, tol: float = DEFAULT_TOL
) -> np.ndarray:
    """<a| δ(r - C) |b> = conj(a(C)) b(C) for each point C (bohr). Shape (points, n, n). Every `tol` is met."""
    form, points = _checked(basis, points, tol)
    other = form if ket is None else real_form(ket, "ket")
    checks.room(
        "the contact term",
        (len(points), form.size, other.size),
        _ADVICE,
        min(max(form.copies, other.copies), 2),
    )
    left, right = (np.ascontiguousarray(evaluate(own, points, False)[0].T) for own in (form, other))
    return left.conj()[:, :, None] * right[:, None, :]
