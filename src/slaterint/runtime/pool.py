"""Independent jobs in processes of one thread each, where one that takes its process down stops no other."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

Task = TypeVar("Task")

_THREADS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_IN_FLIGHT = 1000  # on a cluster


def _follow_parent() -> None:
    """It would otherwise outlive a parent that is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _environment(threads: int) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(dict.fromkeys(_THREADS, str(threads)))
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def _worker() -> Executor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)


def as_finished(
    function: Callable[[Task], Any],
    tasks: Sequence[Task],
    workers: int,
    threads: int,
    executor: Executor | None,
) -> Iterator[tuple[Task, Any]]:
    """Each task with its result, or with the exception that ended its worker. An `executor` replaces the processes."""
    waiting, running = list(reversed(tasks)), dict[Future, tuple[Task, Executor]]()
    free = [executor] * _IN_FLIGHT if executor else [_worker() for _ in range(workers)]
    before = set(multiprocessing.active_children())
    try:
        while waiting or running:
            while waiting and free:
                task, worker = waiting.pop(), free.pop()
                with _environment(threads):
                    running[worker.submit(function, task)] = task, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                (task, worker), failure = running.pop(future), future.exception()
                free.append(_worker() if failure and not executor else worker)
                yield task, failure or future.result()
    finally:
        for future in running:
            future.cancel()
        if not executor:
            for process in set(multiprocessing.active_children()) - before if running else ():
                process.kill()
            for worker in (*free, *(worker for _, worker in running.values())):
                worker.shutdown(cancel_futures=True)
