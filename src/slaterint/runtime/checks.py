"""Checks of the numbers and arrays that users pass. Each returns its input in the form the kernels trust."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from slaterint.errors import InputError
from slaterint.runtime import limits
from slaterint.runtime.memory import free_memory

MAX_COORDINATE = 1e15
MAX_TOL = 1e-2


def _in_range(value: Any, low: float, high: float) -> bool:
    real: Any = value
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and low <= real <= high


def integer(name: str, value: Any, low: int, high: int) -> int:
    """A whole number from `low` to `high`; 2.0 counts, True does not."""
    if not _in_range(value, low, high):
        raise InputError(f"{name} must be an integer from {low} to {high}, not {value!r}")
    if not float(value).is_integer():
        raise InputError(f"{name} must be an integer from {low} to {high}, not the fraction {value!r}")
    return int(float(value))


def number(name: str, value: Any, low: float, high: float) -> float:
    """A real number from `low` to `high`."""
    if not _in_range(value, low, high):
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    """One of `options`, in any letter case."""
    if not isinstance(value, str) or value.lower() not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value.lower()


def tolerance(tol: Any, tightest: float) -> float:
    """An error bound that double precision lets the caller keep."""
    return number("tol", tol, tightest, MAX_TOL)


def finite_array(name: str, value: Any, *, allow_complex: bool = False) -> np.ndarray:
    """A C-ordered copy of `value` in double precision, with no NaN or infinity."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in ("iufc" if allow_complex else "iuf"):
        kind = "numbers" if allow_complex else "real numbers"
        raise InputError(f"{name} must hold {kind}, not {value!r:.80}")
    array = np.array(array, dtype=complex if array.dtype.kind == "c" else float, order="C")
    if not np.isfinite(array).all():
        index = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        raise InputError(f"{name}{list(index) or ''} is {array[index]}; every value must be finite")
    return array


def _within_reach(name: str, coordinates: np.ndarray) -> np.ndarray:
    largest = np.abs(coordinates).max(initial=0.0)
    if largest > MAX_COORDINATE:
        raise InputError(f"{name} has a coordinate of size {largest:g}; the limit is {MAX_COORDINATE:g} bohr")
    return coordinates


def point(name: str, value: Any) -> np.ndarray:
    """One position, shape (3,)."""
    array = finite_array(name, value)
    if array.shape != (3,):
        raise InputError(f"{name} must be three coordinates (x, y, z), not an array of shape {array.shape}")
    return _within_reach(name, array)


def points(name: str, value: Any) -> np.ndarray:
    """Positions, shape (count, 3). An empty list is no positions."""
    if isinstance(value, np.ndarray):
        limits.at_most(name, value.size / 3, "points", limits.MAX_POINTS)
    array = finite_array(name, value)
    if array.shape == (0,):
        return array.reshape(0, 3)
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError(f"{name} must have shape (count, 3), not {array.shape}; one point is [[x, y, z]]")
    return _within_reach(name, array)


def room(what: str, shape: tuple[int, ...], advice: str, copies: float = 1.0) -> None:
    """Refuse if `copies` arrays of this shape exceed the free memory."""
    size = 8 * math.prod(shape) * copies
    # Asking the system costs more than a small job does.
    if size > 5e7 and size > (free := free_memory()):
        raise InputError(
            f"{what} of shape {shape} would need {size / 1e9:.3g} GB of memory, and {free / 1e9:.3g} GB "
            f"is free; {advice}"
        )


def zeros(what: str, shape: tuple[int, ...], advice: str, copies: float = 1.0) -> np.ndarray:
    """A new result array, if there is room for `copies` of it."""
    room(what, shape, advice, copies)
    try:
        return np.zeros(shape)
    except MemoryError:
        raise InputError(
            f"{what} of shape {shape} needs more memory than this process may use; {advice}"
        ) from None
