"""A hash of a value's data, and of the user's code that it reaches.

A pickle would not do: it holds an importable function by its name alone, and varies between
processes with the order of sets and with the identity of strings. Folders store these hashes, so
the hash of a given value must never change.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from stigmergy_baselines.jobs.origins import OWN_PACKAGES, is_library, package_of
from stigmergy_env import CompiledPolicy, World
from stigmergy_env.model.snapshot import is_known_to_numba, names_in

_NOT_BEHAVIOUR = (
    *("__doc__", "__module__", "__firstlineno__", "__slotnames__", "__annotations__"),
    *("__annotate_func__", "__annotations_cache__"),  # Python 3.14's; the first leads to the line
)


def hashed_name(kind: type) -> str:
    """A class that is renamed keeps its hash by the attribute `_hashed_as`, its released name."""
    return str(vars(kind).get("_hashed_as", kind.__qualname__))


class Content:
    """One walk over a value. Library code counts by its name alone."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[Any, bytes]] = {}

    def digest(self, value: Any) -> bytes:
        if value is None or type(value) in (bool, int, float, complex, str):
            return hashlib.sha256(ascii(value).encode()).digest()
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(b"bytes" + value).digest()
        if id(value) not in self._seen:
            # A value that contains itself meets this placeholder. The value is stored beside it,
            # as Python could otherwise free it and give its id to another.
            self._seen[id(value)] = value, b"cycle"
            digests = [self.digest(part) for part in self._parts(value)]
            ordered = sorted(digests) if isinstance(value, set | frozenset) else digests
            self._seen[id(value)] = value, hashlib.sha256(b"".join([b"parts", *ordered])).digest()
        return self._seen[id(value)][1]

    def code(self) -> set[bytes]:
        """The digests of the functions' code that was met so far."""
        return {digest for value, digest in self._seen.values() if isinstance(value, CodeType)}

    def treat_as(self, twin: object, original: object) -> None:
        """From now on the twin has the digest that the original has at present."""
        self._seen[id(twin)] = twin, self.digest(original)

    def attributes(self, kind: type, attributes: dict[str, Any]) -> dict[str, Any]:
        """Those of an object's attributes that count."""
        ignored = "_task_steps" if issubclass(kind, World) else None  # it serves only a warning
        return {name: value for name, value in attributes.items() if name != ignored}

    def class_body(self, kind: type) -> dict[str, Any]:
        """What counts of a class of the user's."""
        return {name: part for name, part in vars(kind).items() if name not in _NOT_BEHAVIOUR}

    def counts_by_name(self, module: str | None) -> bool:
        return is_library(module)

    def _parts(self, value: Any) -> list[Any]:
        """The simpler values that make up this one."""
        if type(value) in (tuple, list, set, frozenset):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return list(value.items())
        if isinstance(value, np.ndarray | np.generic):
            content = value.tolist() if value.dtype.hasobject else value.tobytes()
            return [value.dtype.str, value.shape, content]
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names]
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, CompiledPolicy):
            return _compiled_parts(value)
        if isinstance(value, type):
            if self.counts_by_name(value.__module__):
                return [hashed_name(value)]
            return [value.__qualname__, value.__bases__, self.class_body(value)]
        return self._object_parts(value)

    def _function_parts(self, function: FunctionType) -> list[Any]:
        captured = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # the variable was never set
                captured.append(cell.cell_contents)
        data = [captured, function.__defaults__, function.__kwdefaults__]
        if self.counts_by_name(function.__globals__.get("__name__")):
            return [function.__qualname__, data]
        names = names_in(function.__code__)
        return [function.__code__, data, self._reached(function.__globals__, names, set())]

    def _reached(self, namespace: dict[str, Any], names: list[str], visited: set[str]) -> list[Any]:
        """The values of these names, here and in the user's modules that they lead to."""
        values = [namespace[name] for name in names if name in namespace and name[:2] != "__"]
        for module in [value for value in values if isinstance(value, ModuleType)]:
            if module.__name__ not in visited and not self.counts_by_name(module.__name__):
                visited.add(module.__name__)
                values += self._reached(vars(module), names, visited)
        return values

    def _object_parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if (torch := sys.modules.get("torch")) and isinstance(value, torch.Tensor):
            return [value.detach().cpu().double().numpy()]  # its pickle holds a memory address
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if is_library(kind.__module__) and inspect.getattr_static(value, "__wrapped__", None):
            return [kind, value.__wrapped__]  # as numba's and functools' decorators leave it
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:  # a lock or an open file, say, which has no content to speak of
            return [kind]
        if isinstance(recipe, str):
            return [kind, recipe]
        parts = [list(part) if isinstance(part, Iterator) else part for part in recipe]
        if len(parts) > 2 and type(parts[2]) is dict:  # the third part is the object's attributes
            kept = self.attributes(kind, parts[2])
            if len(kept) < len(parts[2]):
                parts[2] = kept or None  # as pickle gives an object with no attributes
        return parts


class _RuleContent(Content):
    """A CompiledPolicy holds a copy of its code, even of code from an installed package."""

    def counts_by_name(self, module: str | None) -> bool:
        return package_of(module) in OWN_PACKAGES or is_known_to_numba(module)


def _compiled_parts(policy: CompiledPolicy) -> list[Any]:
    """Not the bytes that it keeps its function in, which hold file names and line numbers."""
    rule = _RuleContent().digest(policy.function)
    parts = [type(policy), rule, policy.parameters, policy.marks, policy.deposit]
    if type(policy) is not CompiledPolicy:
        own = {name: part for name, part in vars(policy).items() if name != "_origin"}
        parts.append({name: part for name, part in own.items() if type(part) is not bytes})
    return parts
