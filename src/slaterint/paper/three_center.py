"""One three-centre nuclear attraction integral, accurate relative to the size of its shell block."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from slaterint.basis.functions import Function, b_expansion
from slaterint.basis.shells import Shell
from slaterint.errors import AccuracyError, InputError
from slaterint.paper.gaunt_sum import gaunt_sum
from slaterint.paper.real_pair import lattice_sum
from slaterint.paper.shell_pair import closed_form_sum
from slaterint.runtime import checks
from slaterint.runtime.simd import STRIP

METHODS = ("closed-form", "gaunt")
TIGHTEST_TOL = 1e-13
_ROUNDING = 4e-16  # of the sum of the sizes of the terms
_LATTICE_ROUNDING = 1e-15  # the same for real n, whose terms have more factors
_GAUNT_MARGIN = 20.0  # the sizes of the Gaunt sum's terms leave out the cancellation within I(s)
# I(s) may underflow before powers of ζ multiply it. At the largest ζ, n and l, that shows in blocks below 1e-140.
_GAUNT_UNDERFLOW = 1e-100
_ROUNDING_ALLOWED = 1e-11
_NEGLIGIBLE = 1e-280  # near underflow, no relative accuracy is promised
_MOST_DECAY = 900.0  # exp(-900) underflows, whatever polynomial multiplies it
_HALVINGS = 4
_REFINEMENTS = 5  # of the lattice for real n; in the sweeps, the first has always sufficed


def _bond_rule(a: Shell, b: Shell, tol: float, halvings: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """s, 1 - s, and the weights of the trapezoidal rule in ln(s/(1-s)) and of that rule at twice the step.

    In this variable a point near a nucleus and unequal exponents move features but do not sharpen them.
    """
    digits = 3 - math.log(tol)
    least, length = min(a.zeta, b.zeta), math.dist(a.center, b.center)
    balance = 2 * math.log(b.zeta / a.zeta)
    # Past its last feature, the integrand falls like a power of s or of 1 - s that the shell's cusp sets.
    low, high = (
        max(side * balance, 0) + math.log1p(least * length) + 4 + digits / (min(b_expansion(shell)) + 0.5)
        for side, shell in ((-1, a), (1, b))
    )
    # The step must resolve powers of s, and the peak that a point on a long bond makes.
    powers = digits / math.pi**2 + math.sqrt(digits * (a.n + a.l + b.n + b.l)) / 12
    step = 1 / math.hypot(powers, math.sqrt(digits * least * length / 8) / math.pi) / 2**halvings
    count = STRIP * math.ceil((low + high) / step / STRIP)
    step = (low + high) / count
    odds = np.exp(np.arange(count) * step - low)
    weights = np.full((2, count), step)
    weights[1] *= 2 * (np.arange(count) % 2)
    return odds / (1 + odds), 1 / (1 + odds), weights


def _paper_sum(
    a: Shell, b: Shell, points: np.ndarray, s: np.ndarray, rest: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`gaunt_sum` in the form of `closed_form_sum`. The paper's s runs from B to A, with measure ds."""
    blocks, sizes = zip(
        *(gaunt_sum(a, b, point, rest, s, weights * s * rest) for point in points), strict=True
    )
    return np.array(blocks), np.max(sizes, axis=(1, 2))


def _largest(blocks: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(blocks).max(axis=(1, 2)), _NEGLIGIBLE)


