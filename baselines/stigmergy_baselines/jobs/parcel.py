"""How a job travels, so that its worker runs the very code and data that the caller has.

A pickle names an importable function and leaves the worker to import it. But the worker may hold
an older import, or find another file, and the caller may have changed the module since its own
import. So what names the user's modules travels with its hash, and with a copy of its code. The
worker imports those modules anew for each command, and takes the copy if the hash is not met.
The import comes first, since not all code survives being copied.

A module that a job imports only while it runs is in no hash. So the worker tells which of the
user's files it has imported, and the caller holds them against its own.
"""

import importlib
import os
import pickle
import sys
import threading
import traceback
import uuid
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from stigmergy_baselines.jobs import origins
from stigmergy_baselines.jobs.content import Content
from stigmergy_baselines.jobs.copies import modules_named_in, pickled_with_code
from stigmergy_baselines.jobs.job import Job, as_npz, pickled

_LARGEST_COPY = 2_000_000  # bytes more than by name; each of hundreds of jobs would carry them
_PROCESS = uuid.uuid4().hex
_BYTECODE = f"Python {sys.version_info.major}.{sys.version_info.minor}"


class Reply(NamedTuple):
    npz: bytes
    imports: dict[str, str | None]  # the hashes of the user's files that the worker has imported
    doubts: list[str]


class _Proof(NamedTuple):
    """What goes with a value that names the user's modules."""

    modules: str
    digest: bytes
    code: set[bytes]
    copy: bytes | None
    bytecode: str = _BYTECODE


class _Part(NamedTuple):
    """A job's function, or one of its arguments."""

    by_name: bytes
    proof: _Proof | None
    installed: dict[str, str]  # the hash of the installed package that it is from, if any


class _Parcel(NamedTuple):
    command: str
    process: tuple[str, int]
    own_packages: dict[str, str]
    parts: list[_Part]


class Sender:
    """The caller's side, for all the jobs of one command."""

    def __init__(self) -> None:
        self._command = uuid.uuid4().hex
        self._files: dict[str, str | None] = {}
        self._doubts: set[str] = set()

    def pack(self, jobs: Iterable[Job]) -> dict[str, bytes]:
        users = origins.users_modules(list(sys.modules))
        own = {package: origins.package_hash(package) for package in origins.OWN_PACKAGES}
        parts: dict[int, tuple[object, _Part]] = {}  # jobs share their policies and worlds
        packed = {}
        for job in jobs:
            for value in (values := (job.function, *job.args)):
                if id(value) not in parts:
                    parts[id(value)] = value, _part_of(value, f"job {job.name!r}", users)
            content = [parts[id(value)][1] for value in values]
            packed[job.name] = pickle.dumps(_Parcel(self._command, _this_process(), own, content))
        return packed

    def result_in(self, reply: Reply) -> bytes:
        """The job's arrays, unless its worker ran other files than are here."""
        for module, theirs in reply.imports.items():
            if module not in self._files:
                self._files[module] = origins.module_hash(module)
            if self._files[module] not in (theirs, None):
                raise ValueError(
                    f"a worker imported another version of the module {module!r} than this "
                    "machine has: give all workers this one, leave it as it is, and run again"
                )
        for doubt in sorted(set(reply.doubts) - self._doubts):
            self._doubts.add(doubt)
            warnings.warn(doubt, stacklevel=2)
        return reply.npz


def _part_of(value: object, what: str, users: dict[str, Any]) -> _Part:
    by_name, proof = pickled(value, what), None
    packages = set(map(origins.package_of, users))
    if named := {name for name in modules_named_in(value) if origins.package_of(name) in packages}:
        copy, content = pickled_with_code(value, users), Content()
        if copy and len(copy) > len(by_name) + _LARGEST_COPY:
            copy = None
        proof = _Proof(", ".join(sorted(named)), content.digest(value), content.code(), copy)
    home = getattr(value, "__module__", None)
    installed = [origins.package_of(home)] if origins.installed_file(home) else []
    return _Part(by_name, proof, {package: origins.package_hash(package) for package in installed})


