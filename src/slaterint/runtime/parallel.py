"""Runs the tasks of one job on this machine's threads, or on the user's executor.

Tasks are cut by the size of the job alone and their results are taken in order, so the numbers do not
depend on where they ran.
"""

import functools
import itertools
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_EXCEPTION, Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing
from typing import Any, TypeVar

import numba

from slaterint.errors import InputError, plain_interrupts
from slaterint.runtime import cores, progress
from slaterint.runtime.blas import serial_blas

Task = TypeVar("Task")
Result = TypeVar("Result")

# Tasks in flight bound the memory in results that wait their turn, and the number of busy workers.
_IN_FLIGHT_PER_THREAD = 8
_IN_FLIGHT_ON_EXECUTOR = 256


def thread_count() -> int:
    """What the user told Numba, or else the cores that this process is allowed.

    Asking Numba would start its threading layer, after which a forked child dies in parallel Numba code. So it
    is asked only once the user has started that layer, as `numba.set_num_threads` does.
    """
    config: Any = numba.config
    try:
        numba.threading_layer()
    except ValueError:
        chosen = config.NUMBA_NUM_THREADS
    else:
        chosen = numba.get_num_threads()
        if chosen != config.NUMBA_NUM_THREADS:
            return chosen
    return chosen if chosen != config.NUMBA_DEFAULT_NUM_THREADS else cores.allowed()


@functools.lru_cache(maxsize=2)
def _pool(threads: int) -> ThreadPoolExecutor:
    """It is kept, because a new thread may wait milliseconds for a core of its own."""
    return ThreadPoolExecutor(threads, "slaterint")


if hasattr(os, "register_at_fork"):  # a forked child has none of the threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _in_order(
    submit: Callable[[Task], Future], tasks: list[Task], window: int, local: bool = False
) -> Generator[tuple[Task, Any], None, None]:
    remaining, waiting = iter(tasks), deque[tuple[Task, Future]]()
    try:
        while True:
            for task in itertools.islice(remaining, window - len(waiting)):
                waiting.append((task, submit(task)))
            if not waiting:
                return
            if local and len(waiting) == len(tasks):  # waking for each result would take a core from a worker
                wait([future for _, future in waiting], return_when=FIRST_EXCEPTION)
            task, future = waiting[0]
            yield task, future.result()
            waiting.popleft()
    finally:
        running = [future for _, future in waiting if not future.cancel()]
        if local:  # no thread goes on writing after the job has failed
            wait(running)


@plain_interrupts()
def run(
    label: str,
    function: Callable[..., Result],
    arguments: Callable[[Task], tuple[Any, ...]],
    tasks: list[Task],
    collect: Callable[[Task, Result], None],
    executor: Executor | None = None,
    disjoint: bool = False,
) -> None:
    """Call collect(task, function(*arguments(task))) for each task. A task that fails raises here.

    Only `function` and its arguments travel to an executor. If `collect` writes to a place of its own for
    each task (`disjoint`), local threads call it themselves.
    """

    def local(task: Task) -> Result | None:
        result = function(*arguments(task))
        if not disjoint:
            return result
        collect(task, result)
        return None

    def drain(results: Iterable[tuple[Task, Any]], collected: bool) -> None:
        for task, result in progress.track(results, label, len(tasks)):
            if not collected:
                collect(task, result)

    threads = thread_count() if len(tasks) > 1 else 1
    if executor is not None:
        if not callable(getattr(executor, "submit", None)):
            raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r:.80}")
        remote = _in_order(
            lambda task: executor.submit(function, *arguments(task)), tasks, _IN_FLIGHT_ON_EXECUTOR
        )
        with closing(remote):
            drain(remote, False)
    elif threads > 1:
        results = _in_order(
            lambda task: _pool(threads).submit(local, task),
            tasks,
            _IN_FLIGHT_PER_THREAD * threads,
            local=True,
        )
        with serial_blas(), closing(results):
            drain(results, disjoint)
    else:
        drain(((task, local(task)) for task in tasks), disjoint)


def spans(count: int, size: int) -> list[slice]:
    """range(count) in pieces of at most `size`."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
