"""A results folder: it runs the jobs that it has not saved yet."""

import errno
import hashlib
import re
import warnings
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from zipfile import BadZipFile

from filelock import FileLock, Timeout

from stigmergy_baselines.jobs.cluster import ClusterWorkers
from stigmergy_baselines.jobs.job import Arrays, Job, read_arrays
from stigmergy_baselines.jobs.local import LocalWorkers
from stigmergy_baselines.jobs.payload import Sender
from stigmergy_baselines.jobs.record import JOBS, LOCK, Record, matching_record, note_software
from stigmergy_baselines.output.atomic import write_atomically
from stigmergy_env import limits
from stigmergy_env.checks import whole_number

_Workers = LocalWorkers | ClusterWorkers
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)  # on some network disks


class ResultsFolder:
    """A folder that this process alone is working on. `open_results` makes one."""

    def __init__(self, path: Path, record: Record, workers: _Workers) -> None:
        self.path = path
        self._record = record
        self._workers = workers
        self._sender = Sender()

    def run(
        self,
        jobs: Iterable[Job],
        progress: Callable[[float], None] | None = None,
        *,
        save: bool = True,
    ) -> dict[str, Arrays]:
        """Each job's result by its name, in the order given.

        The first job to fail raises a ValueError, and those finished by then stay saved.
        `progress` is called with the share of the cost that is done, saved jobs included.
        With `save=False` nothing is looked up or kept, for a caller with checkpoints of its own.
        """
        jobs = list(jobs)
        for name, count in Counter(job.name for job in jobs).items():
            if count > 1:
                raise ValueError(f"{count} jobs are named {name!r}: give each its own name")
        costs = {job.name: job.cost for job in jobs}
        found = {name: self._saved(name) for name in costs if save}
        results = {name: saved for name, saved in found.items() if saved is not None}
        left = sorted((job for job in jobs if job.name not in results), key=lambda job: -job.cost)

        def report() -> None:
            if progress:
                done = sum(cost for name, cost in costs.items() if name in results)
                progress(done / sum(costs.values()) if done else 0.0)

        report()
        if left:
            note_software(self.path, self._record)
            with closing(self._workers.run(self._sender.pack(left))) as finished:
                for name, reply in finished:
                    npz = self._sender.npz_in(reply)
                    if save:
                        write_atomically(self._file_of(name), npz)
                    results[name] = read_arrays(npz)
                    report()
        return {name: results[name] for name in costs}

    def write(self, name: str, data: bytes) -> None:
        """Put a file in the folder, whole or not at all."""
        write_atomically(self.path / name, data)

    def _saved(self, name: str) -> Arrays | None:
        try:
            return read_arrays(self._file_of(name).read_bytes())
        except (FileNotFoundError, EOFError, ValueError, BadZipFile, zlib.error):
            return None  # a file that was damaged later, by a broken copy say, is made again

    def _file_of(self, name: str) -> Path:
        readable = "-".join(re.findall("[a-z0-9]+", name.lower()))[:80]
        return self.path / JOBS / f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:12]}.npz"


@contextmanager
def open_results(
    out: str | Path,
    kind: str,
    settings: Mapping[str, object],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    former_hashes: Mapping[str, str] | None = None,
) -> Iterator[ResultsFolder]:
    """Start a results folder or go on with one. Any other folder is refused untouched.

    Args:
        out: A folder that is absent, empty, or of this kind and with these settings.
        kind: What the results are, such as "benchmark".
        settings: All that the results depend on, as JSON can hold it: "inf", not infinity.
        workers: How many local processes to use, by default one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        former_hashes: For hashes in the settings, what an earlier release wrote in their place.
    """
    path = Path(out).expanduser()
    matching_record(path, kind, settings, former_hashes or {})
    with ExitStack() as stack:
        pool = stack.enter_context(closing(_workers(workers, scheduler)))
        (path / JOBS).mkdir(parents=True, exist_ok=True)
        _lock(path, stack)
        # Once more, as another command may have come between.
        record = matching_record(path, kind, settings, former_hashes or {})
        if not record.get("software"):
            note_software(path, record)
        write_atomically(path / JOBS / ".gitignore", b"*\n")
        yield ResultsFolder(path, record, pool)


def _lock(folder: Path, stack: ExitStack) -> None:
    """The system frees the lock however its holder ends."""
    try:
        stack.enter_context(FileLock(folder / JOBS / LOCK, timeout=0))
    except Timeout:
        raise ValueError(
            f"out={str(folder)!r} is in use by another command: wait for it, or give a new folder"
        ) from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        warnings.warn(
            f"out={str(folder)!r} is on a disk that cannot lock files ({error}), so nothing keeps "
            "a second command out of it: run only one there at a time, or give a local folder",
            stacklevel=2,
        )


def _workers(workers: int | None, scheduler: str | None) -> _Workers:
    if scheduler is None:
        count = limits.usable_cores() if workers is None else workers
        return LocalWorkers(whole_number("workers", count, 1))
    if workers is not None:
        raise ValueError(
            f"workers={workers!r} and scheduler={scheduler!r} exclude each other: a cluster has "
            "its own workers, so give just one"
        )
    return ClusterWorkers(scheduler)
