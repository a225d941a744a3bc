"""How kernels are compiled and cached.

No fastmath: equal histories must give equal floats, or ties break by accident.
"""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.ccallback import CFunc

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing, so _nrt=False can drop reference counts, which cost more than a move.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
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


def compile_callback(function: Callable[..., int], signature: Any, *, cached: bool) -> CFunc:
    """Compile, now, a function that kernels call by its address. It may allocate."""
    compiled = CFunc(
        function, (signature.args, signature.return_type), {}, {"error_model": "numpy"}
    )
    (_cached(compiled, function) if cached else compiled).compile()
    return compiled


def call_directly(function: Any, variant: object, *arguments: Any) -> Any:
    """Call a kernel without numba's look at the types, which costs as much as a small step.

    The caller vouches that the calls of one `variant` all have the same types, with arrays in C
    order.
    """
    key = function, variant
    if key not in _entry_points:
        _entry_points[key] = function.compile(tuple(map(numba.typeof, arguments)))
    return _entry_points[key](*arguments)


def _cached(compiled: Any, function: Callable[..., Any]) -> Any:
    with suppress(RuntimeError, OSError):  # neither the install nor the user's folder is writable
        compiled._cache = _Cache(function)
    return compiled


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache, made to see edits of called kernels and to bear a full disk."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Read now: a file that is edited later no longer holds the code that this process runs.
        folders = Path(inspect.getfile(function)).parent, Path(__file__).parent / "model/kernels"
        self._sources = [_digest_of_sources(folder) for folder in folders]

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            self._use_files_for(signature)
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk only costs the next start its time
            self._use_files_for(signature)
            super().save_overload(signature, compiled)

    def _use_files_for(self, signature: Any) -> None:
        """Name the files after all that decides the code, so that no other code is ever in them.

        numba alone watches just the file that defines a kernel, not those of the kernels it calls.
        It also numbers a kernel's variants as they come, which two processes can do differently.
        """
        key = f"{signature} {self._sources} {_OPTIONS} {numba.__version__}".encode()
        name = f"{self._impl.filename_base}.{hashlib.sha256(key).hexdigest()[:12]}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, source_stamp=name)


@cache
def _digest_of_sources(folder: Path) -> str:
    sources = sorted(folder.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
