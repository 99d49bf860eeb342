"""Holds BLAS to one thread while ours share the work.

NumPy and SciPy each bring a pool of threads that spin for a while after every call. Beside ours they make a fitted SCF
two to six times slower than on one thread. They can also change the last bits of a result.
"""

import functools
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

_BRINGERS = ("scipy.linalg", "pyscf.lib")  # each loads a library of its own


@functools.cache
def _libraries(_loaded: tuple[bool, ...]) -> ThreadpoolController:
    """The search takes milliseconds, so it is repeated only when it may find more."""
    return ThreadpoolController().select(user_api="blas")


class _Limit:
    """It holds for the whole process, so the last of the jobs that overlap lifts it."""

    def __init__(self) -> None:
        self._lock, self._holders, self._undo = threading.Lock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                libraries = _libraries(tuple(name in sys.modules for name in _BRINGERS))
                self._undo.enter_context(libraries.limit(limits=1))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._undo.close()


serial_blas = _Limit().held
