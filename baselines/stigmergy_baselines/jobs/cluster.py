"""The workers of a Dask cluster."""

import asyncio
import logging
import sys
import warnings
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib.metadata import version
from typing import Any

from stigmergy_baselines.jobs.local import as_finished
from stigmergy_baselines.jobs.payload import Reply, perform
from stigmergy_env import extras

_CONNECT_SECONDS = 5  # Dask's own 30 are long to wait on a mistyped address
_TIMEOUT_SETTING = "distributed.comm.timeouts.connect"


class ClusterWorkers:
    """A connection to a scheduler, which hands the jobs of a lost worker to the others."""

    def __init__(self, address: str) -> None:
        extras.require("distributed", "a scheduler")
        import distributed

        self._address = address
        self._dask: Any = distributed
        self._seconds = _seconds_to_connect()
        with ExitStack() as stack:
            # Dask would log a whole traceback for each failure that we report in one line. Some
            # of its loggers have levels of their own, so their parent's is not enough.
            for name in list(logging.root.manager.loggerDict):
                if name.partition(".")[0] in ("distributed", "tornado"):
                    log = logging.getLogger(name)
                    stack.callback(log.setLevel, log.level)
                    log.setLevel(logging.CRITICAL + 1)
            self._client = stack.enter_context(self._connect())
            with self._losses_reported():
                self._had_workers = bool(self._client.nthreads())
            self._open = stack.pop_all()

    def run(self, packed: Mapping[str, bytes]) -> Generator[tuple[str, Reply]]:
        """Start the jobs in order, and yield each name and result as it is ready."""
        if not self._had_workers:
            self._had_workers = True
            warnings.warn(f"{self._address} has no workers yet: waiting for one", stacklevel=2)
        with self._losses_reported():
            self._require_connection()
            release, submit = _release(), self._client.submit
            names = {
                submit(_perform_in, release, *job, pure=False, priority=-place): job[0]
                for place, job in enumerate(packed.items())
            }
            for future in as_finished(names, meanwhile=self._require_connection):
                self._require_connection()
                yield names.pop(future), future.result()
                future.release()  # or a worker's death would have it computed again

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
            return self._dask.Client(self._address, timeout=self._seconds, set_as_default=False)
        except Exception as error:  # whatever listens there may answer anything
            raise ConnectionError(
                f"scheduler={self._address!r} cannot be reached ({str(error) or 'no answer'}): "
                "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
            ) from None

    async def _kind_of_server(self) -> str:
        """A Client would wait for ever on a port that never greets it, such as the dashboard's."""
        credentials = self._dask.Security().get_connection_args("client")
        async with (
            asyncio.timeout(self._seconds),
            self._dask.rpc(self._address, connection_args=credentials) as server,
        ):
            return str((await server.identity())["type"])

    def _require_connection(self) -> None:
        """A client whose scheduler has shut down in good order still calls itself running."""
        stream = self._client.scheduler_comm
        if self._client.status != "running" or stream is None or stream.closed():
            raise ConnectionResetError

    @contextmanager
    def _losses_reported(self) -> Iterator[None]:
        """A worker's refusal is a ValueError. A client that has lost its scheduler raises any."""
        try:
            yield
        except ValueError:
            raise
        except Exception as error:
            raise ConnectionError(
                f"the cluster at {self._address} lost the work ({type(error).__name__}): check "
                "its scheduler and workers, and run again to go on"
            ) from error


def _seconds_to_connect() -> float:
    """Dask's setting, if the user has changed it."""
    from dask import config, utils

    chosen = config.get(_TIMEOUT_SETTING)
    is_default = chosen == config.get(_TIMEOUT_SETTING, config=config.merge(*config.defaults))
    return _CONNECT_SECONDS if is_default else float(utils.parse_timedelta(chosen))


@cache
def _release() -> str:
    """Jobs hold bytecode, which only the Python that made it can run."""
    python = sys.version_info
    return f"{version('stigmergy-env')} under Python {python.major}.{python.minor}"


def _perform_in(release: str, name: str, packed: bytes) -> Reply:
    """Workers of other releases look for this name, so it stays."""
    if _release() != release:
        raise ValueError(
            f"a worker has stigmergy-env {_release()} and this machine {release}: install the "
            "same release and the same Python on all"
        )
    return perform(name, packed, long_lived=True)
