"""The functions themselves at points: values, gradients and the contact term. All are exact to rounding."""

import numpy as np
from numpy.typing import ArrayLike

from slaterint.basis.real_form import RealForm, real_form
from slaterint.basis.shells import Basis
from slaterint.engine.one_electron.angular import Harmonics, fill_harmonics, make_harmonics
from slaterint.engine.pairs.groups import Groups, make_groups
from slaterint.engine.pairs.needs import term_count
from slaterint.integrals.tolerances import DEFAULT_TOL, accuracy_for
from slaterint.runtime import checks, parallel
from slaterint.runtime.jit import kernel, leaf
from slaterint.runtime.simd import WIDE, buffer, fill_wide, load_wide, minimum, sqrt, store, where
from slaterint.special.elementary import exp
from slaterint.special.powers import power_count

_VALUES_PER_TASK = 500_000
_ADVICE = "pass fewer points at a time"


@leaf
def _shell(groups: Groups, shell: int, offset: np.ndarray, angular: np.ndarray, out: np.ndarray) -> None:
    """out[derivative, m, point], from the solid harmonics and their gradients in `angular`."""
    x, y, z = load_wide(offset, 0), load_wide(offset, 1), load_wide(offset, 2)
    r, zeta, size = sqrt(x * x + y * y + z * z), groups.zeta[shell], 2 * groups.l[shell] + 1
    scaled, radial, slope = minimum(r * zeta, 800.0), fill_wide(0.0), fill_wide(0.0)
    for k in range(term_count(groups.polynomial[shell]) - 1, 0, -1):
        radial, slope = radial * scaled + groups.polynomial[shell, k], slope * scaled + radial
    decay = exp(scaled * -1.0)
    radial, slope = radial * decay, where(r > 0.0, (slope - radial) * decay * zeta / r, 0.0)
    for m in range(size):
        harmonic = load_wide(angular, m)
        store(out, (0, m), harmonic * radial)
        for axis in range(len(out) - 1):
            turned = load_wide(angular, (axis + 1) * size + m) * radial if size > 1 else fill_wide(0.0)
            store(out, (axis + 1, m), turned + harmonic * slope * load_wide(offset, axis))


@kernel
def _evaluate(
    groups: Groups, harmonics: Harmonics, points: np.ndarray, start: int, stop: int, out: np.ndarray
) -> None:
    top, components = len(harmonics.first) - 2, len(out)
    offset, powers = buffer(3, WIDE), buffer(power_count(top), WIDE)
    angular, shell_values = (
        buffer(power_count(top) * (2 * top + 1), WIDE),
        np.zeros((components, 2 * top + 1, WIDE)),
    )
    for group in range(len(groups.center)):
        for first in range(start, stop, WIDE):
            count, l = min(WIDE, stop - first), -1
            for k in range(count):
                for axis in range(3):
                    offset[axis, k] = points[first + k, axis] - groups.center[group, axis]
            for shell in range(groups.first[group], groups.first[group + 1]):
                if groups.l[shell] != l:
                    l = groups.l[shell]
                    fill_harmonics(harmonics, l, offset, powers, angular)
                _shell(groups, shell, offset, angular, shell_values)
                for component in range(components):
                    for m in range(2 * l + 1):
                        row = groups.function[shell] + m
                        if count == WIDE:
                            store(out, (component, row, first), load_wide(shell_values, (component, m)))
                        for k in range(count % WIDE):
                            out[component, row, first + k] = shell_values[component, m, k]


def evaluate(form: RealForm, points: np.ndarray, with_gradient: bool) -> np.ndarray:
    """[value and then d/dx, d/dy, d/dz; function of the user's basis; point]."""
    shape = 4 if with_gradient else 1, form.size, len(points)
    out, groups = checks.zeros("the values", shape, _ADVICE, form.copies), make_groups(form.shells, ())[0]
    harmonics = make_harmonics(int(groups.l.max()))
    tasks = parallel.spans(len(points), WIDE * (1 + _VALUES_PER_TASK // (WIDE * shape[0] * form.size)))
    parallel.run(
        "values",
        _evaluate,
        lambda span: (groups, harmonics, points, span.start, span.stop, out),
        tasks,
        lambda *_: None,
    )
    return form.to_basis(out, (), (1,))


def _checked(basis: Basis, points: ArrayLike, tol: float) -> tuple[RealForm, np.ndarray]:
    form = real_form(basis)
    accuracy_for(form, tol)
    return form, checks.points("points", points)


def values(basis: Basis, points: ArrayLike, *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """Each function at each point (bohr). Shape (points, n). Every `tol` is met."""
    return evaluate(*_checked(basis, points, tol), False)[0].T


def gradients(basis: Basis, points: ArrayLike, *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """The gradient of each function at each point (bohr). Shape (points, 3, n). Every `tol` is met.

    On the cusp of an s function the gradient has no limit, and its mean over directions, 0, is returned.
    """
    return evaluate(*_checked(basis, points, tol), True)[1:].transpose(2, 0, 1)


def contact(basis: Basis, points: ArrayLike, *, tol: float = DEFAULT_TOL) -> np.ndarray:
    """<a| δ(r - C) |b> = conj(a(C)) b(C) for each point C (bohr). Shape (points, n, n). Every `tol` is met."""
    form, points = _checked(basis, points, tol)
    checks.room("the contact term", (len(points), form.size, form.size), _ADVICE, min(form.copies, 2))
    at_points = np.ascontiguousarray(evaluate(form, points, False)[0].T)
    return at_points.conj()[:, :, None] * at_points[:, None, :]
