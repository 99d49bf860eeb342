"""I(s) by its closed form, in vector kernels that trust their input.

With γ0² = (1-s)ζ1² + sζ2², z = γ0/√(s(1-s)), a = zα = R2 γ0, b = zv and x² = a² + b²,

    I(s) = γ0^(-n_γ) z^(n_x+1) b^λ Σ_σ Σ_m c_σ d_m b^(2σ) a^(2m) K_(τ+σ+m)(x) / x^(τ+σ+m)

where c and d are `sum_coefficients`. For r = -1 there is no sum over σ: the sum over m, taken at
x² = a² + b²t², is integrated with the weight t^(2λ) over 0 < t < 1.
"""

import functools

import numpy as np

from slaterint.paper.orders import Orders, sum_coefficients
from slaterint.runtime.jit import inline, kernel
from slaterint.runtime.simd import (
    STRIP,
    Vector,
    absolute,
    any_lane,
    buffer,
    fill_strip,
    load_strip,
    maximum,
    minimum,
    sqrt,
    store,
    where,
)
from slaterint.special.bessel_k import k_ladder
from slaterint.special.elementary import exp
from slaterint.special.legendre import (
    RULE_STEP,
    SMALLEST_ARGUMENT,
    legendre_rules,
    radial_node,
    radial_rule,
)

# s, ζ1, ζ2, R2 and v. Each has one value, or one for every result.
Arguments = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]

MAX_CANCELLATION = 1000.0  # the terms are good to 4e-16 of each other, so their sum is good to 4e-13
_UNDERFLOW = 2000.0  # no prefactor makes up for exp(-x) beyond this


@inline
def _power(x: Vector, n: int) -> Vector:
    result = fill_strip(1.0)
    while n:
        if n & 1:
            result *= x
        x, n = x * x, n >> 1
    return result


@inline
def _read(array: np.ndarray, first: int, spare: np.ndarray) -> Vector:
    """A strip of an argument. Lanes past its end repeat its last value."""
    if first + STRIP <= len(array):
        return load_strip(array, first)
    if first >= len(array) - 1:
        return fill_strip(array[-1])
    for lane in range(STRIP):
        spare[0, lane] = array[min(first + lane, len(array) - 1)]
    return load_strip(spare, 0)


