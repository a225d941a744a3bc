"""A hash of a policy's content, so that the results of two different policies are never mixed.

A pickle would not do: it holds an importable function by its name alone, and varies between
processes with the order of sets and with the identity of strings.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from stigmergy_baselines.evaluation.new_fields import OWN_PACKAGES, without_new_defaults
from stigmergy_env.toolkit import first_name

_NOT_BEHAVIOUR = ("__doc__", "__module__", "__firstlineno__", "__slotnames__", "__annotations__")


def identity(policy: object) -> str:
    """Covers the policy's data and the user's code that it reaches, but no file that it opens."""
    # Code from an installed package is hashed by its name, not its text. But if the policy itself
    # comes from such a package, the text of its file counts too, so that an upgrade shows.
    home = _installed_file(getattr(policy, "__module__", None))
    return _digest((policy, home and home.read_bytes()), {}).hex()[:16]


def _digest(value: Any, seen: dict[int, tuple[Any, bytes]]) -> bytes:
    if value is None or type(value) in (bool, int, float, complex, str):
        return hashlib.sha256(ascii(value).encode()).digest()
    if isinstance(value, bytes | bytearray):
        return hashlib.sha256(b"bytes" + value).digest()
    if id(value) not in seen:
        # A value that contains itself meets this placeholder. The value is stored beside it, as
        # Python could otherwise free it and give its id to another.
        seen[id(value)] = value, b"cycle"
        digests = [_digest(part, seen) for part in _parts(value)]
        ordered = sorted(digests) if isinstance(value, set | frozenset) else digests
        seen[id(value)] = value, hashlib.sha256(b"".join([b"parts", *ordered])).digest()
    return seen[id(value)][1]


def _parts(value: Any) -> list[Any]:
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
        return _function_parts(value)
    if isinstance(value, type):
        if _is_library(value.__module__):
            return [first_name(value)]
        body = {name: part for name, part in vars(value).items() if name not in _NOT_BEHAVIOUR}
        return [value.__qualname__, value.__bases__, body]
    return _object_parts(value)


def _function_parts(function: FunctionType) -> list[Any]:
    captured = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the variable was never set
            captured.append(cell.cell_contents)
    data = [captured, function.__defaults__, function.__kwdefaults__]
    if _is_library(function.__globals__.get("__name__")):
        return [function.__qualname__, data]
    names = sorted(set(_names_in(function.__code__)))
    return [function.__code__, data, _reached(function.__globals__, names, set())]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _reached(namespace: dict[str, Any], names: list[str], visited: set[str]) -> list[Any]:
    """The values of these names, here and in the user's modules that they lead to."""
    values = [namespace[name] for name in names if name in namespace and name[:2] != "__"]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        if module.__name__ not in visited and not _is_library(module.__name__):
            visited.add(module.__name__)
            values += _reached(vars(module), names, visited)
    return values


def _object_parts(value: Any) -> list[Any]:
    kind = type(value)
    if (torch := sys.modules.get("torch")) and isinstance(value, torch.Tensor):
        return [value.detach().cpu().double().numpy()]  # its pickle holds a memory address
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if _is_library(kind.__module__) and inspect.getattr_static(value, "__wrapped__", None):
        return [kind, value.__wrapped__]  # as numba's and functools' decorators leave it
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:  # a lock or an open file, say, which has no content to speak of
        return [kind]
    if isinstance(recipe, str):
        return [kind, recipe]
    parts = [list(part) if isinstance(part, Iterator) else part for part in recipe]
    if len(parts) > 2 and type(parts[2]) is dict:  # the third part is the object's attributes
        kept = without_new_defaults(kind, parts[2])
        if len(kept) < len(parts[2]):
            parts[2] = kept or None  # as pickle gives an object with no attributes
    return parts


def _is_library(module: str | None) -> bool:
    package = str(module).partition(".")[0]
    return (
        package in OWN_PACKAGES
        or package in sys.stdlib_module_names
        or bool(_installed_file(module))
    )


def _installed_file(module: str | None) -> Path | None:
    """The file of a module that another distribution than ours has installed."""
    file = getattr(sys.modules.get(str(module)), "__file__", None)
    if file is None or str(module).partition(".")[0] in OWN_PACKAGES:
        return None
    return Path(file) if {"site-packages", "dist-packages"} & set(Path(file).parts) else None
