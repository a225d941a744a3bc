"""Worker processes on this machine.

multiprocessing's would run the user's script again, and outlive a parent that is killed. These
start from a fresh interpreter, and end as soon as their input does.
"""

import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from subprocess import PIPE, Popen
from typing import IO, Any, NoReturn, cast

from stigmergy_baselines.jobs.parcel import Reply, perform
from stigmergy_baselines.jobs.waiting import as_finished

_Answer = tuple[Reply | ValueError, list[str]]  # the outcome, and the warnings on the way

_THREAD_POOLS = ("NUMBA", "OMP", "OPENBLAS", "MKL")
_ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}


class LocalWorkers:
    """Up to `count` processes, each started on first need and fed by a thread of its own."""

    def __init__(self, count: int) -> None:
        self._feeders = ThreadPoolExecutor(count)
        self._process_of_feeder: dict[int, Popen[bytes]] = {}
        self._starting = threading.Lock()
        self._closed = False
        self._warned: set[str] = set()

    def run(self, packed: Mapping[str, bytes]) -> Generator[tuple[str, Reply]]:
        """Start the jobs in order, and yield each name and result as it is ready."""
        names = {self._feeders.submit(self._ask, *job): job[0] for job in packed.items()}
        for future in as_finished(names):
            outcome, messages = future.result()
            for message in sorted(set(messages) - self._warned):
                self._warned.add(message)
                warnings.warn(message, stacklevel=2)
            if isinstance(outcome, ValueError):
                raise outcome
            yield names.pop(future), outcome

    def close(self) -> None:
        """End the processes, without waiting for their jobs."""
        with self._starting:
            self._closed = True
        for process in self._process_of_feeder.values():
            process.kill()
        self._feeders.shutdown(cancel_futures=True)
        for process in self._process_of_feeder.values():
            with suppress(OSError), process:  # closes its pipes, which may be broken
                process.wait()

    def _ask(self, name: str, packed: bytes) -> _Answer:
        process = self._own_process()
        try:
            _send((name, packed), cast(IO[bytes], process.stdin))
            return cast(_Answer, pickle.load(cast(IO[bytes], process.stdout)))
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError(
                f"the worker of job {name!r} died with exit code {process.wait()}: run again to "
                "go on, with fewer workers if memory ran out"
            ) from None

    def _own_process(self) -> Popen[bytes]:
        feeder = threading.get_ident()
        with self._starting:
            if self._closed:
                raise ChildProcessError("the workers were closed")
            if feeder not in self._process_of_feeder:
                path = os.pathsep.join(entry or os.curdir for entry in map(str, sys.path))
                self._process_of_feeder[feeder] = Popen(
                    [sys.executable, "-P", "-c", f"import {__name__} as worker; worker.serve()"],
                    stdin=PIPE,
                    stdout=PIPE,
                    env=os.environ | _ONE_THREAD | {"PYTHONPATH": path},
                    **_away_from_ctrl_c(),
                )
            return self._process_of_feeder[feeder]


def _away_from_ctrl_c() -> dict[str, Any]:
    """Ctrl-C is for the parent alone, which ends its workers. Windows ignores a new session."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def serve() -> NoReturn:
    """A worker's life: answer the jobs that come on standard input."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a job reads or prints must stay out of the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    inbox: SimpleQueue[tuple[str, bytes]] = SimpleQueue()

    def listen() -> NoReturn:
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:
            os._exit(0)  # the parent is gone, so stop even in the middle of a job

    threading.Thread(target=listen, daemon=True).start()
    while True:
        with warnings.catch_warnings(record=True) as caught:
            outcome: Reply | ValueError
            try:
                outcome = perform(*inbox.get())
            except ValueError as failure:
                outcome = failure
        with suppress(BrokenPipeError):
            _send((outcome, [str(warning.message) for warning in caught]), replies)


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
