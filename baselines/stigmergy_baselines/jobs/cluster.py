"""The workers of a Dask cluster."""

import asyncio
import logging
import warnings
from collections.abc import Generator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack
from importlib.metadata import version
from typing import Any

from stigmergy_baselines.jobs.job import perform
from stigmergy_env.toolkit import extras

_CONNECT_SECONDS = 5


class ClusterWorkers:
    """A connection to a scheduler, which hands the jobs of a lost worker to the others."""

    def __init__(self, address: str) -> None:
        extras.require("distributed", "a scheduler")
        import distributed

        self._address = address
        self._dask: Any = distributed
        with ExitStack() as stack:
            # Dask would log a whole traceback for each failure that we report in one line.
            log = logging.getLogger("distributed")
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
            self._client = stack.enter_context(self._connect())
            self._open = stack.pop_all()

    def run(self, packed: Mapping[str, bytes]) -> Generator[tuple[str, bytes]]:
        """Start the jobs in order, and yield each name and result as it is ready."""
        try:
            yield from self._results(packed)
        except (self._dask.KilledWorker, CancelledError, OSError) as error:
            raise ConnectionError(
                f"the cluster at {self._address} lost the work ({type(error).__name__}): check "
                "its scheduler and workers, and run again to go on"
            ) from error

    def close(self) -> None:
        """Withdraw the jobs that are left. The cluster lives on."""
        self._open.close()

    def _connect(self) -> Any:
        try:
            if not self._address.strip():
                raise ValueError("it is empty")
            # In another thread, as asyncio.run fails where an event loop runs, as in a notebook.
            with ThreadPoolExecutor(1) as thread:
                kind = thread.submit(asyncio.run, self._kind_of_server()).result()
            if kind != "Scheduler":
                raise ValueError(f"a {kind} answers there")
            return self._dask.Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # whatever listens there may answer anything
            raise ConnectionError(
                f"scheduler={self._address!r} cannot be reached ({str(error) or 'no answer'}): "
                "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
            ) from None

    async def _kind_of_server(self) -> str:
        """A Client would wait for ever on a port that never greets it, such as the dashboard's."""
        credentials = self._dask.Security().get_connection_args("client")
        async with (
            asyncio.timeout(_CONNECT_SECONDS),
            self._dask.rpc(self._address, connection_args=credentials) as server,
        ):
            return str((await server.identity())["type"])

    def _results(self, packed: Mapping[str, bytes]) -> Generator[tuple[str, bytes]]:
        if not self._client.nthreads():
            warnings.warn(f"{self._address} has no workers yet: waiting for one", stacklevel=2)
        release = version("stigmergy-env")
        names = {
            self._client.submit(_perform_in, release, *job, pure=False, priority=-place): job[0]
            for place, job in enumerate(packed.items())
        }
        for future in self._dask.as_completed(names, loop=self._client.loop):
            yield names.pop(future), future.result()
            future.release()  # or a worker's death would have it computed again


def _perform_in(release: str, name: str, packed: bytes) -> bytes:
    if (installed := version("stigmergy-env")) != release:
        raise ValueError(
            f"a worker has stigmergy-env {installed} and this machine {release}: install the same "
            "release on all"
        )
    return perform(name, packed)
