"""Reduced and spherical Bessel functions. They take numbers or arrays, in Python or inside a kernel."""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from slaterint.runtime.jit import kernel


@register_jitable
def reduced_bessel(n: int, x: Any) -> Any:
    """k̂_(n+1/2)(x) = √(2/π) x^(n+1/2) K_(n+1/2)(x), for n >= 0 and 0 <= x < 1e150.

    It is exp(-x) times a polynomial of degree n. Half of the exponential goes in first and half last, so that
    the result underflows only where the function does.
    """
    half_decay = np.exp(-0.5 * x)
    lower, upper = half_decay, half_decay * (1 + x)
    for k in range(1, n + 1):
        lower, upper = upper, (2 * k + 1) * upper + x * x * lower
    return lower * half_decay


@kernel
def spherical_bessel(n: int, x: float) -> float:
    """j_n(x) for 0 <= n <= 20 and x >= 0."""
    if x > n:  # the upward recurrence is stable only where the function oscillates
        inverse = 1 / x
        lower, upper = math.cos(x) * inverse, math.sin(x) * inverse
        for k in range(n):
            lower, upper = upper, (2 * k + 1) * inverse * upper - lower
        return upper
    # Miller's downward recurrence gives j_k/x^k up to a common factor.
    above, here, wanted, square = 0.0, 1.0, 0.0, x * x
    for k in range(n + 10 + int(x), 0, -1):
        above, here = here, (2 * k + 1) * here - square * above
        if k - 1 == n:
            wanted = here
    # j_0 (cos x + x sin x) - x j_1 cos x = 1 fixes the factor, even at a zero of j_0 or j_1.
    cosine = math.cos(x)
    return wanted * x**n / (here * (cosine + x * math.sin(x)) - square * above * cosine)
