"""policy.json: a compiled policy's parameters, and what they are for.

That is a version of our network, or else the name and hash of a function.
"""

import importlib
import json
import linecache
import re
import sys
from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from typing import Any

from stigmergy_baselines.policies.neighbour_network import VERSION as NETWORK_VERSION
from stigmergy_baselines.policies.neighbour_network import NetworkPolicy
from stigmergy_env import CompiledPolicy
from stigmergy_env.model.function_hash import function_hash
from stigmergy_env.model.observation import OBSERVATION_VERSION

FORMAT = 1
FILE_NAME = "policy.json"

_RULE, _NETWORK = "stigmergy compiled policy", "stigmergy network"  # the two kinds of file
_VERSIONS = {"format": FORMAT, "observation": OBSERVATION_VERSION}
_NUMBER = (int, float)
_SHARED_FIELDS = {
    "format": _NUMBER,
    "observation": _NUMBER,
    "deposit": (str, type(None)),
    "parameters": (list,),
    "training": (dict,),
}
_FIELDS: dict[str, Mapping[str, tuple[type, ...]]] = {
    _RULE: {**_SHARED_FIELDS, "function": (str,), "hash": (str,), "marks": (bool,)},
    _NETWORK: {**_SHARED_FIELDS, "network": _NUMBER},
}
_GUARD = re.compile(r"^if __name__ == .__main__.:", re.MULTILINE)

Stored = dict[str, Any]  # the file's content


def as_stored(policy: CompiledPolicy, training: Mapping[str, Any]) -> Stored:
    """The content of the policy's file. `training` may hold whatever JSON can."""
    if isinstance(policy, NetworkPolicy):
        what = {"kind": _NETWORK, **_VERSIONS, "network": NETWORK_VERSION}
    else:
        function = policy.function
        what = {
            "kind": _RULE,
            **_VERSIONS,
            "function": f"{_importable_name(function.__module__)}:{function.__qualname__}",
            "hash": function_hash(policy.function),
            "marks": policy.marks,
        }
    parameters = policy.parameters.tolist()
    return what | {"deposit": policy.deposit, "parameters": parameters, "training": dict(training)}


def as_bytes(stored: Stored) -> bytes:
    """One line for each entry. JSON keeps every bit of a float."""
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in stored.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def is_json(path: Path) -> bool:
    """By its start, since plain weights may have been stored under any name."""
    with path.open("rb") as file:
        start = file.read(64)
    if path.suffix == ".json":
        return not start.startswith(b"PK")  # a zip's, so that a damaged file gets the right error
    return start.decode(json.detect_encoding(start), errors="ignore").lstrip().startswith("{")


def read_stored(path: Path) -> Stored:
    """The file's content. Nothing is imported."""
    name = f"policy {str(path)!r}"
    try:
        stored = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or stored.get("kind") not in (_RULE, _NETWORK):
        raise ValueError(
            f"{name} is cut short, damaged or not ours: give the {FILE_NAME} that stigmergy evolve "
            "wrote"
        )
    for key, known in (_VERSIONS | {"network": NETWORK_VERSION}).items():
        if isinstance(stored.get(key), int | float) and stored[key] != known:
            raise ValueError(
                f"{name} has {key} version {stored[key]!r} and this release reads {known}: "
                "upgrade stigmergy-env"
            )
    for key, kind in _FIELDS[stored["kind"]].items():
        if not isinstance(stored.get(key, ...), kind):
            raise ValueError(f"{name} lacks a valid {key!r}: copy the file again, or evolve anew")
    return stored


def load_stored(path: Path) -> CompiledPolicy:
    """The stored policy. If the file names a function, this imports its module."""
    stored = read_stored(path)
    if stored["kind"] == _RULE:
        return _load_rule(path, stored)
    try:
        return NetworkPolicy(stored["parameters"], stored["deposit"])
    except ValueError as error:
        raise ValueError(f"policy {str(path)!r} is damaged: {error}") from None


def _load_rule(path: Path, stored: Stored) -> CompiledPolicy:
    subject = f"policy {str(path)!r} was made for the function {stored['function']}, which"
    remedy = (
        "make a CompiledPolicy of your function, and call its with_parameters with the list "
        '"parameters" of that file'
    )
    try:
        function = _function_named(stored["function"])
    except (Exception, SystemExit) as error:  # the user's module may raise anything
        raise ValueError(
            f"{subject} cannot be imported ({type(error).__name__}: {error}): {remedy}"
        ) from error
    try:
        policy = CompiledPolicy(function, stored["parameters"], stored["marks"], stored["deposit"])
    except ValueError as error:
        raise ValueError(f"policy {str(path)!r} is damaged: {error}") from None
    if function_hash(policy.function) != stored["hash"]:
        raise ValueError(f"{subject} has changed since: restore it, or {remedy}")
    return policy


def _function_named(name: str) -> Any:
    if not re.fullmatch(r"[\w.]+:[\w.]+", name):
        raise ImportError("a lambda or a function inside another has no name to import")
    found: Any = imported(*name.split(":"))
    # A function used to be there, and `name = CompiledPolicy(name, ...)` has taken its place.
    return (found if isinstance(found, CompiledPolicy) else CompiledPolicy(found)).function


def look_in_current_folder() -> None:
    """Let imports search it. An installed command does not, yet users keep modules there."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def imported(module: str, attribute: str) -> object:
    """The module's attribute, which may be dotted. The module's own code may raise anything."""
    look_in_current_folder()
    return reduce(getattr, attribute.split("."), importlib.import_module(module))


def _importable_name(module: str) -> str:
    """The name under which another process, in the same folder, finds this module.

    A script is `__main__` only to itself. But to import one that has no `__main__` guard would run
    it again, so such a script, like a notebook, keeps that name.
    """
    file = getattr(sys.modules.get(module), "__file__", None)
    if module != "__main__" or not file or not _GUARD.search("".join(linecache.getlines(file))):
        return module
    if spec := sys.modules[module].__spec__:  # it was run with -m
        return spec.name
    path = Path(file).resolve().with_suffix("")
    parts = path.relative_to(Path.cwd()).parts if path.is_relative_to(Path.cwd()) else (path.name,)
    return ".".join(parts) if all(part.isidentifier() for part in parts) else module
