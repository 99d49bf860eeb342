"""The Linux control groups that this process is in. Containers and batch jobs set their limits there."""

import re
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def read(path: Path) -> str:
    """The file's text, or nothing if the system lacks it."""
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""


def numbers(path: Path) -> list[int]:
    """The file's whole numbers. There are none if one is `max` or -1, which mean no limit."""
    words = read(path).split()
    return [int(word) for word in words] if all(word.isdecimal() for word in words) else []


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _mounts(controller: str) -> list[tuple[str, str]]:
    """Of a version 1 controller, or for "" of version 2: each group that is mounted, and where."""
    mounts = [("/", f"/sys/fs/cgroup/{controller}")]
    for line in read(_ROOT / "proc/self/mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        if len(mount) < 5 or not system:
            continue
        if (system[0] == "cgroup" and controller in system[-1].split(",")) or (
            system[0] == "cgroup2" and not controller
        ):
            mounts.append((_unescaped(mount[3]), _unescaped(mount[4])))
    return mounts


def folders(controller: str) -> set[Path]:
    """Those of our own group and of its ancestors, in both versions. The limits in all of them bind us."""
    own = {}
    for line in read(_ROOT / "proc/self/cgroup").splitlines():
        names, _, path = line.partition(":")[2].partition(":")
        own.update(dict.fromkeys(names.split(","), path))
    found = set()
    for name in (controller, ""):
        group = PurePosixPath(own.get(name, "/"))
        for top, place in _mounts(name):
            if group.is_relative_to(top) and ".." not in group.parts:
                below = group.relative_to(top)
                found |= {_ROOT / place.lstrip("/") / part for part in (below, *below.parents)}
    return found
