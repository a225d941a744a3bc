"""The largest requests that the package takes on. docs/limits.md states them for users."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

MAX_VERTICES = 5_000_000
MAX_EDGES = 20_000_000
MAX_DEGREE = 10_000
MAX_ANTS = 10**12  # as counts, in simulate
MAX_SWARM_ANTS = 10**7  # one by one, in each environment of a Swarm
MAX_NAMED_ANTS = 10**6  # with a dict entry each, in PettingZoo and the vector environments
MAX_RUNS = 10**6  # runs of simulate, or environments of a Swarm
MAX_STEPS = 10**9


@cache
def machine_memory() -> float:
    """Bytes that this process may use: the machine's, or its container's if that has fewer."""
    limit: int = psutil.virtual_memory().total
    for container_limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limit = min(limit, int(Path("/sys/fs/cgroup", container_limit).read_text()))
    return limit


def require_memory(n_bytes: float, request: str, remedy: str) -> None:
    """Refuse a request before it allocates more than the machine has."""
    if n_bytes > machine_memory():
        raise ValueError(
            f"{request} would need {n_bytes / 1e9:,.1f} GB of memory, and this machine has "
            f"{machine_memory() / 1e9:,.1f} GB: {remedy}"
        )
