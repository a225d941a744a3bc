"""How kernels are compiled.

No fastmath: equal histories must give equal floats, or ties break by accident.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing, so _nrt=False can drop reference counts, which cost more than a move.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_CALLBACK_OPTIONS = {"error_model": "numpy"}
_entry_points: dict[tuple[Any, object], Callable[..., Any]] = {}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache it on disk."""
    return cast(_Function, _cached(numba.njit(**_OPTIONS)(function), function))


def inlined(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    options = {"forceinline": True, "no_cpython_wrapper": True} | _OPTIONS
    return cast(_Function, numba.njit(**options)(function))


def subroutine(function: _Function) -> _Function:
    """Compile a large function that several kernels call, and cache it for all of them."""
    compiled = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    return cast(_Function, _cached(compiled, function))


def compile_callback(function: Callable[..., int], signature: Any, *, cached: bool) -> Any:
    """Compile, now, a function that kernels call by its address. It may allocate."""
    require_jit()
    if cached:
        with suppress(ImportError, AttributeError, TypeError):  # as in `_cached`
            from stigmergy_env.kernel_cache import cached_callback

            return cached_callback(function, signature, _CALLBACK_OPTIONS)
    return numba.cfunc(signature, **_CALLBACK_OPTIONS)(function)


def require_jit() -> None:
    if numba.config.DISABLE_JIT:
        raise RuntimeError(
            "NUMBA_DISABLE_JIT is set, but the model's kernels cannot run as plain Python: unset "
            "it or set it to 0. To debug a CompiledPolicy, call its `function` on one observation"
        )


def call_directly(function: Any, variant: object, *arguments: Any) -> Any:
    """Call a kernel without numba's look at the types, which doubles the time of a small step.

    The caller vouches that the calls of one `variant` all have the same types, with arrays in C
    order.
    """
    key = function, variant
    if key not in _entry_points:
        _entry_points[key] = function.compile(tuple(map(numba.typeof, arguments)))
    return _entry_points[key](*arguments)


def _cached(compiled: Any, function: Callable[..., Any]) -> Any:
    # The cache needs numba's private API. If an upgrade breaks that, each start compiles anew.
    with suppress(ImportError, AttributeError, TypeError):
        from stigmergy_env.kernel_cache import add_cache

        add_cache(compiled, function)
    return compiled
