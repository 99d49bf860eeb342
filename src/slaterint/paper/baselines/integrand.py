"""The integrand of I(s) on vectors of x, as it stands and after the S transformation.

With g = k̂_ν(R2 γ)/γ^n_γ, integrating by parts λ times turns ∫ x^n_x g j_λ(vx) dx into ∫ G sin(vx) dx, where
G = v^(-λ-1) (d/(x dx))^λ (x^(n_x+λ-1) g). That is the S transformation.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from slaterint.paper.orders import Orders
from slaterint.runtime.jit import helper, inline, leaf
from slaterint.runtime.simd import Vector, absolute, any_lane, fill, floor, maximum, minimum, sqrt, where
from slaterint.special.elementary import exp

TARGET = 1e-13  # each method stops at this relative change, or when rounding allows no better

_UNDERFLOW = 500.0  # from here on, exp(-y) underflows before the integrand has died
_PI_HIGH = round(math.pi * 2**26) / 2**26
_PI_LOW = (math.pi - _PI_HIGH) + math.sin(math.pi)
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(11, -1, -1))


class Problem(NamedTuple):
    """One integral. γ² = gamma2 + product x², and `polynomials` is `derivative_polynomials`."""

    orders: Orders
    polynomials: np.ndarray
    gamma2: float
    product: float
    r2: float
    v: float


@functools.cache
def derivative_polynomials(orders: Orders) -> np.ndarray:
    """[i, k]: (d/(y dy))^i (k̂_ν(y)/y^n_γ) = exp(-y) y^(-n_γ-2i) Σ_k [i, k] y^k."""
    n, width = orders.n, orders.n + orders.lam + 1
    first = [math.comb(2 * n - k, n) * math.perm(n, n - k) // 2 ** (n - k) for k in range(n + 1)]
    rows = [first + [0] * orders.lam]
    for i in range(orders.lam):
        last = rows[-1]
        rows.append(
            [(k - orders.n_gamma - 2 * i) * last[k] - (last[k - 1] if k else 0) for k in range(width)]
        )
    return np.array(rows, dtype=float)


@helper
def problem_of(orders: Orders, polynomials: np.ndarray, arguments: np.ndarray, row: int) -> Problem:
    """`arguments` has the columns s, ζ1, ζ2, R2 and v."""
    s = arguments[row, 0]
    gamma2 = (1 - s) * arguments[row, 1] ** 2 + s * arguments[row, 2] ** 2
    return Problem(orders, polynomials, gamma2, s * (1 - s), arguments[row, 3], arguments[row, 4])


@inline
def _power(x: Vector, n: int) -> Vector:
    result = fill(1.0)
    while n:
        if n & 1:
            result *= x
        x, n = x * x, n >> 1
    return result


@inline
def _taylor(coefficients: tuple[float, ...], square: Vector) -> Vector:
    total = fill(coefficients[0])
    for coefficient in coefficients[1:]:
        total = total * square + coefficient
    return total


@inline
def sine_cosine(x: Vector) -> tuple[Vector, Vector]:
    """To 3e-16 absolute, for |x| < 1e8."""
    turns = floor(x * (1 / math.pi) + 0.5)
    rest = x - turns * _PI_HIGH - turns * _PI_LOW
    sign = 1.0 - (turns - floor(turns * 0.5) * 2.0) * 2.0
    return sign * rest * _taylor(_SINE, rest * rest), sign * _taylor(_COSINE, rest * rest)


@inline
def _spherical_bessel(n: int, x: Vector) -> Vector:
    """The recurrences of `special.bessel.spherical_bessel`, on a vector."""
    sine, cosine = sine_cosine(x)
    inverse = 1.0 / maximum(x, 1e-300)
    lower, upper = cosine * inverse, sine * inverse
    for k in range(n):
        lower, upper = upper, inverse * (2.0 * k + 1.0) * upper - lower
    small = x < n + 1e-8
    if any_lane(small):
        x = minimum(x, n + 1e-8)
        above, here, wanted = fill(0.0), fill(1.0), fill(0.0)
        for k in range(2 * n + 10, 0, -1):
            above, here = here, here * (2.0 * k + 1.0) - x * x * above
            if k - 1 == n:
                wanted = here
        upper = where(
            small, wanted * _power(x, n) / (here * (cosine + x * sine) - x * x * above * cosine), upper
        )
    return upper


@inline
def _polynomial(problem: Problem, i: int, y: Vector) -> Vector:
    total = fill(0.0)
    for k in range(problem.orders.n + i, -1, -1):
        total = total * y + problem.polynomials[i, k]
    return total


@leaf
def amplitude(problem: Problem, x: Vector, transformed: bool) -> tuple[Vector, Vector]:
    """What multiplies the oscillating factor (x^n_x g, or G if `transformed`), and the size of its terms."""
    n_x, lam = problem.orders.n_x, problem.orders.lam
    gamma = sqrt(x * x * problem.product + problem.gamma2)
    y, inverse = gamma * problem.r2, 1.0 / gamma
    common = exp(0.0 - y) * _power(inverse, problem.orders.n_gamma)
    if not transformed:
        value = common * _power(x, n_x) * _polynomial(problem, 0, y)
        return value, value
    total = size = fill(0.0)
    ratio, leibniz = (x * inverse) * (x * inverse) * problem.product, 1.0
    for i in range(lam, -1, -1):
        term = _polynomial(problem, i, y) * leibniz
        total, size = total * ratio + term, size * ratio + absolute(term)
        leibniz *= (n_x - lam - 1 + 2 * i) * i / (lam - i + 1)
    common *= (_power(x, n_x - lam - 1) if n_x > lam else 1.0 / x) * (1 / problem.v) ** (lam + 1)
    return common * total, common * size


@leaf
def integrand(problem: Problem, x: Vector, transformed: bool) -> tuple[Vector, Vector]:
    """The integrand, and the size of its terms."""
    phase = x * problem.v
    wave = sine_cosine(phase)[0] if transformed else _spherical_bessel(problem.orders.lam, phase)
    value, size = amplitude(problem, x, transformed)
    return value * wave, size * absolute(wave)


@inline
def noise(problem: Problem) -> float:
    """The rounding error, as a fraction of the integral of the size. It grows with the y of exp(-y)."""
    least_y = problem.r2 * math.sqrt(problem.gamma2)
    return 2e-16 + 4e-17 * least_y * (1 + least_y / 40) if least_y < _UNDERFLOW else 1.0


@inline
def last_x(problem: Problem) -> float:
    """Where the integrand has fallen below the rounding error of its peak."""
    orders = problem.orders
    fall = 45 + 2.5 * max(orders.n + orders.n_x - orders.n_gamma, orders.n_x) + orders.n
    gamma = math.sqrt(problem.gamma2)
    return math.sqrt(fall / problem.r2 * (2 * gamma + fall / problem.r2) / problem.product)
