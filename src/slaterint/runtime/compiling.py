"""Fills the kernel cache from several processes at once. Within one, Numba compiles one kernel at a time."""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, NamedTuple

from numba.core import config, event

from slaterint.runtime import kernel_cache, parallel, progress
from slaterint.runtime.memory import free_memory

EVENT = "slaterint:compile"  # for listeners to Numba's events
_PROCESS_BYTES = 1e9


class Part(NamedTuple):
    """A small job, as a function that can be imported, and the kernels that it calls."""

    label: str
    job: Callable[[], Any]
    kernels: tuple[Any, ...]
    forms: int = 1  # of each kernel, as for two precisions

    def is_missing(self) -> bool:
        return any(
            len(own.signatures) < self.forms and own._cache.count(own.targetctx.codegen()) < self.forms
            for own in self.kernels
        )


def _start(part: Part) -> subprocess.Popen:
    """Not by multiprocessing, which would run the user's script again. The collector only slows the compiler."""
    name = part.job.__name__
    code = f"import gc, os; gc.disable(); from {part.job.__module__} import {name}; {name}(); os._exit(0)"
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    if folder := config.CACHE_DIR:  # type: ignore[attr-defined]
        settings["NUMBA_CACHE_DIR"] = folder
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", code]
    return subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | settings)


def ahead(parts: Sequence[Part], tell: Callable[[str], None] = lambda _: None) -> None:
    """Those that the cache lacks, in that order. What fails here is compiled when it is called, which says why."""
    if parallel.thread_count() < 2 or not sys.executable or config.DISABLE_JIT:  # type: ignore[attr-defined]
        return
    missing = [part for part in parts if part.is_missing()]
    if len(missing) < 2 or kernel_cache.failures or not kernel_cache.can_keep(__file__):
        return
    if (cores := min(parallel.thread_count(), len(missing), int(free_memory() / _PROCESS_BYTES))) < 2:
        return
    started: list[subprocess.Popen] = []

    def compiled(part: Part) -> str:
        started.append(process := _start(part))
        process.wait()
        return part.label

    tell(f"Compiling kernels that this kind of job needs, on {cores} cores. They are kept for the next.")
    with event.trigger_event(EVENT), ThreadPoolExecutor(cores) as pool:
        try:
            finished = as_completed([pool.submit(compiled, part) for part in missing])
            for count, future in enumerate(progress.track(finished, "compiling", len(missing)), 1):
                if future.exception() is None:
                    tell(f"  {count} of {len(missing)}: {future.result()}")
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for process in started:
                process.kill()
