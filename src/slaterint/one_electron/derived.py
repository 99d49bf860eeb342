"""What a derivative or a coordinate makes of a shell: other shells, which the kernels integrate as usual."""

import numpy as np

from slaterint.basis.real_form import Radial


def _slope(polynomial: np.ndarray) -> np.ndarray:
    """The polynomial of d/dx of exp(-x) Σ polynomial[k + 1] x^k, which has no 1/x term."""
    slope = -polynomial
    slope[:-1] += np.arange(len(polynomial) - 1) * polynomial[1:]
    return slope


def _over_x(polynomial: np.ndarray) -> np.ndarray:
    return np.append(polynomial[1:], 0.0)


def laplacian(shell: Radial) -> Radial:
    """∇² (r^l Y f) = r^l Y (f'' + 2(l + 1) f'/r)."""
    slope = _slope(shell.polynomial)
    return shell._replace(polynomial=shell.zeta**2 * (_slope(slope) + 2 * (shell.l + 1) * _over_x(slope)))
