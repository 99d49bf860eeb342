"""How much more memory this process may take."""

import os
import re
from collections.abc import Iterator

from slaterint.runtime import cgroups, cores

_GROUP_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")


def _left_by_groups(own: int) -> Iterator[int]:
    """A group's limit is shared by all its processes. Cached files do not count, as they give way."""
    for folder in cgroups.folders("memory"):
        lines = re.findall(r"^(\w+) (\d+)$", cgroups.read(folder / "memory.stat"), re.MULTILINE)
        figures = {name: int(value) for name, value in lines}
        held = ("total_rss", "total_shmem") if "total_rss" in figures else ("anon", "shmem")
        used = max(own, sum(figures.get(name, 0) for name in held))
        yield from (limit - used for name in _GROUP_LIMITS for limit in cgroups.numbers(folder / name))
        if "hierarchical_memory_limit" in figures:  # it covers the ancestors that a container cannot see
            yield figures["hierarchical_memory_limit"] - used


def _slurm_bytes(variable: str) -> int:
    size = re.fullmatch(r"(\d+)(?:([KMGT])B?)?", os.environ.get(variable, "").strip().upper())
    return int(size[1]) * 1024 ** " KMGT".index(size[2] or "M") if size else 0


def _left_by_slurm(own: int) -> list[int]:
    """Not every cluster enforces these with a control group. Zero means the whole node."""
    cpus = cores.stated("SLURM_CPUS_ON_NODE") or cores.stated("SLURM_CPUS_PER_TASK") or 1
    limits = _slurm_bytes("SLURM_MEM_PER_NODE"), _slurm_bytes("SLURM_MEM_PER_CPU") * cpus
    return [limit - own for limit in limits if limit]


def free_memory() -> float:
    """In bytes: the least of what the machine, the control groups, SLURM and `ulimit -v` leave."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    bounds = [psutil.virtual_memory().available, *_left_by_groups(used.rss), *_left_by_slurm(used.rss)]
    if (
        hasattr(psutil, "RLIMIT_AS")
        and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY
    ):
        bounds.append(limit - used.vms)
    return max(min(bounds), 0)
