"""SciPy's adaptive quadrature (QUADPACK) on a compiled integrand, in place of the paper's MATLAB."""

import functools
import math
from typing import Any

import numba
import numpy as np
import scipy.integrate

from slaterint.paper.baselines.integrand import TARGET, Problem, last_x
from slaterint.paper.orders import Orders
from slaterint.runtime.jit import kernel
from slaterint.special.bessel import reduced_bessel, spherical_bessel

_MOST_PANELS = 1000


@kernel
def integrand_at(
    x: float, n: int, n_gamma: int, n_x: int, lam: int, gamma2: float, product: float, r2: float, v: float
) -> float:
    """The integrand of I(s) at one x, with ν = n + 1/2 and γ² = gamma2 + product x²."""
    gamma = math.sqrt(gamma2 + product * x * x)
    return x**n_x * reduced_bessel(n, r2 * gamma) / gamma**n_gamma * spherical_bessel(lam, v * x)


@functools.cache
def _callback() -> Any:
    """A C function, so that QUADPACK never waits for Python."""

    @numba.cfunc("float64(intc, CPointer(float64))", error_model="numpy")
    def callback(_: int, p: Any) -> float:
        return integrand_at(p[0], int(p[1]), int(p[2]), int(p[3]), int(p[4]), p[5], p[6], p[7], p[8])

    return scipy.LowLevelCallable(callback.ctypes)


def adaptive(orders: Orders, polynomials: np.ndarray, arguments: np.ndarray) -> np.ndarray:
    """The values and QUADPACK's estimates of their errors, as two rows."""
    out = np.empty((2, len(arguments)))
    for row, (s, zeta1, zeta2, r2, v) in enumerate(arguments.tolist()):
        gamma2, product = (1 - s) * zeta1**2 + s * zeta2**2, s * (1 - s)
        end = last_x.py_func(Problem(orders, polynomials, gamma2, product, r2, v))  # type: ignore[attr-defined]
        # Bisection alone can miss a peak near x = z that is narrow beside the whole range.
        z = math.sqrt(gamma2 / product)
        breaks = [z * 4**k for k in range(max(math.ceil(math.log(end / z, 4)), 0))]
        out[:, row] = scipy.integrate.quad(
            _callback(),
            0,
            end,
            args=(*orders, gamma2, product, r2, v),
            points=breaks or None,
            epsabs=0,
            epsrel=TARGET,
            limit=_MOST_PANELS,
            full_output=True,  # which reports a failure by its error estimate, and not by a warning
        )[:2]
    return out
