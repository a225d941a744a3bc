"""Compiling a user's rule so that its slips are errors, where numba alone lets them pass."""

import dis
import pickle
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import pairwise
from threading import RLock
from types import FunctionType
from typing import Any

import numba

from stigmergy_env.compiling import compile_callback
from stigmergy_env.model.kernels.callbacks import SIGNATURE, arrays_at, parts_of
from stigmergy_env.model.snapshot import snapshot

_UNCHECKED = ("flat", "ctypes", "as_strided")
_CONFIGURING = RLock()  # numba has one configuration for the whole process


@lru_cache(maxsize=256)
def compile_rule(pickled_function: bytes, name: str) -> tuple[Any, Any]:
    """The function under numba, and the callback that asks it about one ant after another."""
    function = pickle.loads(pickled_function)
    try:
        from stigmergy_env.model.guarded import ShapeCheckingCompiler

        rule, code = _compiled(function, name, pipeline_class=ShapeCheckingCompiler)
    except Exception as error:
        rule, code = _compiled(function, name)  # this raises if the function is at fault
        warnings.warn(
            f"under numba {numba.__version__}, {name} runs with no check that arrays written in "
            f"place have the same length ({error}): upgrade stigmergy-env, or use an older numba",
            stacklevel=2,
        )
    if any(signature.return_type != numba.none for signature in rule.nopython_signatures):
        raise ValueError(
            f"{name} returns a value, which nothing reads: write it to weights[:] instead"
        )
    return rule, code


@contextmanager
def checking_bounds() -> Iterator[None]:
    """NUMBA_BOUNDSCHECK=0 would overrule the `boundscheck=True` of what is compiled within."""
    with _CONFIGURING:
        numba.config.reload_config()  # or the compiler would, and so undo the next line
        chosen, numba.config.BOUNDSCHECK = numba.config.BOUNDSCHECK, None
        try:
            yield
        finally:
            numba.config.BOUNDSCHECK = chosen


def assigns_to(function: FunctionType, name: str) -> bool:
    """Whether it says `name = ...`, which leaves the array that had this name as it was."""
    for before, step in pairwise(dis.get_instructions(function)):
        # Python 3.13 joins two instructions in one, which then has two names.
        names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
        stored = names[: step.opname.count("STORE_FAST") + step.opname.count("STORE_DEREF")]
        is_in_place = before.opname == "BINARY_OP" and before.argrepr.endswith("=")
        if name in stored and not is_in_place:
            return True
    return False


def _compiled(function: FunctionType, name: str, **options: Any) -> tuple[Any, Any]:
    rule = snapshot(function, partial(_with_index_checks, **options))

    def callback(call: Any) -> int:
        obs, parameters, weights = arrays_at(call)
        try:
            for i in range(len(obs)):
                rule(parts_of(obs[i]), parameters, weights[i])
        except Exception:
            return 1
        return 0

    try:
        with checking_bounds():
            return rule, compile_callback(callback, SIGNATURE, cached=False)
    except Exception as error:  # numba has no one class for code that it cannot take
        raise ValueError(
            f"numba cannot compile {name} ({_reason_in(error)}): use plain "
            "loops, math and NumPy, and write to `weights` alone"
        ) from error


def _with_index_checks(function: FunctionType, **options: Any) -> Any:
    for step in dis.get_instructions(function):
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval in _UNCHECKED:
            raise ValueError(
                f"the function {function.__name__} uses .{step.argval}, through which numba would "
                "let it reach past an array unnoticed: index the array itself"
            )
    return numba.njit(boundscheck=True, **options)(function)


def _reason_in(error: Exception) -> str:
    """The first line of numba's long message that says something, and the line that it is about."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # without its colours
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    said = [line for line in lines if not line.startswith("Failed in nopython")]
    reason = " ".join(said[:2] if said and said[0].endswith(":") else said[:1])
    place = re.search(r'^File ".*", (line \d+)', text, re.MULTILINE)
    return f"{place[1]}: {reason}" if place else reason or type(error).__name__
