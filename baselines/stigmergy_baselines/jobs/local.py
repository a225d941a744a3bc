"""Worker processes on this machine. loky's, unlike Python's, do not run the user's script again."""

import multiprocessing
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Collection, Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, suppress
from functools import cached_property
from queue import Empty, SimpleQueue
from typing import Any

from stigmergy_baselines.jobs.payload import Reply, perform

_ENVIRONMENT = {
    **{f"{pool}_NUM_THREADS": "1" for pool in ("NUMBA", "OMP", "OPENBLAS", "MKL")},
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONSAFEPATH": "1",  # or a file in the current folder could hide a module that loky needs
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # loky would take the import of torch for a leak
}
_POLL_SECONDS = 0.25  # Windows holds Ctrl-C back until a wait is over


class LocalWorkers:
    """`count` processes, which start with the first job and end with this process."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._open = ExitStack()

    def run(self, packed: Mapping[str, bytes]) -> Generator[tuple[str, Reply]]:
        """Start the jobs in order, and yield each name and reply as it is ready."""
        try:
            names = {self._pool.submit(perform, *job): job[0] for job in packed.items()}
            for future in as_finished(names):
                yield names.pop(future), future.result()
        except BrokenExecutor as error:
            exit_codes = re.findall(r"\w+\(-?\d+\)", str(error)) or ["no exit code"]
            raise ChildProcessError(
                f"a worker died with {exit_codes[0]}: run again to go on, with fewer workers if "
                "memory ran out"
            ) from error

    def close(self) -> None:
        """End the processes, without waiting for their jobs."""
        self._open.close()

    @cached_property
    def _pool(self) -> Any:
        import loky

        # Nested, so that it travels by value and runs before the slow import of this package.
        def set_up(from_parent: Any) -> None:
            def end_with_parent() -> None:
                with suppress(EOFError, OSError):
                    from_parent.recv_bytes()  # nothing is sent, so this waits until the pipe closes
                os._exit(0)

            threading.Thread(target=end_with_parent, daemon=True).start()
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent alone
            os.dup2(2, 1)  # what a job prints stays out of the command's results
            sys.stdout = sys.stderr

        # A daemon, such as a worker of the user's own Pool, may have no children lest they be
        # orphaned. These cannot be.
        if (this := multiprocessing.current_process()).daemon:
            this.daemon = False
            self._open.callback(setattr, this, "daemon", True)
        reader, _ = map(self._open.enter_context, multiprocessing.Pipe(duplex=False))
        pool = loky.ProcessPoolExecutor(
            self._count, initializer=set_up, initargs=(reader,), env=_ENVIRONMENT
        )
        self._open.callback(pool.shutdown, kill_workers=True)
        return pool


def as_finished(
    futures: Collection[Any], meanwhile: Callable[[], None] = lambda: None
) -> Iterator[Any]:
    """Each future, loky's or Dask's, once it is done. `meanwhile` is called while none is."""
    done: SimpleQueue[Any] = SimpleQueue()
    left = len(futures)
    for future in futures:
        future.add_done_callback(done.put)
    while left:
        try:
            future = done.get(timeout=_POLL_SECONDS)
        except Empty:
            meanwhile()
        else:
            left -= 1
            yield future
