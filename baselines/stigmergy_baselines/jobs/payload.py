"""How a job travels, so that its worker runs the very code and data that the caller has.

A pickle names an importable function and leaves the worker to import it. But the worker may find
another file, and the caller may have changed the module since its own import. So what names the
user's modules is also pickled by value, and has a checksum.

A local worker is new. It imports, since not all code survives being copied, and takes the copy if
the checksum is not met. A cluster's worker would keep an import beyond the user's next edit, so it
takes the copy first.

A module that a job imports while it runs is in no checksum. So each worker reports the user's
files that it has imported, and the caller refuses the result unless they are its own.
"""

import io
import pickle
import sys
import threading
import traceback
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from stigmergy_baselines.jobs import origins
from stigmergy_baselines.jobs.content import Content
from stigmergy_baselines.jobs.job import Job, as_npz, pickled

_LARGEST_COPY = 2_000_000  # bytes more than by name; each of hundreds of jobs would carry them
_LOCKS = {type(threading.Lock()): "Lock", type(threading.RLock()): "RLock"}
_OF_THE_IMPORT_SYSTEM = ("__builtins__", "__loader__", "__spec__", "__path__")
_REGISTERING = threading.Lock()  # cloudpickle has one register for the whole process


class Reply(NamedTuple):
    """What a worker sends back. A failure is text, as the user's exception may not unpickle."""

    npz: bytes
    failure: tuple[str, str] | None  # the message and the traceback
    imports: dict[str, str | None]  # the hashes of the user's files that the worker has imported
    warnings: list[str]


class _UsersCode(NamedTuple):
    """What goes with a value that names the user's modules."""

    modules: set[str]
    checksum: bytes
    code_checksums: set[bytes]
    copy: bytes | None


class _Part(NamedTuple):
    """A job's function, or one of its arguments."""

    by_name: bytes
    users: _UsersCode | None
    packages: dict[str, str]  # the hashes of our packages, and of the installed one that it is from


class Sender:
    """The caller's side, for all the jobs of one command."""

    def __init__(self) -> None:
        self._files: dict[str, str | None] = {}
        self._warned: set[str] = set()

    def pack(self, jobs: Iterable[Job]) -> dict[str, bytes]:
        """Each job's payload for `perform`, by the job's name."""
        users = {origins.package_of(name) for name in origins.users_modules(list(sys.modules))}
        parts: dict[int, tuple[object, _Part]] = {}  # jobs share their policies and worlds
        packed = {}
        for job in jobs:
            for value in (values := (job.function, *job.args)):
                if id(value) not in parts:
                    parts[id(value)] = value, _part_of(value, f"job {job.name!r}", users)
            packed[job.name] = pickle.dumps([parts[id(value)][1] for value in values])
        return packed

    def npz_in(self, reply: Reply) -> bytes:
        """The job's arrays, unless it failed or ran other files than are here."""
        for module, theirs in reply.imports.items():
            if module not in self._files:
                self._files[module] = origins.module_hash(module)
            if self._files[module] not in (theirs, None):
                raise ValueError(
                    f"a worker imported another version of the module {module!r} than this "
                    "machine has: give all workers this one, restart them, and run again"
                )
        for message in reply.warnings:
            if message not in self._warned:
                self._warned.add(message)
                warnings.warn(message, stacklevel=2)
        if reply.failure:
            message, remote_traceback = reply.failure
            raise ValueError(message) from RuntimeError(f"on the worker:\n{remote_traceback}")
        return reply.npz


def _part_of(value: object, what: str, users: set[str]) -> _Part:
    packages = list(origins.OWN_PACKAGES)
    if origins.installed_file(home := getattr(value, "__module__", None)):
        packages.append(origins.package_of(home))
    hashes = {package: origins.package_hash(package) for package in packages}
    by_name = pickled(value, what, (naming := _Pickler(users)).dumps)
    if not naming.modules:
        return _Part(by_name, None, hashes)
    copying, content, copy = _CopyingPickler(users), Content(), None
    with suppress(Exception):  # a __reduce__ may raise anything
        if len(by_value := copying.dumps(value)) <= len(by_name) + _LARGEST_COPY:
            copy = by_value
    modules = naming.modules | copying.modules
    return _Part(by_name, _UsersCode(modules, content.digest(value), content.code(), copy), hashes)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """It notes which modules of the user's packages a value names."""

    def __init__(self, packages: Collection[str]) -> None:
        self._file, self._packages = io.BytesIO(), packages
        self.modules: set[str] = set()
        super().__init__(self._file)

    def dumps(self, value: object) -> bytes:
        self.dump(value)
        return self._file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            self._note(value.__name__)
        elif callable(value):  # a function, a class, or a function under a decorator
            self._note(str(getattr(value, "__module__", None)))
        return super().reducer_override(value)

    def _note(self, module: str) -> None:
        if origins.package_of(module) in self._packages:
            self.modules.add(module)


