"""Copies of a user's function that no longer depend on the module that it came from.

numba reads a function's globals once, when it compiles. If they were read from the live module, a
notebook's later edits would change the function here and not there, and nothing would tell which
version a score belongs to.
"""

import sys
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from numba.extending import is_jitted

_KNOWN_TO_NUMBA = {"numba", "numpy", "scipy", *sys.stdlib_module_names}


def python_function(value: Any) -> FunctionType | None:
    """The plain function, also from under `numba.njit`; None for anything else."""
    function = value.py_func if is_jitted(value) else value
    return function if isinstance(function, FunctionType) else None


def snapshot(function: FunctionType, wrap: Callable[[FunctionType], Any]) -> Any:
    """`wrap` of a copy of the function, whose helpers are copied and wrapped in turn."""
    return _Copier(wrap).function(function)


class _Copier:
    def __init__(self, wrap: Callable[[FunctionType], Any]) -> None:
        self._wrap = wrap
        self._copies: dict[object, Any] = {}  # also ends the loops of those that name each other

    def function(self, original: FunctionType) -> Any:
        if original not in self._copies:
            code, namespace = original.__code__, {"__name__": original.__module__}
            cells = tuple(CellType() for _ in code.co_freevars)
            copy = FunctionType(code, namespace, original.__name__, original.__defaults__, cells)
            copy.__qualname__, copy.__kwdefaults__ = original.__qualname__, original.__kwdefaults__
            self._copies[original] = self._wrap(copy)
            names = tuple(names_in(code))
            namespace |= self._values(original.__globals__, names)
            for cell, source in zip(cells, original.__closure__ or (), strict=True):
                cell.cell_contents = self._value(source.cell_contents, names)
        return self._copies[original]

    def _values(self, namespace: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
        return {name: self._value(namespace[name], names) for name in names if name in namespace}

    def _value(self, value: object, names: tuple[str, ...]) -> object:
        if (helper := python_function(value)) and not is_known_to_numba(helper.__module__):
            return self.function(helper)
        if isinstance(value, ModuleType) and not is_known_to_numba(value.__name__):
            if (value, names) not in self._copies:
                # Under its own name it would be pickled by that name, without its content.
                copy = self._copies[value, names] = ModuleType(f"{value.__name__} (copy)")
                vars(copy).update(self._values(vars(value), names))
            return self._copies[value, names]
        return value


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def names_in(code: CodeType) -> list[str]:
    """The globals and attributes that the code names, in order."""
    return sorted({name for part in codes_in(code) for name in part.co_names})


def is_known_to_numba(module: str | None) -> bool:
    """Such a module's functions are not copied, and count in a hash by their names."""
    return str(module).partition(".")[0] in _KNOWN_TO_NUMBA
