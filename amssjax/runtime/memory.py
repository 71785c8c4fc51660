"""How much memory this process can have, and how many cores."""

import contextlib
import math
import os
import re
from pathlib import Path


def usable_bytes() -> float:
    """Resident plus available memory, capped by cgroup and address-space limits. Infinite outside Linux."""
    limits = [math.inf]
    with contextlib.suppress(OSError):
        limits.append(_kibibytes("/proc/meminfo", "MemAvailable") + _kibibytes("/proc/self/status", "VmRSS"))
        limits += map(int, re.findall(r"Max address space +(\d+)", Path("/proc/self/limits").read_text()))
        for file in _cgroup_files():
            with contextlib.suppress(OSError, ValueError):  # Absent, or "max".
                limits.append(int(file.read_text()))
    return min(limits)


def _kibibytes(file: str, field: str) -> float:
    match = re.search(rf"^{field}:\s+(\d+)", Path(file).read_text(), re.MULTILINE)
    return 1024 * int(match[1]) if match else math.inf


def _cgroup_files() -> list[Path]:
    """The memory limit files of this process's cgroup and its ancestors, for cgroups v1 and v2."""
    places = {
        "": ("/sys/fs/cgroup", "memory.max"),
        "memory": ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
    }
    found = []
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controller, name = line.split(":", 2)
        if controller in places:
            (root, file), group = places[controller], Path(name.lstrip("/"))
            found += [root / folder / file for folder in (group, *group.parents)]
    return found


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
