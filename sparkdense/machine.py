"""Where this process runs. In a container its cores and memory are not the host's."""

import contextlib
import math
import os
import re
import sys
from pathlib import Path

import psutil

CGROUP = Path("/sys/fs/cgroup")


def available_memory() -> int:
    """The bytes that this machine, or the container that we are in, has."""
    total = int(psutil.virtual_memory().total)
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            total = min(total, int((CGROUP / limit).read_text()))
    return total


def available_cores() -> int:
    """The cores that we may run on, or fewer if the container's quota pays for fewer."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):  # "max" is no limit
            quota, period = (int(word) for f in files for word in (CGROUP / f).read_text().split())
            if quota > 0:
                cores = min(cores, math.ceil(quota / period))
    return cores


def yarn_attempt() -> tuple[str, int] | None:
    """The application and its attempt, from 1, if this process runs in a container of YARN."""
    found = re.fullmatch(r"container_(?:e\d+_)?(\d+_\d+)_(\d+)_\d+", os.getenv("CONTAINER_ID", ""))
    return (found[1], int(found[2])) if found else None
