"""Integrate between the zeros of the oscillating factor, then extrapolate the partial sums.

S-D-bar, W-D-bar and Levin's u all model the remainder as ψ_k (β_0 + β_1 t_k + ...), and Sidi's W algorithm
eliminates the β by divided differences in t. For D-bar, ψ is the integrand's slope at the zero x_k, and
t = 1/x_k; for Levin's u, ψ is k times the last term, and t = 1/k.
"""

import functools
import math

import numpy as np

from slaterint.paper.baselines.integrand import (
    TARGET,
    Problem,
    amplitude,
    integrand,
    last_x,
    noise,
    problem_of,
)
from slaterint.paper.orders import Orders
from slaterint.runtime.jit import inline, kernel, leaf
from slaterint.runtime.simd import LANES, fill, lane_max, lane_sum, load
from slaterint.special.bessel import spherical_bessel
from slaterint.special.legendre import gauss_legendre

S_DBAR, W_DBAR, LEVIN, EPSILON = range(4)
_MOST_INTERVALS = 400
_DEPTH = 24  # the most recent partial sums that an estimate uses
_RULE = gauss_legendre(2 * LANES)


@functools.cache
def zeros_and_slopes(lam: int, sine: bool) -> np.ndarray:
    """The positive zeros of the sine or of j_λ, and its slopes there, as two rows."""
    k = np.arange(1, _MOST_INTERVALS + 1)
    if sine:
        return np.array([k * math.pi, (-1.0) ** k])
    bessel = np.vectorize(spherical_bessel)
    zeros = (k + lam / 2) * math.pi
    zeros -= lam * (lam + 1) / (2 * zeros)  # McMahon's estimate, then Newton's method
    for _ in range(6):
        slopes = lam / zeros * bessel(lam, zeros) - bessel(lam + 1, zeros)
        zeros -= bessel(lam, zeros) / slopes
    return np.array([zeros, slopes])


@leaf
def _interval(
    problem: Problem, x: float, end: float, transformed: bool, rule: np.ndarray
) -> tuple[float, float]:
    """The integral from x to `end`, and that of the size of its terms, in panels that one rule resolves."""
    total, size = fill(0.0), fill(0.0)
    z2, alpha = problem.gamma2 / problem.product, problem.r2 * math.sqrt(problem.product)
    while x < end:
        radius = math.sqrt(x * x + z2)  # the distance to the branch points ±iz
        strength = alpha * radius + problem.orders.n_gamma + problem.orders.lam
        rate = (strength * x / radius + 2 * math.sqrt(strength) + problem.orders.n_x) / radius
        length = (end - x) / math.ceil((end - x) * max(rate / 12, (2 if transformed else 1) / radius))
        for first in range(0, rule.shape[1], LANES):
            values, sizes = integrand(problem, load(rule, (0, first)) * length + x, transformed)
            weights = load(rule, (1, first)) * length
            total, size = total + values * weights, size + sizes * weights
        x = end if x + 1.5 * length > end else x + length
    return lane_sum(total), lane_sum(size)


@inline
def _w_algorithm(table: np.ndarray, k: int, t: float, partial_sum: float, remainder: float) -> float:
    """Add one partial sum. Rows 0 and 1 of `table` hold the latest divided differences, and row 2 every t."""
    table[2, k] = t
    numerator, denominator = partial_sum / remainder, 1 / remainder
    for order in range(min(k, _DEPTH)):
        inverse = 1 / (t - table[2, k - 1 - order])
        numerator, table[0, order] = (numerator - table[0, order]) * inverse, numerator
        denominator, table[1, order] = (denominator - table[1, order]) * inverse, denominator
    table[0, min(k, _DEPTH)], table[1, min(k, _DEPTH)] = numerator, denominator
    return numerator / denominator


@inline
def _epsilon_algorithm(table: np.ndarray, k: int, partial_sum: float) -> float:
    """Add one partial sum. Row 0 of `table` holds the latest diagonal, whose even entries are estimates."""
    before, entry, estimate = 0.0, partial_sum, partial_sum
    for order in range(min(k, _DEPTH)):
        previous, table[0, order] = table[0, order], entry
        before, entry = previous, before + 1 / (entry - previous)
        if order & 1 and math.isfinite(entry):
            estimate = entry
    table[0, min(k, _DEPTH)] = entry
    return estimate


@leaf
def _extrapolate(
    problem: Problem, method: int, zeros: np.ndarray, rule: np.ndarray, table: np.ndarray
) -> tuple[float, float]:
    """The integral and an estimate of its error."""
    transformed, end = method == S_DBAR, last_x(problem)
    x = total = size = 0.0
    last = before_last = best = best_error = math.inf
    for k in range(zeros.shape[1]):
        start, x = x, zeros[0, k] / problem.v
        term, term_size = _interval(problem, start, min(x, end), transformed, rule)
        total, size = total + term, size + term_size
        rounding = noise(problem) * size
        if x >= end:  # the series has ended by itself
            return (total, rounding) if rounding < best_error else (best, best_error)
        if method == EPSILON:
            estimate = _epsilon_algorithm(table, k, total)
        elif method == LEVIN:
            estimate = _w_algorithm(table, k, 1 / (k + 1), total, (k + 1) * term)
        else:
            slope = lane_max(amplitude(problem, fill(x), transformed)[0]) * zeros[1, k]
            estimate = _w_algorithm(table, k, 1 / zeros[0, k], total, slope)
        change = abs(estimate - last) + abs(estimate - before_last)
        if change + rounding < best_error:
            best, best_error = estimate, change + rounding
        if change <= max(TARGET * abs(estimate), rounding) or rounding > best_error:
            break
        last, before_last = estimate, last
    return best, best_error


@kernel
def _extrapolate_all(
    method: int,
    orders: Orders,
    polynomials: np.ndarray,
    arguments: np.ndarray,
    zeros: np.ndarray,
    rule: np.ndarray,
) -> np.ndarray:
    out, table = np.empty((2, len(arguments))), np.empty((3, zeros.shape[1]))
    for row in range(len(arguments)):
        problem = problem_of(orders, polynomials, arguments, row)
        out[0, row], out[1, row] = _extrapolate(problem, method, zeros, rule, table)
    return out


def extrapolated(method: int, orders: Orders, polynomials: np.ndarray, arguments: np.ndarray) -> np.ndarray:
    """The values and their estimated errors, as two rows."""
    zeros = zeros_and_slopes(orders.lam, method == S_DBAR)
    return _extrapolate_all(method, orders, polynomials, arguments, zeros, _RULE)
