"""The closed form in more than double precision, for the few values of I(s) next to a change of sign."""

import decimal
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from slaterint.paper.closed_form import MAX_CANCELLATION
from slaterint.paper.orders import Orders, sum_coefficients

_DECIMAL_DIGITS = 50
_LONG_EPSILON = float(np.finfo(np.longdouble).eps)


def _power(x: np.ndarray, n: int) -> Any:
    """x**n by multiplication, which for long doubles is many times faster."""
    return math.prod([x if n > 0 else 1 / x] * abs(n))


def _k0_k1(x: np.ndarray, digits: float, convert: Callable[[np.ndarray], np.ndarray]) -> list[np.ndarray]:
    """exp(x) K_n(x) = ∫₀^∞ exp(-2x sinh²(t/2)) cosh(nt) dt for n = 0 and 1, by the trapezoidal rule."""
    fall, rough = digits * math.log(10) + 3, x.astype(float)
    strip = np.minimum(np.sqrt(2 * fall / rough), 1.4)
    step = 2 * math.pi * strip / (fall + rough * (1 - np.cos(strip)))
    count = int(np.max(np.arccosh(1 + fall / rough) / step)) + 1
    step = convert(step)
    growth = np.exp(step / 2)
    half_sinh, half_cosh = (growth - 1 / growth) / 2, (growth + 1 / growth) / 2
    k0, k1, sinh, cosh = step / 2, step / 2, half_sinh, half_cosh
    for _ in range(count):
        term = step * np.exp(-2 * x * sinh * sinh)
        k0, k1 = k0 + term, k1 + term * (1 + 2 * sinh * sinh)
        sinh, cosh = sinh * half_cosh + cosh * half_sinh, cosh * half_cosh + sinh * half_sinh
    return [k0, k1]


def _evaluate(
    orders: Orders, arguments: np.ndarray, digits: float, convert: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """I(s), and whether these digits were enough, in the number type that `convert` gives."""
    s, zeta1, zeta2, r2, v = convert(arguments)
    gamma = np.sqrt((1 - s) * zeta1**2 + s * zeta2**2)
    z = gamma / np.sqrt(s * (1 - s))
    a2, b2 = (r2 * gamma) ** 2, (v * z) ** 2
    x = np.sqrt(a2 + b2)
    over_sigma, over_m = sum_coefficients(orders)
    tau, top = orders.tau, orders.tau + orders.r + orders.mu
    ladder = _k0_k1(x, digits, convert)
    for n in range(1, max(-tau, top)):
        ladder.append(2 * n / x * ladder[n] + ladder[n - 1])
    terms = []
    for sigma, c in enumerate(over_sigma):
        inner = 0 * x
        for m in range(orders.mu, -1, -1):
            inner = inner * a2 / x + over_m[m] * ladder[abs(tau + sigma + m)]
        terms.append(c * _power(b2 / x, sigma) * inner)
    total, size = np.sum(terms, axis=0), np.sum(np.abs(terms), axis=0)
    values = _power(z, orders.n_x + 1) * _power(gamma, -orders.n_gamma) * _power(v * z, orders.lam)
    values *= _power(x, -tau) * np.exp(-x) * total
    enough = np.abs(total / size).astype(float) * MAX_CANCELLATION > 10**-digits / np.finfo(float).eps
    return values.astype(float), enough


def extended_closed_form(orders: Orders, arguments: np.ndarray) -> np.ndarray:
    """I(s) for r >= 1 and v > 0, from the five rows s, ζ1, ζ2, R2 and v."""
    values, enough = np.empty(arguments.shape[1]), np.zeros(arguments.shape[1], dtype=bool)
    if _LONG_EPSILON < 1e-18:  # on some machines a long double is a double
        values, enough = _evaluate(
            orders, arguments, -math.log10(_LONG_EPSILON), lambda x: x.astype(np.longdouble)
        )
    if not enough.all():
        with decimal.localcontext(decimal.Context(prec=_DECIMAL_DIGITS)):
            to_decimal = np.frompyfunc(decimal.Decimal, 1, 1)
            values[~enough] = _evaluate(orders, arguments[:, ~enough], _DECIMAL_DIGITS, to_decimal)[0]
    return values
