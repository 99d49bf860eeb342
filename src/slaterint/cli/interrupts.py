"""Makes Ctrl-C, and a scheduler's SIGTERM, come out of a command as one KeyboardInterrupt.

Left alone, it may land in an import, which turns it into another error, or in a callback, which prints it
and carries on. In both places it is put off for a moment.
"""

import _thread
import atexit
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from types import FrameType
from typing import Any

_RETRY_SECONDS = 0.02


class Interrupts:
    def __init__(self) -> None:
        self._seen = self._retrying = self._finished = False
        self._timer: threading.Timer | None = None
        self._other_hook = sys.unraisablehook

    def check(self) -> None:
        """Raise an interrupt that was put off, or that other code has swallowed."""
        if self._seen:
            self._cancel_retry()
            raise KeyboardInterrupt

    def run(self, work: Callable[[], int]) -> int:
        if threading.current_thread() is not threading.main_thread():
            return work()
        with ExitStack() as stack:
            stack.callback(setattr, sys, "unraisablehook", self._other_hook)
            sys.unraisablehook = self._on_unraisable
            numbers = [signal.SIGTERM]  # so that a killed job removes its drafts
            if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a background job ignores it
                numbers.append(signal.SIGINT)
            for number in numbers:
                stack.callback(signal.signal, number, signal.signal(number, self._on_signal))
            try:
                return work()
            finally:
                self._finished = True
                self._cancel_retry()
                self.check()

    def _on_signal(self, _: int, frame: FrameType | None) -> None:
        insisting = self._seen and not self._retrying  # the user's second Ctrl-C waits for nothing
        self._seen, self._retrying = True, False
        if self._finished:
            return
        if not insisting and _importing(frame):
            self._retry()
        else:
            self.check()

    def _on_unraisable(self, report: Any) -> None:
        if issubclass(report.exc_type, KeyboardInterrupt):
            self._retry()
        elif not self._seen:  # an object that was left half built may fail as it goes
            self._other_hook(report)

    def _retry(self) -> None:
        def again() -> None:
            self._retrying = True
            _thread.interrupt_main(signal.SIGTERM)

        self._cancel_retry()
        self._timer = threading.Timer(_RETRY_SECONDS, again)
        self._timer.start()

    def _cancel_retry(self) -> None:
        if self._timer is not None:
            self._timer.cancel()


def _importing(frame: FrameType | None) -> bool:
    while frame is not None and frame.f_code is not Interrupts.run.__code__:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            return True
        frame = frame.f_back
    return False


def ignore_at_exit() -> None:
    """The outcome is settled by then, and Ctrl-C would only add a traceback to it."""
    atexit.register(signal.signal, signal.SIGINT, signal.SIG_IGN)