class _CopyingPickler(_Pickler):
    """It pickles by value what a value uses of the user's packages, as that is now."""

    def dumps(self, value: object) -> bytes:
        with _REGISTERING, ExitStack() as stack:
            registered = cloudpickle.list_registry_pickle_by_value()
            for package in (sys.modules.keys() & self._packages) - registered:
                cloudpickle.register_pickle_by_value(sys.modules[package])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[package])
            return super().dumps(value)

    def reducer_override(self, value: Any) -> Any:
        if type(value) in _LOCKS:
            return _new_lock, (_LOCKS[type(value)],)
        if isinstance(value, ModuleType) and origins.package_of(value.__name__) in self._packages:
            self._note(value.__name__)
            # Filled after it is made, which lets two modules hold each other.
            kept = {
                key: own for key, own in vars(value).items() if key not in _OF_THE_IMPORT_SYSTEM
            }
            return ModuleType, (value.__name__,), kept
        return super().reducer_override(value)


def _new_lock(kind: str) -> object:
    return getattr(threading, kind)()


# The worker's side. A cluster's worker may run several jobs at a time, each in a thread.

_imports: dict[str, tuple[object, str | None]] = {}  # each module's spec, and its file's hash then
_warnings_by_thread: dict[int, list[str]] = {}


def perform(name: str, packed: bytes, long_lived: bool = False) -> Reply:
    """Run a packed job, on a worker that serves one command or, if `long_lived`, many."""
    npz, failure, modules_before = b"", None, set(sys.modules)
    with _recording_warnings() as messages:
        try:
            parts: list[_Part] = pickle.loads(packed)
            from_copies = _run_copies(parts) if long_lived else None
            npz = from_copies or _run(parts, [_imported_or_copied(part) for part in parts])
        except (Exception, SystemExit) as error:
            message = f"job {name!r} failed with {type(error).__name__}: {error}"
            failure = message, traceback.format_exc()
    return Reply(npz, failure, _users_imports(modules_before), messages)


def _run(parts: list[_Part], values: list[Any]) -> bytes:
    for package, callers in {item for part in parts for item in part.packages.items()}:
        if origins.package_hash(package) != callers:
            raise ValueError(
                f"a worker runs another version of {package} than this process: install the same "
                "on all machines, and restart the workers and this process"
            )
    function, *args = values
    return as_npz(function(*args))


def _run_copies(parts: list[_Part]) -> bytes | None:
    """None if they will not do. A copy must not meet an import, whose classes are not its own."""
    users = [part.users for part in parts if part.users]

    def is_imported() -> bool:
        return any(module in sys.modules for each in users for module in each.modules)

    if not users or is_imported() or not all(each.copy for each in users):
        return None
    try:
        values = [pickle.loads((part.users and part.users.copy) or part.by_name) for part in parts]
    except Exception:  # some classes cannot be rebuilt from a copy
        return None
    try:
        npz = _run(parts, values)
    except Exception:
        if is_imported():
            return None
        raise
    return None if is_imported() else npz


def _imported_or_copied(part: _Part) -> Any:
    if (users := part.users) is None:
        return pickle.loads(part.by_name)
    content = Content()
    if users.copy:
        with suppress(Exception):  # the module is not there, or is one that fails
            if content.digest(value := pickle.loads(part.by_name)) == users.checksum:
                return value
        return pickle.loads(users.copy)
    if content.digest(value := pickle.loads(part.by_name)) == users.checksum:
        return value
    modules = ", ".join(sorted(users.modules))
    cause = f"{modules} holds something too large to send, or that cannot be pickled"
    if not (content.code() <= users.code_checksums or content.code() >= users.code_checksums):
        raise ValueError(
            f"{cause}, and a worker's import of it has other code than this process: give all "
            "workers the same files, and start them and this process anew"
        )
    warnings.warn(
        f"{cause}, and a worker's import of it has other data than this process. The scores are "
        "those of the import: unless the module only fills a cache, put its settings in its "
        "files, and start this process anew",
        stacklevel=1,
    )
    return value


def _users_imports(modules_before: set[str]) -> dict[str, str | None]:
    """The user's modules that jobs have imported so far. A reload gives a module a new spec."""
    for name, module in origins.users_modules(set(sys.modules) - modules_before).items():
        _imports[name] = module.__spec__, origins.module_hash(name)
    return {
        name: file_hash
        for name, (spec, file_hash) in _imports.copy().items()
        if getattr(sys.modules.get(name), "__spec__", None) is spec
    }


@contextmanager
def _recording_warnings() -> Iterator[list[str]]:
    """Of this thread alone, where `warnings.catch_warnings` would take those of all."""
    if getattr(warnings.showwarning, "func", None) is not _record_or_show:
        warnings.showwarning = partial(_record_or_show, warnings.showwarning)
    # Touching the filters makes Python forget which warnings it has shown to an earlier job.
    warnings.simplefilter("default", append=True)
    try:
        yield _warnings_by_thread.setdefault(threading.get_ident(), [])
    finally:
        del _warnings_by_thread[threading.get_ident()]


def _record_or_show(show: Any, message: Warning | str, *details: Any, **more: Any) -> None:
    if (messages := _warnings_by_thread.get(threading.get_ident())) is None:
        show(message, *details, **more)
    else:
        messages.append(str(message))
