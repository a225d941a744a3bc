"""Sharing the runs of a batch between threads.

numba's own parallel back ends can abort a process that forks or calls from several threads. The
kernels release the GIL instead, and plain threads run them.
"""

import ctypes
import os
import sys
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import pairwise

import numba

from stigmergy_env.checks import whole_number

PIECE_NS = 30_000_000  # a kernel cannot be interrupted, so each call is kept about this short
_WAKING_NS = 150_000  # about what it costs to hand work to a sleeping thread and get it back
_NUDGE_NS = 5_000
_MOST_THREADS = 1024
_PIECES_A_STRETCH, _FEWEST_STEPS_A_PIECE = 40, 200


def checked_threads(threads: int | None) -> int:
    """The given number, or for None one for each core unless NUMBA_NUM_THREADS says otherwise."""
    threads = numba.config.NUMBA_NUM_THREADS if threads is None else threads
    return whole_number("threads", threads, 1, _MOST_THREADS)


def steps_at_once(n_runs: int, cost_ns: int) -> int:
    """How many steps of that cost all runs should take between two returns to Python.

    Returns let Ctrl-C and progress through, but at each the threads wait for the slowest. Forty
    pieces of work between two returns make that wait small. A large batch may still take 200 steps,
    since each return also pushes a run out of the cache.
    """
    one_piece = max(1, PIECE_NS // cost_ns)
    return min(one_piece, max(_FEWEST_STEPS_A_PIECE, _PIECES_A_STRETCH * one_piece // n_runs))


class Team:
    """The calling thread and its helpers, for one kind of work."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        # The caller takes this much more work than a helper, which first has to wake. Machines
        # differ widely in that, so it is nudged after each call until both end together.
        self._head_start_ns = _WAKING_NS // 2

    def share(self, job: Callable[[int, int], None], n_runs: int, cost_ns: int) -> None:
        """Call job(begin, end) on pieces that cover the runs, given the rough cost of one run."""
        busy = max(1, min(self._threads, n_runs, n_runs * cost_ns // _WAKING_NS))
        if busy == 1 and n_runs * cost_ns <= PIECE_NS:
            return job(0, n_runs)
        head_start = min(self._head_start_ns // cost_ns, n_runs - busy)
        size = max(1, min(-(-(n_runs - head_start) // busy), PIECE_NS // cost_ns))
        pieces = deque(pairwise([0, *range(head_start + size, n_runs, size), n_runs]))
        first = pieces.popleft()

        def work() -> None:
            while piece := _take(pieces):
                job(*piece)

        helpers: list[Future[None]] = []
        try:
            with suppress(RuntimeError):  # no thread can start, as at exit: the caller does it all
                helpers += (_pool(self._threads - 1).start(work) for _ in range(busy - 1))
            job(*first)
            work()
            self._nudge(is_early=not all(helper.done() for helper in helpers))
        finally:
            pieces.clear()  # after Ctrl-C, each helper ends with the piece that it has
            for helper in helpers:
                if not helper.cancel():
                    helper.result()

    def _nudge(self, is_early: bool) -> None:
        nudged = self._head_start_ns + (_NUDGE_NS if is_early else -_NUDGE_NS)
        self._head_start_ns = min(max(nudged, 0), 2 * _WAKING_NS)


def _take(pieces: deque[tuple[int, int]]) -> tuple[int, int] | None:
    try:
        return pieces.popleft()
    except IndexError:
        return None


class _Pool:
    """Helper threads that keep off the caller's core.

    In a virtual machine, Linux often wakes a thread on the core of the one that woke it, though
    another is idle. The two then take turns, and short work gains nothing from the second.
    """

    def __init__(self, size: int) -> None:
        self._ids: list[int] = []
        self._arranged_for: tuple[int, int] | None = None  # the caller's core, and so many helpers
        self._executor = ThreadPoolExecutor(
            size, "stigmergy", initializer=lambda: self._ids.append(threading.get_native_id())
        )

    def start(self, work: Callable[[], None]) -> Future[None]:
        if sys.platform == "linux":
            with suppress(OSError):  # a sandbox may forbid it, which only costs speed
                core = _libc().sched_getcpu()
                if self._arranged_for != (core, len(self._ids)):
                    self._arranged_for, allowed = (core, len(self._ids)), os.sched_getaffinity(0)
                    for helper in self._ids:
                        os.sched_setaffinity(helper, allowed - {core} or allowed)
        return self._executor.submit(work)


@cache
def _libc() -> ctypes.PyDLL:
    return ctypes.PyDLL(None)  # unlike CDLL, it keeps the GIL during a call


@cache
def _pool(size: int) -> _Pool:
    """Shared by all callers. If it is taken, a caller does the work itself and never waits."""
    return _Pool(size)


if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)
