"""The functions themselves at points: values, gradients and the contact term. All are exact to rounding."""

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.real_form import RealForm, real_form
from slaterint.basis.shells import Basis
from slaterint.engine.one_electron.values import COMPONENTS, fill_values, make_functions
from slaterint.errors import InputError
from slaterint.integrals.divergence import check_values
from slaterint.integrals.tolerances import DEFAULT_TOL, TIGHTEST_TOL
from slaterint.runtime import checks, parallel
from slaterint.runtime.simd import WIDE

_VALUES_PER_TASK = 500_000  # about a millisecond of work
_ADVICE = "pass fewer points at a time"
_ON_CENTER = 1e-13  # bohr, as for the values and gradients


def _check_second_derivatives(form: RealForm, points: np.ndarray) -> None:
    """They go as r^(n-3), but those of 2p stay finite. For 2p and 3p the mean over directions, 0, is given."""
    rough = {
        shell.center
        for shell in form.shells
        for term in shell.terms
        if term.lowest + shell.l < 2 and (shell.l, term.lowest) != (1, 0)
    }
    for center in rough:
        near = np.flatnonzero(np.abs(points[:, 0] - center[0]) < _ON_CENTER)
        if len(near := near[np.abs(points[near] - center).max(axis=1) < _ON_CENTER]):
            raise InputError(
                f"the second derivatives diverge at points[{near[0]}], the centre of a function with n < 3: "
                "they go as r^(n-3); use a point off the centre"
            )


def evaluate(form: RealForm, points: np.ndarray, order: int, out: np.ndarray | None = None) -> np.ndarray:
    """[value, then x, y, z, then xx, xy, xz, yy, yz, zz, up to `order`; function of the user's basis; point].

    `out` is a buffer that the result may use.
    """
    check_values(form, points, order > 0)
    if order > 1:
        _check_second_derivatives(form, points)
    shape = COMPONENTS[order], form.size, len(points)
    if out is None or form.mixing is not None:
        result = checks.zeros("the values", shape, _ADVICE, form.copies)
    else:
        result = np.ndarray(shape, buffer=out)
    functions, harmonics = make_functions(form.shells)
    whole = len(points) // WIDE * WIDE
    parallel.run(
        "values",
        fill_values,
        lambda span: (functions, harmonics, functions.function, points[span], result, span.start),
        parallel.spans(whole, WIDE * (1 + _VALUES_PER_TASK // (WIDE * shape[0] * form.size))),
        lambda *_: None,
    )
    if whole < len(points):
        rest = np.empty((*shape[:2], WIDE))
        fill_values(functions, harmonics, functions.function, points[whole:], rest, 0)
        result[..., whole:] = rest[..., : len(points) - whole]
    return form.to_basis(result, (), (1,))


def _checked(basis: Basis, points: ArrayLike, tol: float) -> tuple[RealForm, np.ndarray]:
    form = real_form(basis)
    checks.tolerance(tol, TIGHTEST_TOL)
    return form, checks.points("points", points)


def values(basis: Basis, points: ArrayLike, *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """Each function at each point (bohr). Shape (points, n). Every `tol` is met."""
    return evaluate(*_checked(basis, points, tol), 0)[0].T


def gradients(basis: Basis, points: ArrayLike, *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """The gradient of each function at each point (bohr). Shape (points, 3, n). Every `tol` is met.

    On the cusp of an s function the gradient has no limit, and its mean over directions, 0, is returned.
    """
    return evaluate(*_checked(basis, points, tol), 1)[1:].transpose(2, 0, 1)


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
    left, right = (np.ascontiguousarray(evaluate(own, points, 0)[0].T) for own in (form, other))
    return left.conj()[:, :, None] * right[:, None, :]
