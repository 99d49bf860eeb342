"""What every command shows on standard error while it works: progress, compilation and warnings."""

import io
import itertools
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba.core import event

from slaterint.runtime import compiling, progress
from slaterint.writers.output import one_line

_QUIET_SECONDS = 1.0  # shorter jobs get no bar
_LOG_INTERVAL = 15.0  # between updates, when standard error is a file


class _CompileNotice(event.Listener):
    shown = False

    def on_start(self, _: Any) -> None:
        if not self.shown:
            self.shown = True
            print(
                "Compiling kernels that this kind of job needs. They are kept, so the next starts at once.",
                file=sys.stderr,
            )

    def on_end(self, _: Any) -> None:
        """Only the start is news."""


def _pace() -> tuple[float, float]:
    """The seconds before the first update, and between two."""
    return (_QUIET_SECONDS, 0.1) if sys.stderr.isatty() else (_LOG_INTERVAL, _LOG_INTERVAL)


def _status_line(news: Iterable[str], label: str) -> Iterator[str]:
    from tqdm import tqdm

    (delay, interval), layout = _pace(), label + ": {desc}, {elapsed}"
    with tqdm(leave=False, delay=delay, mininterval=interval, miniters=1, bar_format=layout) as line:
        for text in news:
            line.set_description_str(text, refresh=False)
            line.update()
            yield text


def _bar(steps: Iterable[Any], label: str, total: int | None) -> Iterable[Any]:
    if total is None:
        return _status_line(steps, label)
    if total < 2:
        return steps
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}% |{bar:30}| {elapsed}, {remaining} to go"
    delay, interval = _pace()
    steps = iter(steps)
    first = next(
        steps
    )  # it may have waited for the compiler, which would spoil the estimate of the time left
    return tqdm(
        itertools.chain([first], steps),
        label,
        total,
        leave=False,
        delay=delay,
        mininterval=interval,
        maxinterval=interval,
        bar_format=layout,
    )


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"slaterint: warning: {one_line(str(message))}", file=sys.stderr)


@contextmanager
def reporting() -> Iterator[None]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            errors="replace"
        )  # titles and citations, on a terminal that lacks their letters
    with ExitStack() as stack:
        stack.enter_context(progress.displayed_by(_bar))
        notice = _CompileNotice()
        for kind in ("numba:compile", compiling.EVENT):
            stack.enter_context(event.install_listener(kind, notice))
        stack.enter_context(warnings.catch_warnings())
        warnings.showwarning = _show_warning
        yield
