"""Sharing the runs of a batch between threads.

numba's own parallel back ends can abort a process that forks or calls from several threads. The
kernels release the GIL instead, and plain threads run them.
"""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import pairwise

from stigmergy_env import limits
from stigmergy_env.checks import whole_number

PIECE_NS = 30_000_000  # a kernel cannot be interrupted, so each call is kept about this short
_WAKING_NS = 150_000  # about what it costs to hand work to a sleeping thread and get it back
_MOST_THREADS = 1024
_MOST_STEPS_AT_ONCE = 10_000  # bounds the array of their deliveries
_PIECES_A_STRETCH, _FEWEST_STEPS_A_PIECE = 40, 200


def checked_threads(threads: int | None) -> int:
    """The given number, or for None one for each core that this process may use."""
    threads = limits.usable_cores() if threads is None else threads
    return whole_number("threads", threads, 1, _MOST_THREADS)


def steps_at_once(n_runs: int, cost_ns: int) -> int:
    """How many steps of that cost all runs should take between two returns to Python.

    Returns let Ctrl-C and progress through, but at each the threads wait for the slowest. Forty
    pieces of work between two returns make that wait small. A large batch may still take 200 steps,
    since each return also pushes a run out of the cache.
    """
    one_piece = max(1, PIECE_NS // cost_ns)
    one_stretch = max(_FEWEST_STEPS_A_PIECE, _PIECES_A_STRETCH * one_piece // n_runs)
    return min(one_piece, one_stretch, _MOST_STEPS_AT_ONCE)


def share(job: Callable[[int, int], None], n_runs: int, cost_ns: int, threads: int) -> None:
    """Call job(begin, end) on pieces that cover the runs, given the rough cost of one run."""
    busy = max(1, min(threads, n_runs, n_runs * cost_ns // _WAKING_NS))
    if busy == 1 and n_runs * cost_ns <= PIECE_NS:
        return job(0, n_runs)
    # The caller takes more than a helper, which first has to wake.
    head_start = min(_WAKING_NS // 2 // cost_ns, n_runs - busy)
    size = max(1, min(-(-(n_runs - head_start) // busy), PIECE_NS // cost_ns))
    pieces = deque(pairwise([0, *range(head_start + size, n_runs, size), n_runs]))
    first = pieces.popleft()

    def work() -> None:
        while piece := _take(pieces):
            job(*piece)

    helpers: list[Future[None]] = []
    try:
        with suppress(RuntimeError):  # no thread can start, as at exit: the caller does it all
            helpers += (_pool(threads - 1).submit(work) for _ in range(busy - 1))
        job(*first)
        work()
    finally:
        pieces.clear()  # after Ctrl-C, each helper ends with the piece that it has
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def _take(pieces: deque[tuple[int, int]]) -> tuple[int, int] | None:
    try:
        return pieces.popleft()
    except IndexError:
        return None


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    """Shared by all callers. If it is taken, a caller does the work itself and never waits."""
    return ThreadPoolExecutor(size, "stigmergy")


if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)
