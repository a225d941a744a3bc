"""Sharing the runs of a batch between threads.

numba's own parallel back ends can abort a process that forks or calls from several threads. The
kernels release the GIL instead, and plain threads that live for one `simulate` call run them.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Self

PIECE_NS = 30_000_000  # a kernel cannot be interrupted, so each call is kept about this short
_WORTH_A_THREAD_NS = 400_000


class Crew:
    """Threads that start on first need and end with the `with` block."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None

    def share(self, job: Callable[[int, int], None], n_runs: int, cost_ns: int) -> None:
        """Call job(begin, end) on pieces that cover the runs, given the rough cost of one run."""
        worth_sharing = n_runs > 1 and n_runs * cost_ns >= _WORTH_A_THREAD_NS
        pool = self._pool if worth_sharing else None
        fair_share = -(-n_runs // self._threads) if pool else n_runs
        size = max(1, min(fair_share, PIECE_NS // cost_ns))
        begins = range(0, n_runs, size)
        ends = [*begins[1:], n_runs]
        list(pool.map(job, begins, ends) if pool else map(job, begins, ends))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
