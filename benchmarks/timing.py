"""One way to time everything, us and the peers alike. It needs only the standard library."""

import time
from collections.abc import Callable

REPEATS = 5


def seconds(work: Callable[[], object], repeats: int = REPEATS, warm_up: bool = True) -> float:
    """The shortest wall-clock time of a few calls, after one that warms up and compiles."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
