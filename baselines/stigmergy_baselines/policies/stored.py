"""policy.json: a compiled policy's parameters, and the name and hash of its function."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stigmergy_baselines.policies.function_hash import function_hash
from stigmergy_baselines.policies.importing import importable_name, imported
from stigmergy_env import CompiledPolicy
from stigmergy_env.model.observation import OBSERVATION_VERSION

FORMAT = 1
FILE_NAME = "policy.json"

_KIND = "stigmergy compiled policy"
_VERSIONS = {"format": FORMAT, "observation": OBSERVATION_VERSION}
_FIELDS: dict[str, type | tuple[type, ...]] = {
    "format": (int, float),
    "observation": (int, float),
    "function": str,
    "hash": str,
    "marks": bool,
    "deposit": (str, type(None)),
    "parameters": list,
    "training": dict,
}

Stored = dict[str, Any]  # the file's content


def as_stored(policy: CompiledPolicy, training: Mapping[str, Any]) -> Stored:
    function = policy.function
    return {
        "kind": _KIND,
        **_VERSIONS,
        "function": f"{importable_name(function.__module__)}:{function.__qualname__}",
        "hash": function_hash(policy),
        "marks": policy.marks,
        "deposit": policy.deposit,
        "parameters": policy.parameters.tolist(),
        "training": dict(training),
    }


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
    if not isinstance(stored, dict) or stored.get("kind") != _KIND:
        raise ValueError(
            f"{name} is cut short, damaged or not ours: give the {FILE_NAME} that stigmergy evolve "
            "wrote"
        )
    for key, known in _VERSIONS.items():
        if isinstance(stored.get(key), int | float) and stored[key] != known:
            raise ValueError(
                f"{name} has {key} version {stored[key]!r} and this release reads {known}: "
                "upgrade stigmergy-env"
            )
    for key, kind in _FIELDS.items():
        if not isinstance(stored.get(key, ...), kind):
            raise ValueError(f"{name} lacks a valid {key!r}: copy the file again, or evolve anew")
    return stored


def load_evolved(path: Path) -> CompiledPolicy:
    """The stored policy. This imports the module that the file names."""
    stored = read_stored(path)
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
    if function_hash(policy) != stored["hash"]:
        raise ValueError(f"{subject} has changed since: restore it, or {remedy}")
    return policy


def _function_named(name: str) -> Any:
    if not re.fullmatch(r"[\w.]+:[\w.]+", name):
        raise ImportError("a lambda or a function inside another has no name to import")
    found: Any = imported(*name.split(":"))
    # A function used to be there, and `name = CompiledPolicy(name, ...)` has taken its place.
    return (found if isinstance(found, CompiledPolicy) else CompiledPolicy(found)).function
