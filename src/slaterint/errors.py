"""The errors that the library raises, and its category of warning."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that is impossible, or outside the range in which results are known to be accurate."""


class AccuracyError(ArithmeticError):
    """A calculation that did not reach the accuracy it promises. No value is returned in its place."""


class BasisWarning(UserWarning):
    """The basis cannot do the job that is asked of it. The message names a set that can."""


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Ctrl-C that arrives as a kernel returns comes out of Numba as a SystemError."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