def _converged(
    integrate: Callable[..., tuple[np.ndarray, np.ndarray]],
    a: Shell,
    b: Shell,
    points: np.ndarray,
    tol: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The block of each point, and a bound on its rounding error."""
    result = np.zeros((len(points), 2 * a.l + 1, 2 * b.l + 1), dtype=complex)
    rounding, pending = np.zeros(len(points)), np.arange(len(points))
    if not len(points):
        return result, rounding
    for halvings in range(_HALVINGS):
        blocks, size = integrate(a, b, points[pending], *_bond_rule(a, b, tol, halvings))
        result[pending], rounding[pending] = blocks[:, 0], _ROUNDING * size
        allowed = math.sqrt(tol) * _largest(blocks[:, 0])  # halving the step about squares the error
        change = np.abs(blocks[:, 0] - blocks[:, 1]).max(axis=(1, 2))
        pending = pending[~(change <= allowed + rounding[pending])]
        if not len(pending):
            return result, rounding
    raise AccuracyError(f"the integral over s did not converge to tol = {tol:g}; pass a larger tol")


def _converged_lattice(a: Shell, b: Shell, points: np.ndarray, tol: float) -> tuple[np.ndarray, np.ndarray]:
    """`_converged` for real n. A block stands once a finer and wider lattice moves it by less than `tol`."""
    result, _ = lattice_sum(a, b, points, tol, 0)
    rounding, pending = np.zeros(len(points)), np.arange(len(points))
    for level in range(1, _REFINEMENTS + 1):
        blocks, size = lattice_sum(a, b, points[pending], tol, level)
        change = np.abs(blocks - result[pending]).max(axis=(1, 2))
        result[pending], rounding[pending] = blocks, _LATTICE_ROUNDING * size
        pending = pending[~(change <= tol * _largest(blocks) + rounding[pending])]
        if not len(pending):
            return result, rounding
    raise AccuracyError(f"the integral over exponents did not converge to tol = {tol:g}; pass a larger tol")


def shell_blocks(
    a: Shell, b: Shell, points: np.ndarray, *, method: str = "closed-form", tol: float = 1e-12
) -> np.ndarray:
    """[point, m_a + l_a, m_b + l_b] in complex harmonics, for checked points of shape (count, 3)."""
    allowed = max(tol, _ROUNDING_ALLOWED)
    fractional = [shell.n for shell in (a, b) if shell.n % 1]
    if fractional and method == "gaunt":
        raise InputError(
            f'method="gaunt" needs whole n: a Slater function with n = {fractional[0]} is no finite sum of '
            'B functions; use the default, method="closed-form"'
        )
    if min(a.zeta, b.zeta) * math.dist(a.center, b.center) > _MOST_DECAY:
        return np.zeros((len(points), 2 * a.l + 1, 2 * b.l + 1), dtype=complex)
    if fractional:
        blocks, error = _converged_lattice(a, b, points, tol)
    else:
        blocks, error = _converged(_paper_sum if method == "gaunt" else closed_form_sum, a, b, points, tol)
    advice = "potential() gives it to an absolute tol"
    if method == "gaunt":
        # This sum often cancels, and is then usually far better than its bound: measure its error instead.
        largest = _largest(blocks)
        doubtful = (_GAUNT_MARGIN * error > allowed * largest) | (largest < _GAUNT_UNDERFLOW)
        better, error[doubtful] = _converged(closed_form_sum, a, b, points[doubtful], tol)
        error[doubtful] += np.abs(blocks[doubtful] - better).max(axis=(1, 2))
        advice = 'method="closed-form" cancels far less'
    loss = np.max(error / _largest(blocks), initial=0.0)
    if not loss <= allowed:
        raise AccuracyError(
            f"the terms of this integral cancel or underflow, leaving an error of up to {loss:.1e} of the "
            f"largest element of its shell block; a larger tol accepts that, and {advice}"
        )
    return blocks


@functools.lru_cache(maxsize=16)
def _block(a: Shell, b: Shell, point: tuple[float, ...], method: str, tol: float) -> np.ndarray:
    return shell_blocks(a, b, np.array([point]), method=method, tol=tol)[0]


def three_center(
    a: Function, b: Function, point: Any, *, method: str = "closed-form", tol: float = 1e-12
) -> complex:
    """∫ conj(a) b / |r - point| dr in hartree, for any mix of `STO` and `BFunction`; `point` is in bohr.

    The error is within `tol` of the largest integral over all m of the two shells, plus at most 1e-11 of it
    for rounding. If terms cancel by more, the result is an AccuracyError. A loop over m computes only once.

    method="gaunt" takes the paper's sum literally. It is slower, cancels far sooner, and needs whole n.
    """
    for name, function in (("a", a), ("b", b)):
        if not isinstance(function, Function):
            raise InputError(f"{name} must be an STO or a BFunction, not {function!r:.80}")
    position = tuple(checks.point("point", point).tolist())
    method, tol = checks.choice("method", method, METHODS), checks.tolerance(tol, TIGHTEST_TOL)
    return complex(_block(a.shell, b.shell, position, method, tol)[a.l + a.m, b.l + b.m])
