"""The kernels' cache on disk. It extends numba's private one, which can load the wrong code.

numba watches just the file that defines a kernel, not those of the kernels that it calls. It also
numbers a kernel's variants as they come, which two processes can do differently. Either would give
wrong numbers in silence.
"""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.ccallback import CFunc

_PACKAGE = Path(__file__).parent


def add_cache(compiled: Any, function: Callable[..., Any]) -> None:
    """Let a function that numba has yet to compile use the cache."""
    with suppress(RuntimeError, OSError):  # neither the install nor the user's folder is writable
        compiled._cache = _Cache(function)


def cached_callback(function: Callable[..., int], signature: Any, options: dict[str, Any]) -> Any:
    """`numba.cfunc`, which compiles too soon to be given a cache."""
    compiled = CFunc(function, (signature.args, signature.return_type), {}, dict(options))
    add_cache(compiled, function)
    compiled.compile()
    return compiled


class _Cache(FunctionCache):  # type: ignore[misc]
    """A damaged file, a full disk or a change in numba's methods only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Read now: a file that is edited later no longer holds the code that this process runs.
        self._sources = [
            _digest_of_sources(Path(inspect.getfile(function)).parent, "*.py"),
            _digest_of_sources(_PACKAGE / "model" / "kernels", "*.py"),
            _digest_of_sources(_PACKAGE, "compiling.py"),
        ]

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file may raise anything
            self._use_files_for(signature, context.codegen())
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._use_files_for(signature, compiled.library.codegen)
            self._cache_file.flush()  # the index holds this one entry, and may be damaged
            super().save_overload(signature, compiled)

    def _use_files_for(self, signature: Any, codegen: Any) -> None:
        """Name the files after all that decides the code, so that no other code is ever in them."""
        processor = codegen.magic_tuple()
        key = f"{signature} {self._sources} {processor} {numba.__version__}".encode()
        name = f"{self._impl.filename_base}.{hashlib.sha256(key).hexdigest()[:12]}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, source_stamp=name)


@cache
def _digest_of_sources(folder: Path, pattern: str) -> str:
    sources = sorted(folder.glob(pattern))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
