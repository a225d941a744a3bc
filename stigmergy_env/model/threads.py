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

import numba

from stigmergy_env.checks import whole_number

PIECE_NS = 30_000_000  # a kernel cannot be interrupted, so each call is kept about this short
_WORTH_A_THREAD_NS = 150_000  # of work for each; waking one takes about a third of that
_MOST_THREADS = 1024


def checked_threads(threads: int | None) -> int:
    """The given number, or for None one for each core unless NUMBA_NUM_THREADS says otherwise."""
    threads = numba.config.NUMBA_NUM_THREADS if threads is None else threads
    return whole_number("threads", threads, 1, _MOST_THREADS)


def share(job: Callable[[int, int], None], n_runs: int, cost_ns: int, threads: int) -> None:
    """Call job(begin, end) on pieces that cover the runs, given the rough cost of one run."""
    busy = max(1, min(threads, n_runs, n_runs * cost_ns // _WORTH_A_THREAD_NS))
    size = max(1, min(-(-n_runs // busy), PIECE_NS // cost_ns))
    if size == n_runs:
        return job(0, n_runs)
    begins = deque(range(0, n_runs, size))

    def work() -> None:
        while (begin := _take(begins)) is not None:
            job(begin, min(begin + size, n_runs))

    helpers: list[Future[None]] = []
    try:
        with suppress(RuntimeError):  # no thread can start, as at exit: then the caller does it all
            helpers += (_pool(threads - 1).submit(work) for _ in range(busy - 1))
        work()
    finally:
        begins.clear()  # after Ctrl-C, each helper ends with the piece that it has
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def _take(begins: deque[int]) -> int | None:
    try:
        return begins.popleft()
    except IndexError:
        return None


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    """Shared by all callers. If it is taken, a caller does the work itself and never waits."""
    return ThreadPoolExecutor(size, thread_name_prefix="stigmergy")


if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)