def perform(name: str, packed: bytes) -> Reply:
    """Run a packed job. Its arrays come back as an .npz file, and any failure as a ValueError."""
    try:
        parcel: _Parcel = pickle.loads(packed)
        doubts: list[str] = []
        function, *args = _WORKER.unpack(parcel, doubts)
        with _WORKER.noting_imports():
            npz = as_npz(function(*args))
        return Reply(npz, dict(_WORKER.imports), doubts)
    except (Exception, SystemExit) as error:
        # The user's own exception class might not survive the way back.
        failure = ValueError(f"job {name!r} failed with {type(error).__name__}: {error}")
        failure.add_note(f"On the worker:\n{traceback.format_exc()}")
        raise failure from None


class _Worker:
    """What a process remembers between jobs. A cluster's worker may run several at a time."""

    def __init__(self) -> None:
        self.imports: dict[str, str | None] = {}
        self._commands: set[str] = set()
        self._not_met: set[bytes] = set()  # digests for which an import is known not to do
        self._lock = threading.RLock()

    def unpack(self, parcel: _Parcel, doubts: list[str]) -> list[Any]:
        _require_the_same(parcel.own_packages)
        with self._lock:
            if parcel.process == _this_process():  # a cluster of threads has the caller's modules
                self.imports.clear()
            elif parcel.command not in self._commands:
                self._commands.add(parcel.command)
                self._not_met.clear()
                self._forget(list(self.imports))
            return [self._value_of(part, doubts) for part in parcel.parts]

    @contextmanager
    def noting_imports(self) -> Iterator[None]:
        before = set(sys.modules)
        try:
            yield
        finally:
            with self._lock:
                for name in origins.users_modules(set(sys.modules) - before):
                    self.imports.setdefault(name, origins.module_hash(name))

    def _value_of(self, part: _Part, doubts: list[str]) -> Any:
        value = self._checked(part, part.proof, doubts) if part.proof else self._load(part.by_name)
        _require_the_same(part.installed)
        return value

    def _checked(self, part: _Part, proof: _Proof, doubts: list[str]) -> Any:
        if proof.bytecode != _BYTECODE:
            raise ValueError(
                f"a worker has {_BYTECODE} and this machine {proof.bytecode}, so your code cannot "
                "be sent: give all the same"
            )
        if proof.copy is None:
            return self._without_a_copy(self._load(part.by_name), proof, doubts)
        if proof.digest not in self._not_met:
            earlier = set(self.imports)
            with suppress(Exception):  # the module is not there, or is one that fails
                if Content().digest(value := self._load(part.by_name)) == proof.digest:
                    return value
            self._not_met.add(proof.digest)
            self._forget(self.imports.keys() - earlier)
        return self._load(proof.copy)

    def _without_a_copy(self, value: Any, proof: _Proof, doubts: list[str]) -> Any:
        content = Content()
        if content.digest(value) == proof.digest:
            return value
        cause = f"{proof.modules} holds something too large to send, or that cannot be pickled"
        if not (content.code() <= proof.code or content.code() >= proof.code):
            raise ValueError(
                f"{cause}, and a worker's import of it has other code than this process: give all "
                "workers the same files, and start this process anew"
            )
        doubts.append(
            f"{cause}, and a worker's import of it has other data than this process. The scores "
            "are those of the import: unless the module only fills a cache, put its settings in "
            "its files, and start this process anew"
        )
        return value

    def _load(self, pickled_value: bytes) -> Any:
        with self.noting_imports():
            return pickle.loads(pickled_value)

    def _forget(self, modules: Iterable[str]) -> None:
        for name in modules:
            del self.imports[name]
            module = sys.modules.pop(name, None)
            package, _, child = name.rpartition(".")
            if module and getattr(sys.modules.get(package), child, None) is module:
                delattr(sys.modules[package], child)  # or `from package import child` finds it
        importlib.invalidate_caches()


_WORKER = _Worker()


def _require_the_same(packages: dict[str, str]) -> None:
    for package, theirs in packages.items():
        if origins.package_hash(package) != theirs:
            raise ValueError(
                f"a worker runs another version of {package} than this process: install the same "
                "on all machines, and restart the workers and this process"
            )


def _this_process() -> tuple[str, int]:
    return _PROCESS, os.getpid()  # a fork keeps the first, and another machine may have the second
