"""The largest requests that the package takes on. docs/limits.md states them for users."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import numba
import psutil

MAX_VERTICES = 5_000_000
MAX_EDGES = 20_000_000
MAX_DEGREE = 10_000
MAX_ANTS = 10**12  # as counts, in simulate
MAX_SWARM_ANTS = 10**7  # one by one, in each environment of a Swarm
MAX_NAMED_ANTS = 10**6  # with a dict entry each, in PettingZoo and the vector environments
MAX_RUNS = 10**6  # runs of simulate, or environments of a Swarm
MAX_STEPS = 10**9


_OWN_CGROUPS, _CGROUP_ROOT = "/proc/self/cgroup", "/sys/fs/cgroup"


@cache
def machine_memory() -> float:
    """Bytes that this process may use: the machine's, or fewer in a container or a SLURM job."""
    limit: int = psutil.virtual_memory().total
    for cgroup in _cgroups("memory"):
        for file in ("memory.max", "memory.limit_in_bytes"):  # of versions 2 and 1
            with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                limit = min(limit, int((cgroup / file).read_text()))
    return limit


def usable_cores() -> int:
    """How many threads or workers to start: NUMBA_NUM_THREADS, or the cores within a CPU quota."""
    cores: int = numba.config.NUMBA_NUM_THREADS
    return cores if "NUMBA_NUM_THREADS" in os.environ else int(min(cores, _cpu_quota()))


def require_memory(n_bytes: float, request: str, remedy: str) -> None:
    """Refuse a request before it allocates more than the machine has."""
    if n_bytes > machine_memory():
        raise ValueError(
            f"{request} would need {n_bytes / 1e9:,.1f} GB of memory, and this machine has "
            f"{machine_memory() / 1e9:,.1f} GB: {remedy}"
        )


@cache
def _cpu_quota() -> float:
    """The cores' worth of time that this process may use, rounded up."""
    cores = math.inf
    for cgroup in _cgroups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                text = " ".join((cgroup / file).read_text() for file in files)
                quota, period = map(int, text.split())
                if quota > 0:  # version 1 says -1 for "max"
                    cores = min(cores, math.ceil(quota / period))
    return cores


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of all above it, as the limit of each applies."""
    try:
        lines = Path(_OWN_CGROUPS).read_text().splitlines()
    except OSError:
        lines = ["0::/", f"1:{controller}:/"]
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):  # version 2 names none
            own = PurePosixPath(path.lstrip("/"))
            yield from (Path(_CGROUP_ROOT, controllers, each) for each in (own, *own.parents))
