"""A density at a nucleus: its value at a point, or its mean over a Gaussian charge, by a small grid inside it."""

import math
from dataclasses import replace

import numpy as np

from slaterint.basis.real_form import real_form
from slaterint.basis.shells import Basis
from slaterint.errors import InputError
from slaterint.integrals import grid
from slaterint.integrals.operators import PRODUCTS
from slaterint.runtime import parallel

_STEP = 0.15  # in ln r. The trapezoidal rule errs by exp(-π²/2 step) on a Gaussian
_OUTERMOST = 7.0  # widths of the nucleus: it has fallen to 5e-22
_INNERMOST = 2e-13  # bohr: `grid` takes a nearer point for the centre
_FLAT = 1e-4  # of the shortest length: within it, a density of whole n is constant enough for the tail's sum
_CLEARANCE = 0.01  # bohr, about 100 widths: functions from further off are smooth across the nucleus
_SPARE_DEGREE = 4  # of the angular rule, for those functions
_VALUES_AT_ONCE = 2_000_000


def directions(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors, and weights that give the mean of any polynomial up to that degree."""
    heights, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    ring = np.outer(np.sqrt(1 - heights**2), np.exp(2j * np.pi * np.arange(degree + 1) / (degree + 1)))
    vectors = np.column_stack([ring.real.ravel(), ring.imag.ravel(), np.repeat(heights, degree + 1)])
    return vectors, np.repeat(weights / (2 * degree + 2), degree + 1)


def _density(basis: Basis, matrix: np.ndarray, points: np.ndarray, of_gradients: bool) -> np.ndarray:
    parts = []
    for span in parallel.spans(len(points), 1 + _VALUES_AT_ONCE // len(basis)):
        values = grid.evaluate(real_form(basis), points[span], int(of_gradients))[int(of_gradients) :]
        if of_gradients:
            parts.append(
                np.einsum(
                    "qjl,qlap,jap->p",
                    PRODUCTS[: len(matrix)],
                    matrix[:, None] @ values,
                    values,
                    optimize=True,
                )
            )
        else:
            parts.append((matrix @ values * values).sum(axis=(0, 1)))
    return np.concatenate(parts)


def mean_density(
    basis: Basis, matrix: np.ndarray, point: np.ndarray, exponent: float, of_gradients: bool = False
) -> float:
    """Of Σ matrix[a, b] a b over the unit charge with that exponent; 0 is a point.

    With `of_gradients` there is a matrix for ∇a·∇b, and then perhaps one for each component of ∇a × ∇b.
    """
    if not exponent:
        return float(_density(basis, matrix, point[None], of_gradients)[0])
    # From the nucleus as the origin, or rounding would move the innermost points.
    basis = Basis([replace(shell, center=shell.center - point) for shell in basis.shells], basis.harmonics)
    if any(0 < math.hypot(*shell.center) < _CLEARANCE for shell in basis.shells):
        raise InputError(
            f"the density cannot be averaged over a nucleus with another atom's functions within {_CLEARANCE} bohr "
            "of it; put them on it, or further off"
        )
    own = [shell for shell in real_form(basis).shells if not any(shell.center)]
    rough = any(term.lowest % 1 for shell in own for term in shell.terms)
    width = exponent**-0.5
    innermost = _INNERMOST if rough else _FLAT * min([width, *(0.5 / shell.zeta for shell in own)])
    radii = np.exp(np.arange(math.log(innermost), math.log(_OUTERMOST * width), _STEP))
    vectors, weights = directions(2 * max((shell.l for shell in own), default=0) + _SPARE_DEGREE)
    points = (radii[:, None, None] * vectors).reshape(-1, 3)
    terms = _density(basis, matrix, points, of_gradients).reshape(len(radii), -1) @ weights
    terms *= 4 / math.sqrt(math.pi) * _STEP * (radii / width) ** 3 * np.exp(-((radii / width) ** 2))
    # Further in, the terms fall as a power of r.
    ratio = terms[0] / terms[1] if terms[1] else 0.0
    return float(terms.sum() + (terms[0] * ratio / (1 - ratio) if 0 < ratio < 1 else 0.0))
