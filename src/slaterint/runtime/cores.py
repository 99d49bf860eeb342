"""How many cores this process may use. It imports no numerical library, so that it can act before they load."""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager

from slaterint.runtime import cgroups

_LIMITS = (
    "OMP_NUM_THREADS",
    "OMP_THREAD_LIMIT",
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",  # PBS
    "PBS_NUM_PPN",  # Torque
    "PBS_NP",
    "NSLOTS",  # Grid Engine
    "LSB_DJOB_NUMPROC",  # LSF
)
_LIBRARIES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def stated(variable: str) -> int | None:
    """A variable's count, if it holds one. In OpenMP's list for nested levels, the first is ours."""
    first = os.environ.get(variable, "").partition(",")[0].strip().removeprefix("+")
    return (int(first) or None) if first.isdecimal() else None


@functools.cache
def _quota() -> int | None:
    """The least CPU quota of our control groups, rounded up to whole cores."""
    shares = []
    for folder in cgroups.folders("cpu"):
        times = cgroups.numbers(folder / "cpu.max") or [
            *cgroups.numbers(folder / "cpu.cfs_quota_us"),
            *cgroups.numbers(folder / "cpu.cfs_period_us"),
        ]
        if len(times) == 2 and all(times):
            shares.append(math.ceil(times[0] / times[1]))
    return min(shares, default=None)


def allowed() -> int:
    """NUMBA_NUM_THREADS, or else the least of what the variables, the affinity and the quota leave."""
    if chosen := stated("NUMBA_NUM_THREADS"):
        return chosen
    present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(filter(None, (present, _quota(), *map(stated, _LIMITS))), default=1)


@contextmanager
def limiting_libraries() -> Iterator[None]:
    """OpenMP and BLAS libraries that load within the block keep to our limit, or to a lower one of their own."""
    before = {name: os.environ.get(name) for name in _LIBRARIES}
    limit = min(filter(None, (allowed(), stated("OMP_NUM_THREADS"))))
    try:
        os.environ.update({name: str(min(stated(name) or limit, limit)) for name in _LIBRARIES})
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
