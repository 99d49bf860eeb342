"""Gauss-Legendre rules, and their use on the radial integrals of Bessel functions."""

import functools

import numpy as np

from slaterint.runtime.jit import inline
from slaterint.runtime.simd import Vector, lane_max, maximum, minimum, sqrt, where
from slaterint.special.elementary import exp, log

RULE_STEP = 4
LONGEST_RULE = 48
SMALLEST_ARGUMENT = 1e-60  # stands in for zero, where K_0 is infinite and its coefficient vanishes


def gauss_legendre(count: int) -> np.ndarray:
    """The nodes and the weights on (0, 1), as two rows, by Newton's method in extended precision."""
    x = -np.cos(np.pi * (np.arange(count, dtype=np.longdouble) + 0.75) / (count + 0.5))
    for _ in range(6):
        lower, upper = np.ones_like(x), x
        for n in range(1, count):
            lower, upper = upper, ((2 * n + 1) * x * upper - n * lower) / (n + 1)
        slope = count * (lower - x * upper) / (1 - x * x)
        x = x - upper / slope
    return np.array([(1 + x) / 2, 1 / ((1 - x * x) * slope**2)], dtype=float)


@functools.cache
def legendre_rules() -> np.ndarray:
    """[count / RULE_STEP, node or weight, k] for the rules of up to LONGEST_RULE nodes."""
    rules = np.zeros((LONGEST_RULE // RULE_STEP + 1, 2, LONGEST_RULE))
    for count in range(RULE_STEP, LONGEST_RULE + 1, RULE_STEP):
        rules[count // RULE_STEP, :, :count] = gauss_legendre(count)
    return rules


@inline
def radial_rule(
    offset: Vector, end: Vector, power: int, order: int, pole: int, grading: float
) -> tuple[Vector, Vector, Vector, int, int]:
    """Plan ∫ x^power f(√(offset² + x²)) dx from 0 to `end`, where f(X) falls like X^order exp(-X).

    At X = 0, f may have a logarithm, and a pole like X^(-2 pole).

    The substitution x = scale sinh(w), with scale = offset, keeps the singularity of f at X = 0 well off
    the path. `grading` is the fraction of the range below which that singularity carries no weight.
    Returns where the integrand has died or ends, scale over that, the width in w of a panel, the number of
    panels, and the number of nodes in each.
    """
    fall = 40.0 + 2.2 * (power + order)
    reach = maximum(minimum(end, sqrt(offset * (2.0 * fall) + fall * fall)), SMALLEST_ARGUMENT)
    scale = maximum(offset, minimum(reach, 1.0) * grading)
    sinh = maximum(reach / scale, 1e-9)
    cosh = sqrt(sinh * sinh + 1.0)
    # ln(1 + y), corrected for the rounding of 1 + y.
    growth = sinh + sinh * sinh / (1.0 + cosh)
    total = growth + 1.0
    width = log(total) + (growth - (total - 1.0)) / total
    drop = sqrt(reach * reach + offset * offset) - offset
    need = lane_max(width * (6.0 + 0.15 * pole) + sqrt(drop) * 2.5 + sqrt(width + 1.0) * (0.3 * power)) + 8.0
    panels = int(need / LONGEST_RULE) + 1
    count = RULE_STEP * (int(need / (panels * RULE_STEP)) + 1)
    return reach, 1.0 / sinh, width * (1.0 / panels), panels, count


@inline
def radial_node(scale: Vector, width: Vector, position: float, weight: float) -> tuple[Vector, Vector]:
    """A node of `radial_rule` as a fraction of its reach, and its weight. `position` counts panels."""
    w = width * position
    growth = exp(w)
    decay = 1.0 / growth
    square = w * w
    series = square * (1 / 6227020800) + 1 / 39916800
    for coefficient in (1 / 362880, 1 / 5040, 1 / 120, 1 / 6, 1.0):
        series = series * square + coefficient
    sinh = where(w < 0.5, series * w, (growth - decay) * 0.5)
    return scale * sinh, scale * (growth + decay) * width * (0.5 * weight)
