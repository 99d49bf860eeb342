"""How much more memory this process may take."""

from contextlib import suppress
from pathlib import Path

# A container's or a batch job's limit, which the system's own figure ignores.
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def free_memory() -> float:
    """In bytes: the least of what the machine, the control group and `ulimit -v` leave."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    bounds = [psutil.virtual_memory().available]
    for path in _GROUP_LIMITS:
        with suppress(OSError, ValueError):
            bounds.append(int(Path(path).read_text(encoding="ascii")) - used.rss)
    if (
        hasattr(psutil, "RLIMIT_AS")
        and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY
    ):
        bounds.append(limit - used.vms)
    return max(min(bounds), 0)
