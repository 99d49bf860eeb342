"""Derivatives of the potential by its point, and the operators of NMR shielding that are built on the first."""

import warnings
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.real_form import RealForm, real_form
from slaterint.basis.shells import Basis
from slaterint.engine.one_electron import matrices
from slaterint.engine.pairs.groups import Demand, function_count
from slaterint.engine.pairs.job import plan_matrix
from slaterint.integrals import derived, one_sided
from slaterint.integrals.tolerances import DEFAULT_TOL, accuracy_for, checked_origin
from slaterint.runtime import checks

_ADVICE = "pass fewer points at a time"
_EXTENT = 20.0  # of a function, times 1/ζ
_SQUARE = [0, 1, 2, 1, 3, 4, 2, 4, 5]  # xx, xy, xz, yx, ... among the six distinct second derivatives


def _rounding_error(zeta: float, power: int) -> float:
    """The most seen in an operator that grows as r^-power, for a point within a function of exponent ζ."""
    return {2: 1e-15, 3: 4e-17}[power] * zeta**power


def _warn_of_rounding(
    label: str,
    form: RealForm,
    points: np.ndarray,
    tol: float,
    power: int,
    lever: float = 1.0,
    on_center: bool = False,
) -> None:
    """Small integrals over tight functions are differences of large terms. On their centre most are exact zeros."""
    for shell in sorted(form.shells, key=lambda shell: -shell.zeta):
        if (error := lever * _rounding_error(shell.zeta, power)) <= tol:
            return
        distances = np.linalg.norm(points - shell.center, axis=1)
        if ((distances < _EXTENT / shell.zeta) & ((distances > 0) | on_center)).any():
            warnings.warn(
                f"{label}: within the function of exponent {shell.zeta:g}, small elements may have a rounding error "
                f"of {error:.0e}, above tol",
                stacklevel=3,
            )
            return


def _derivatives(
    label: str,
    form: RealForm,
    ket: derived.Derived | None,
    points: np.ndarray,
    degree: int,
    accuracy: float,
    executor: Executor | None,
) -> np.ndarray:
    shape = len(points), 3 * degree, form.size, function_count(ket.shells if ket else form.shells)
    out = checks.zeros(f"the {label}", shape, _ADVICE, form.copies * (4 if ket or degree > 1 else 1))
    matrix = plan_matrix(form.shells, ket.shells if ket else None, Demand(accuracy, 1 + degree))
    matrices.fill_at_points(label, matrix, points, degree, out, executor)
    return out


def field(
    basis: Basis, points: ArrayLike, *, tol: float = DEFAULT_TOL, executor: Executor | None = None
) -> np.ndarray:
    """<a| (r - C)/|r - C|³ |b>, the derivative of `potential` by each point C (bohr). Shape (points, 3, n, n)."""
    form, points = real_form(basis), checks.points("points", points)
    out = _derivatives("field", form, None, points, 1, accuracy_for(form, tol), executor)
    _warn_of_rounding("field", form, points, tol, 2)
    return form.to_basis(out, (2,), (3,))


def field_gradient(
    basis: Basis, points: ArrayLike, *, tol: float = DEFAULT_TOL, executor: Executor | None = None
) -> np.ndarray:
    """<a| (3 r_i r_j - δ_ij r²)/r⁵ |b>, with r from each point (bohr). Shape (points, 9, n, n): xx, xy, xz, yx, ...

    It is traceless. The second derivative of `potential` is this less δ_ij (4π/3) `contact`.
    """
    form, points = real_form(basis), checks.points("points", points)
    out = _derivatives("field gradient", form, None, points, 2, accuracy_for(form, tol) / 4, executor)[
        :, _SQUARE
    ]
    out[:, ::4] -= out[:, ::4].mean(axis=1, keepdims=True)
    _warn_of_rounding("field_gradient", form, points, tol, 3)
    return form.to_basis(out, (2,), (3,))


def paramagnetic(
    basis: Basis, points: ArrayLike, *, tol: float = DEFAULT_TOL, executor: Executor | None = None
) -> np.ndarray:
    """<a| (r - C) × ∇ / |r - C|³ |b> for each point C (bohr). Anti-Hermitian, of shape (points, 3, n, n)."""
    form, points = real_form(basis), checks.points("points", points)
    ket, accuracy = derived.gradient(form.shells), accuracy_for(form, tol) / (2 * derived.GAIN)
    fields = _derivatives("paramagnetic integrals", form, ket, points, 1, accuracy, executor)
    parts = [ket.combine(fields[:, j], k) - ket.combine(fields[:, k], j) for j, k in ((1, 2), (2, 0), (0, 1))]
    _warn_of_rounding("paramagnetic", form, points, tol, 3, on_center=True)
    return form.to_basis(one_sided.from_softer_kets(form, np.stack(parts, axis=1), -1), (2,), (3,))


def diamagnetic(
    basis: Basis,
    points: ArrayLike,
    origin: ArrayLike = (0, 0, 0),
    *,
    tol: float = DEFAULT_TOL,
    executor: Executor | None = None,
) -> np.ndarray:
    """<a| (δ_ij r_C·r_O - r_C,i r_O,j) / 2|r_C|³ |b>, with r_C from each point and r_O from the gauge `origin`.

    Shape (points, 9, n, n), in the order xx, xy, xz, yx, ... Index i goes with the nuclear moment, j with the field.
    """
    form, points = real_form(basis), checks.points("points", points)
    offsets, ket = (
        one_sided.offsets(form, checked_origin(form, origin)),
        derived.times_monomials(form.shells, 1),
    )
    accuracy = accuracy_for(form, tol) / (derived.GAIN + np.abs(offsets).max())
    fields = _derivatives("diamagnetic integrals", form, ket, points, 1, accuracy, executor)
    plain = ket.combine(fields, 0)
    out = np.stack([ket.combine(fields, 1 + j) + offsets[j] * plain for j in range(3)], axis=2)
    out = -0.5 * out.reshape(len(points), 9, form.size, form.size)
    out[:, ::4] -= out[:, ::4].sum(axis=1, keepdims=True)
    _warn_of_rounding("diamagnetic", form, points, tol, 2, np.abs(offsets).max())
    return form.to_basis(one_sided.from_tighter_kets(form, out), (2,), (3,))