@inline
def _scaled(
    arguments: Arguments, orders: Orders, first: int, spare: np.ndarray
) -> tuple[Vector, Vector, Vector]:
    """a, b and γ0^(-n_γ) z^(n_x+1) for one strip."""
    s = _read(arguments[0], first, spare)
    zeta1, zeta2 = _read(arguments[1], first, spare), _read(arguments[2], first, spare)
    gamma2 = (1.0 - s) * zeta1 * zeta1 + s * zeta2 * zeta2
    gamma, z = sqrt(gamma2), sqrt(gamma2 / (s * (1.0 - s)))
    prefactor = _power(z, orders.n_x + 1) / (gamma * _power(gamma2, orders.n_gamma // 2))
    a, b = _read(arguments[3], first, spare) * gamma, _read(arguments[4], first, spare) * z
    return minimum(a, _UNDERFLOW), b, prefactor


@inline
def _bessel_terms(x: Vector, tau: int, count: int, ladder: np.ndarray, out: np.ndarray) -> None:
    """Row j of `out` becomes exp(x) x^(j-τ) K_(τ+j)(x), which is finite at x = 0 if τ < 0."""
    k_ladder(x, max(-tau, tau + count - 1), ladder)
    square = x * x
    factor = _power(1.0 / square, tau) if tau > 0 else fill_strip(1.0)
    for j in range(count):
        store(out, j, factor * load_strip(ladder, abs(tau + j)))
        if tau + j < 0:
            factor *= square


@inline
def _sum_over_m(over_m: np.ndarray, share: Vector, terms: np.ndarray, sigma: int) -> Vector:
    """Σ_m d_m share^m terms[σ + m], with share = a²/x²."""
    total = fill_strip(0.0)
    for m in range(len(over_m) - 1, -1, -1):
        total = total * share + load_strip(terms, sigma + m) * over_m[m]
    return total


@inline
def _assemble(prefactor: Vector, total: Vector, x: Vector, b: Vector, lam: int) -> Vector:
    """prefactor total exp(-x) b^λ, in an order that underflows or overflows only if the result does."""
    quarter = exp(x * -0.25)
    value = (prefactor * quarter * _power(maximum(b, 1.0), lam) * quarter) * (total * quarter) * quarter
    small = minimum(b, 1.0)
    for _ in range(lam):
        value *= small
    return value


@kernel
def _finite_sum(
    arguments: Arguments,
    orders: Orders,
    tau: int,
    over_sigma: np.ndarray,
    over_m: np.ndarray,
    out: np.ndarray,
) -> np.ndarray:
    """I(s) for r >= 0. Returns the indices at which the sum over σ cancels by more than MAX_CANCELLATION."""
    count = len(over_sigma) + len(over_m) - 1
    ladder, terms = buffer(abs(tau) + count + 1, STRIP), buffer(count, STRIP)
    doubtful, doubts = np.empty(len(out), np.int64), 0
    for first in range(0, len(out), STRIP):
        a, b, prefactor = _scaled(arguments, orders, first, terms)
        b = minimum(b, _UNDERFLOW)
        square = maximum(a * a + b * b, SMALLEST_ARGUMENT**2)
        x, inverse = sqrt(square), 1.0 / square
        _bessel_terms(x, tau, count, ladder, terms)
        total = size = fill_strip(0.0)
        for sigma in range(len(over_sigma) - 1, -1, -1):
            term = _sum_over_m(over_m, a * a * inverse, terms, sigma) * over_sigma[sigma]
            total = total * (b * b * inverse) + term
            size = size * (b * b * inverse) + absolute(term)
        store(out, first, _assemble(prefactor, total, x, b, orders.lam))
        margin = where(x < _UNDERFLOW, absolute(total) * MAX_CANCELLATION - size, 0.0)
        if any_lane(margin < 0.0):
            store(terms, 0, margin)
            for lane in range(STRIP):
                if terms[0, lane] < 0:
                    doubtful[doubts] = first + lane
                    doubts += 1
    return doubtful[:doubts]


@kernel
def _smooth_integral(
    arguments: Arguments, orders: Orders, tau: int, over_m: np.ndarray, rules: np.ndarray, out: np.ndarray
) -> None:
    """I(s) for r = -1."""
    count, lam = len(over_m), orders.lam
    ladder, terms = buffer(abs(tau) + count + 1, STRIP), buffer(count, STRIP)
    grading = 10.0 ** (-14 / orders.n_gamma)  # the singular part of the integrand adds up like t^n_γ
    for first in range(0, len(out), STRIP):
        a, b, prefactor = _scaled(arguments, orders, first, terms)
        reach, scale, width, panels, nodes = radial_rule(
            a, b, 2 * lam, max(-tau, 0), max(tau + count - 1, 0), grading
        )
        rule = rules[nodes // RULE_STEP]
        total = fill_strip(0.0)
        for panel in range(panels):
            for k in range(nodes):
                t, weight = radial_node(scale, width, panel + rule[0, k], rule[1, k])
                along = (t * reach) * (t * reach)
                square = a * a + along
                x = sqrt(square)
                _bessel_terms(x, tau, count, ladder, terms)
                weight *= _power(t * t, lam) * exp((0.0 - along) / (x + a))
                total += weight * _sum_over_m(over_m, a * a / square, terms, 0)
        covered = reach / maximum(b, reach)
        value = _assemble(prefactor, total, a, minimum(b, reach), lam)
        store(out, first, value * _power(covered, lam + 1))


@functools.cache
def _coefficients(orders: Orders) -> tuple[np.ndarray, ...]:
    return tuple(np.array(row, dtype=float) for row in sum_coefficients(orders))


def closed_form(orders: Orders, arguments: Arguments) -> tuple[np.ndarray, np.ndarray]:
    """I(s), and the indices of the values so close to a change of sign that they need more digits."""
    size = max(map(len, arguments))
    over_sigma, over_m = _coefficients(orders)
    out = np.empty(-(-size // STRIP) * STRIP)
    if orders.r < 0:
        _smooth_integral(arguments, orders, orders.tau, over_m, legendre_rules(), out)
        return out[:size], np.empty(0, np.int64)
    doubtful = _finite_sum(arguments, orders, orders.tau, over_sigma, over_m, out)
    return out[:size], doubtful[doubtful < size]
