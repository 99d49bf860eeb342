"""The frame whose z axis runs from A to B: points and harmonics in it, and the way back for a block."""

import functools
import math

import numpy as np

from slaterint.basis.shells import Shell
from slaterint.runtime.jit import inline
from slaterint.runtime.simd import Vector, fill_strip, store
from slaterint.special.harmonics import complex_solid_harmonics


@inline
def polar_harmonics(cosine: Vector, sine: Vector, top: int, top_m: int, out: np.ndarray) -> None:
    """Row M (top + 1) + λ of `out` becomes Y_λ^M(θ, 0)."""
    diagonal = fill_strip(1 / math.sqrt(4 * math.pi))
    for m in range(top_m + 1):
        lower, upper, step = fill_strip(0.0), diagonal, 0.0
        for lam in range(m, top + 1):
            store(out, m * (top + 1) + lam, upper)
            previous, step = step, math.sqrt(((lam + 1) ** 2 - m * m) / (4 * (lam + 1) ** 2 - 1))
            lower, upper = upper, (cosine * upper - lower * previous) * (1 / step)
        diagonal *= sine * -math.sqrt((2 * m + 3) / (2 * m + 2))


def _frame(bond: np.ndarray) -> np.ndarray:
    """Rows that make a right-handed frame whose z axis lies along the bond."""
    if not bond.any():
        return np.eye(3)
    x, y, z = (bond / math.hypot(*bond)).tolist()
    sign = math.copysign(1.0, z)
    k = -1 / (sign + z)
    return np.array(
        [[1 + sign * x * x * k, sign * x * y * k, -sign * x], [x * y * k, sign + y * y * k, -y], [x, y, z]]
    )


@functools.cache
def _samples(l: int) -> tuple[np.ndarray, np.ndarray]:
    """Directions on a spiral, and the matrix that turns values there into coefficients of Y_lm."""
    height = np.linspace(-0.95, 0.95, 6 * l + 4)
    angle, radius = 2.4 * np.arange(len(height)), np.sqrt(1 - height**2)
    directions = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])
    return directions, np.linalg.pinv(complex_solid_harmonics(l, directions))


def _rotation(l: int, frame: np.ndarray) -> np.ndarray:
    """The D for which Y_lm is Σ_m' (Y_lm' in the frame) D[m', m]."""
    directions, fit = _samples(l)
    return fit @ complex_solid_harmonics(l, directions @ frame)


class BondFrame:
    """`cylindrical` holds each point's heights above A and above B, and its distance from their axis."""

    def __init__(self, a: Shell, b: Shell, points: np.ndarray) -> None:
        bond = np.subtract(b.center, a.center)
        self.length, self._axes, self._ls = math.hypot(*bond), _frame(bond), (a.l, b.l)
        from_a, from_b = (points - a.center) @ self._axes.T, (points - b.center) @ self._axes.T
        x, y, _ = np.where((np.abs(from_a[:, 2]) < np.abs(from_b[:, 2]))[:, None], from_a, from_b).T
        self.cylindrical = np.column_stack([from_a[:, 2], from_b[:, 2], np.hypot(x, y)])
        self._azimuths = np.arctan2(y, x)

    def to_laboratory(self, sums: np.ndarray) -> np.ndarray:
        """Blocks [point, rule, m_a, m_b] from those in this frame with each point turned to azimuth 0."""
        l_a, l_b = self._ls
        orders = np.arange(-l_b, l_b + 1) - np.arange(-l_a, l_a + 1)[:, None]
        blocks = sums * np.exp(1j * orders * self._azimuths[:, None, None, None])
        return _rotation(l_a, self._axes).conj().T @ blocks @ _rotation(l_b, self._axes)
