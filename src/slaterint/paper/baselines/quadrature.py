"""Rules for the whole half line, refined until two in a row agree: double-exponential and Gauss-Laguerre."""

import functools
import math
from typing import NamedTuple

import numpy as np

from slaterint.paper.baselines.integrand import TARGET, amplitude, integrand, noise, problem_of
from slaterint.paper.orders import Orders
from slaterint.runtime.jit import kernel
from slaterint.runtime.simd import LANES, absolute, fill, lane_sum, load


class Rules(NamedTuple):
    """Ever finer rules, end to end. Rule k takes the entries from starts[k] up to starts[k + 1]."""

    nodes: np.ndarray
    weights: np.ndarray
    starts: np.ndarray


def _joined(rules: list[tuple[np.ndarray, np.ndarray]]) -> Rules:
    nodes = [np.pad(x.astype(float), (0, -len(x) % LANES), mode="edge") for x, _ in rules]
    weights = [np.pad(w.astype(float), (0, -len(w) % LANES)) for _, w in rules]
    return Rules(np.concatenate(nodes), np.concatenate(weights), np.cumsum([0, *map(len, nodes)]))


def _ooura_mori(density: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes y and weights for ∫₀^∞ f(y) sin y dy, with the sine in the weights.

    This is the trapezoidal rule, of step 1/density, in t, where y = M t / (1 - exp(-u)), M = π density and
    u = 2t + α(1 - exp(-t)) + β(exp(t) - 1). The nodes close in on the zeros of the sine as t grows.
    """
    scale = 4 * np.arctan(np.longdouble(1)) * density
    beta = np.longdouble(0.25)
    alpha = beta / np.sqrt(1 + scale * np.log1p(scale) / (4 * math.pi))
    k = np.arange(-int(density * math.log(45 / alpha)), int(density * math.log(45 / beta)))
    t = np.where(k == 0, 1, k).astype(np.longdouble) / density  # t = 0 is filled in below
    u = 2 * t - alpha * np.expm1(-t) + beta * np.expm1(t)
    slope = 2 + alpha * np.exp(-t) + beta * np.exp(t)
    phi, excess = -t / np.expm1(-u), t / np.expm1(u)  # φ and φ - t
    derivative = phi / t * (1 - slope * excess)
    at_zero = 2 + alpha + beta
    phi[k == 0], derivative[k == 0] = 1 / at_zero, 0.5 - (beta - alpha) / (2 * at_zero**2)
    sine = np.where(k > 0, (-1.0) ** k * np.sin(scale * excess), np.sin(scale * phi))
    return scale * phi, scale / density * derivative * sine


def _laguerre(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Laguerre nodes, and weights that include exp(node)."""
    jacobi = np.diag(2.0 * np.arange(count) + 1) + np.diag(np.arange(1.0, count), -1)
    x = np.linalg.eigvalsh(jacobi).astype(np.longdouble)
    for _ in range(3):
        lower, upper = np.zeros_like(x), np.exp(-x / 2)
        for n in range(count):
            lower, upper = upper, ((2 * n + 1 - x) * upper - n * lower) / (n + 1)
        slope = count * (upper - lower) / x
        x = x - upper / slope
    return x, 1 / (x * slope**2)


@functools.cache
def _rules(transformed: bool) -> Rules:
    if transformed:
        return _joined([_ooura_mori(density) for density in (6, 9, 13, 19, 28, 42, 64, 96, 144)])
    return _joined([_laguerre(count) for count in (48, 72, 104, 144, 192, 256, 336)])


@kernel
def _refine_all(
    transformed: bool, orders: Orders, polynomials: np.ndarray, arguments: np.ndarray, rules: Rules
) -> np.ndarray:
    out = np.empty((2, len(arguments)))
    for row in range(len(arguments)):
        problem = problem_of(orders, polynomials, arguments, row)
        unit = 1 / (problem.v if transformed else problem.r2 * math.sqrt(problem.product))
        value = math.inf
        for level in range(len(rules.starts) - 1):
            total, size = fill(0.0), fill(0.0)
            for first in range(rules.starts[level], rules.starts[level + 1], LANES):
                x = load(rules.nodes, first) * unit
                values, sizes = amplitude(problem, x, True) if transformed else integrand(problem, x, False)
                weights = load(rules.weights, first) * unit
                total, size = total + values * weights, size + sizes * absolute(weights)
            change, value, rounding = (
                abs(lane_sum(total) - value),
                lane_sum(total),
                noise(problem) * lane_sum(size),
            )
            if change <= max(TARGET * abs(value), 4 * rounding) and value != 0:
                break
        else:  # where the rules converge slowly, the last step understates what is left
            change *= 5
        out[0, row], out[1, row] = value, change + rounding
    return out


def refined(transformed: bool, orders: Orders, polynomials: np.ndarray, arguments: np.ndarray) -> np.ndarray:
    """Rows of values and of estimated errors: double-exponential if `transformed`, or else Laguerre."""
    return _refine_all(transformed, orders, polynomials, arguments, _rules(transformed))
