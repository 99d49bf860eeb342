"""A buffer for each thread, which outlives its tasks. Fresh pages would cost a short task more than its arithmetic."""

import threading

import numpy as np
from numpy.typing import DTypeLike

_CACHE_LINE = 64
_MOST_KEPT = 100_000_000  # bytes
_own = threading.local()


def workspace(count: int, dtype: DTypeLike) -> np.ndarray:
    """So many elements, from the start of a cache line. They are valid until this thread asks again."""
    size = count * np.dtype(dtype).itemsize
    raw = getattr(_own, "raw", None)
    if raw is None or len(raw) < size + _CACHE_LINE:
        raw = np.empty(size + size // 4 + _CACHE_LINE, np.uint8)
        _own.raw = raw if size < _MOST_KEPT else None
    skip = -raw.ctypes.data % _CACHE_LINE
    return raw[skip : skip + size].view(dtype)
