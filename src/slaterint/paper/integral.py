"""The semi-infinite Bessel integral I(s) of Slevinsky and Safouhi, J. Math. Chem. 60, 1337 (2022)."""

from typing import Any

import numpy as np

from slaterint.basis.shells import MAX_L, MAX_N, MAX_ZETA, MIN_ZETA
from slaterint.errors import AccuracyError, InputError
from slaterint.paper.closed_form import Arguments, closed_form
from slaterint.paper.extended import extended_closed_form
from slaterint.paper.orders import Orders
from slaterint.runtime import checks

METHODS = ("closed-form", "s-dbar", "w-dbar", "s-de", "levin", "epsilon", "laguerre", "adaptive")
MAX_NU = 2 * (MAX_N + MAX_L) + 0.5
_RANGES = {
    "s": (1e-16, 1 - 1e-16),
    "zeta1": (MIN_ZETA, MAX_ZETA),
    "zeta2": (MIN_ZETA, MAX_ZETA),
    "r2": (1e-6, 1e6),
    "v": (0.0, 1e6),
}


def _checked_argument(name: str, value: Any) -> np.ndarray:
    array, (low, high) = checks.finite_array(name, value), _RANGES[name]
    if array.size:
        for extreme in (array.min(), array.max()) if array.ndim else (array,):
            if not low <= float(extreme) <= high:
                limits = "from 1e-16 to just below 1" if name == "s" else f"from {low:g} to {high:g}"
                raise InputError(f"{name} must be {limits}, not {float(extreme)!r}")
    return array


def _checked_orders(nu: float, n_gamma: float, n_x: float, lam: float) -> Orders:
    if not 0.5 <= nu <= MAX_NU or nu % 1 != 0.5:
        raise InputError(f"nu must be a half-integer from 0.5 to {MAX_NU}, such as 7.5, not {nu:.17g}")
    if not 1 <= n_gamma <= 2 * nu or n_gamma % 2 != 1:
        raise InputError(f"n_gamma must be an odd integer from 1 to 2 nu = {2 * nu:g}, not {n_gamma:.17g}")
    if not 0 <= n_x <= 2 * MAX_L or n_x % 1:
        raise InputError(f"n_x must be an integer from 0 to {2 * MAX_L}, not {n_x:.17g}")
    if not 0 <= lam <= n_x or (n_x - lam) % 2:
        allowed = ", ".join(map(str, range(int(n_x) % 2, int(n_x) + 1, 2)))
        raise InputError(f"with n_x = {n_x:g}, lam must be one of {allowed}, not {lam:.17g}")
    return Orders(int(nu), int(n_gamma), int(n_x), int(lam))


def _select(arguments: Arguments, indices: np.ndarray) -> Any:
    return tuple(array if len(array) == 1 else array[indices] for array in arguments)


def _evaluate(method: str, orders: Orders, arguments: Arguments) -> np.ndarray:
    if method != "closed-form":
        from slaterint.paper.baselines.methods import evaluate  # only those who compare methods pay for it

        return evaluate(method, orders, np.column_stack(np.broadcast_arrays(*arguments)))
    values, doubtful = closed_form(orders, arguments)
    if len(doubtful):
        rows = np.array(np.broadcast_arrays(*_select(arguments, doubtful)))
        values[doubtful] = extended_closed_form(orders, rows)
    return values


def bessel_integral(
    s: Any,
    nu: Any,
    n_gamma: Any,
    n_x: Any,
    lam: Any,
    zeta1: Any,
    zeta2: Any,
    r2: Any,
    v: Any,
    *,
    method: str = "closed-form",
) -> Any:
    """I(s) = ∫₀^∞ x^n_x k̂_ν(r2 γ) γ^(-n_γ) j_λ(vx) dx, where γ² = (1-s)ζ1² + sζ2² + s(1-s)x².

    All nine arguments broadcast; numbers give a float. nu is a half-integer up to 26.5, n_gamma is odd and at
    most 2 nu, n_x is at most 10, and n_x - lam is even and not negative. 0 < s < 1, r2 > 0 and v >= 0.

    The closed form is good to 1e-12 relative, down to values of 1e-290; smaller ones underflow towards zero.
    The other methods are there for comparison. Unless one estimates its own error below 1e-7, it raises
    AccuracyError:

    "s-dbar"    the S transformation, then D-bar extrapolation
    "w-dbar"    D-bar extrapolation by Sidi's W algorithm
    "s-de"      the S transformation, then double-exponential quadrature
    "levin"     Levin's u transformation of the series between the zeros of j_λ
    "epsilon"   Wynn's epsilon algorithm on that series
    "laguerre"  Gauss-Laguerre quadrature
    "adaptive"  SciPy's adaptive quadrature
    """
    method = checks.choice("method", method, METHODS)
    reals = [_checked_argument(*item) for item in zip(_RANGES, (s, zeta1, zeta2, r2, v), strict=True)]
    given = {"nu": nu, "n_gamma": n_gamma, "n_x": n_x, "lam": lam}
    wholes = [checks.finite_array(*item) for item in given.items()]
    try:
        shape = np.broadcast(*reals, *wholes).shape
    except ValueError:
        named = zip([*_RANGES, *given], reals + wholes, strict=True)
        shapes = ", ".join(f"{name} {array.shape}" for name, array in named if array.ndim)
        raise InputError(f"the arguments must broadcast to one shape, and these do not: {shapes}") from None
    if 0 in shape:
        return np.zeros(shape)
    if any(1 < array.size < np.prod(shape, dtype=float) for array in reals + wholes if array.ndim):
        checks.zeros("the result", shape, "pass fewer values at a time", copies=12)
    arguments: Any = tuple(
        (array if array.size == 1 or array.shape == shape else np.broadcast_to(array, shape).copy()).reshape(
            -1
        )
        for array in reals
    )

    if all(array.size == 1 for array in wholes):
        values = _evaluate(method, _checked_orders(*(array.item() for array in wholes)), arguments)
    else:
        table = np.stack(np.broadcast_arrays(*wholes), axis=-1)
        distinct, labels = np.unique(table.reshape(-1, 4), axis=0, return_inverse=True)
        every_orders = [_checked_orders(*row) for row in distinct.tolist()]
        labels = np.broadcast_to(labels.reshape(table.shape[:-1]), shape).reshape(-1)
        values = np.empty(len(labels))
        for label, orders in enumerate(every_orders):
            indices = np.flatnonzero(labels == label)
            values[indices] = _evaluate(method, orders, _select(arguments, indices))
    if not np.isfinite(values).all():
        raise AccuracyError(
            "I(s) is too large for double precision; a larger r2, or s further from 0 or 1, helps"
        )
    return values.reshape(shape) if shape else float(values[0])
