"""The older methods by name, and the check that each of their values has converged."""

import numpy as np

from slaterint.errors import AccuracyError
from slaterint.paper.baselines.extrapolation import EPSILON, LEVIN, S_DBAR, W_DBAR, extrapolated
from slaterint.paper.baselines.integrand import derivative_polynomials
from slaterint.paper.baselines.quadrature import refined
from slaterint.paper.orders import Orders

_ACCEPTED = 1e-7  # no tighter, as the integrals of the paper's second table cancel by up to 1e10
_EXTRAPOLATIONS = {"s-dbar": S_DBAR, "w-dbar": W_DBAR, "levin": LEVIN, "epsilon": EPSILON}


def evaluate(method: str, orders: Orders, arguments: np.ndarray) -> np.ndarray:
    """I(s) for each row (s, ζ1, ζ2, R2, v) of `arguments`."""
    polynomials = derivative_polynomials(orders)
    if method in _EXTRAPOLATIONS:
        values, errors = extrapolated(_EXTRAPOLATIONS[method], orders, polynomials, arguments)
    elif method == "adaptive":
        from slaterint.paper.baselines.adaptive import adaptive  # scipy.integrate is slow to import

        values, errors = adaptive(orders, polynomials, arguments)
    else:
        values, errors = refined(method == "s-de", orders, polynomials, arguments)

    vanishing = (arguments[:, 4] == 0) & (orders.lam > 0)  # j_λ(0) = 0
    converged = (errors < _ACCEPTED * np.abs(values)) & np.isfinite(values) & (np.abs(values) > 1e-250)
    if not (converged | vanishing).all():
        s, _, _, r2, v = arguments[np.argmin(converged | vanishing)]
        raise AccuracyError(
            f'method "{method}" did not converge to {_ACCEPTED:g} at s = {s:.17g}, nu = {orders.n + 0.5}, '
            f"n_gamma = {orders.n_gamma}, n_x = {orders.n_x}, lam = {orders.lam}, r2 = {r2:g}, v = {v:g}; "
            'use method="closed-form"'
        )
    return np.where(vanishing, 0.0, values)
