"""Pickles that hold the user's code itself, and not only its name."""

import io
import sys
import threading
from collections.abc import Mapping
from contextlib import ExitStack
from types import ModuleType
from typing import Any

import cloudpickle

from stigmergy_baselines.jobs.origins import package_of

_LOCKS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}
_OF_THE_IMPORT_SYSTEM = ("__builtins__", "__loader__", "__spec__", "__path__")
_REGISTERING = threading.Lock()  # cloudpickle has one register for the whole process


def modules_named_in(value: object) -> set[str]:
    """The modules that a worker would import to unpickle the value."""
    pickler = _Noting(io.BytesIO())
    pickler.dump(value)
    return pickler.modules


def pickled_with_code(value: object, modules: Mapping[str, ModuleType]) -> bytes | None:
    """With what it uses of these modules, as that is now. None if some of it cannot be pickled."""
    packages = {package_of(name) for name in modules} & sys.modules.keys()
    with _REGISTERING, ExitStack() as stack:
        for package in packages - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[package])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[package])
        try:
            _Copying(file := io.BytesIO(), packages).dump(value)
        except Exception:  # a __reduce__ may raise anything
            return None
    return file.getvalue()


class _Noting(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        elif callable(value):  # a function, a class, or a function under a decorator
            self.modules.add(str(getattr(value, "__module__", None)))
        return super().reducer_override(value)


class _Copying(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, packages: set[str]) -> None:
        super().__init__(file)
        self._packages = packages

    def reducer_override(self, value: Any) -> Any:
        if type(value) in _LOCKS:
            return _new_lock, (type(value).__name__,)
        if isinstance(value, ModuleType) and package_of(value.__name__) in self._packages:
            # Filled after it is made, which lets two modules hold each other.
            kept = {
                key: own for key, own in vars(value).items() if key not in _OF_THE_IMPORT_SYSTEM
            }
            return ModuleType, (value.__name__,), kept
        return super().reducer_override(value)


def _new_lock(kind: str) -> object:
    return next(make for lock, make in _LOCKS.items() if lock.__name__ == kind)()
