"""How much of this machine a process may use, and what its children inherit."""

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_GROUPS, _OUR_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def cores() -> int:
    """The cores that this process may run on, or fewer under a container's CPU quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(min([allowed or 1, *_quotas(_GROUPS, _OUR_GROUPS)])))


def our_path() -> dict[str, str]:
    """The environment with which a child imports from where this process does."""
    return {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}


@cache
def _quotas(groups: Path, ours: Path) -> list[float]:
    """In cores, of our control group and of each above it. A container sees its own at the top."""
    folders = [groups, groups / "cpu"]
    with suppress(OSError, ValueError):
        for line in ours.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                path = Path(name.lstrip("/"))
                folders += (groups / controllers / each for each in (path, *path.parents))
    quotas = []
    for folder in folders:
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError, ZeroDivisionError):
                quota, period = " ".join((folder / file).read_text() for file in files).split()
                quotas.append(int(quota) / int(period))
    return [quota for quota in quotas if quota > 0]  # none is "max", or -1
