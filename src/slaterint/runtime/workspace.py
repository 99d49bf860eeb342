"""A buffer for each thread, which outlives its tasks. Fresh pages would cost a short task more than its arithmetic."""

import math
import threading

import numpy as np
from numpy.typing import DTypeLike

_CACHE_LINE = 64
_MOST_KEPT = 100_000_000  # bytes
_own = threading.local()


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """As `numpy.empty`, from the start of a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    return raw[-raw.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)


def workspace(count: int, dtype: DTypeLike) -> np.ndarray:
    """So many `aligned` elements. They are valid until this thread asks again."""
    size = count * np.dtype(dtype).itemsize
    raw = getattr(_own, "raw", None)
    if raw is None or len(raw) < size:
        raw = aligned((size + size // 4,), np.uint8)
        _own.raw = raw if size < _MOST_KEPT else None
    return raw[:size].view(dtype)
