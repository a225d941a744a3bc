"""A hash of what a function says, by which stored parameters know the function they were made for.

It covers the syntax tree, so it outlasts new comments, docstrings, annotations, line numbers and
versions of Python. Stored files hold these hashes, so what goes into them must never change.
"""

import ast
import dis
import hashlib
import linecache
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum, EnumType
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from stigmergy_env.model.snapshot import codes_in, is_known_to_numba

_NO_EFFECT = {"annotation", "returns", "decorator_list", "type_comment", "type_params", "kind"}


def function_hash(function: object) -> str:
    """Covers a CompiledPolicy's `function`, and the helpers and constants that it names."""
    return hashlib.sha256(ascii(_content(function, set())).encode()).hexdigest()[:16]


def _content(value: Any, seen: set[int]) -> object:
    """The value as nested lists of plain text and numbers."""
    if isinstance(value, Enum):
        return [value.name, _content(value.value, seen)]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [_content(part, seen) for part in value]
    if value is None or isinstance(value, int | float | complex | str | bytes):
        return value
    if isinstance(value, EnumType):
        return _content([*value], seen)
    value = _unwrapped(value)
    is_users = isinstance(value, FunctionType) and not is_known_to_numba(value.__module__)
    if is_users and id(value) not in seen:
        seen.add(id(value))
        captured = [cell.cell_contents for cell in value.__closure__ or ()]
        names = {name for code in codes_in(value.__code__) for name in _globals_read_by(code)}
        named = [item for item in _named(value.__globals__) if item[0] in names]
        return [_text(value), _content([value.__defaults__, captured, named], seen)]
    # A policy holds copies of the user's modules, with just the entries that it names.
    if isinstance(value, ModuleType) and id(value) not in seen and value.__spec__ is None:
        seen.add(id(value))
        return _content(_named(vars(value)), seen)
    return getattr(value, "__name__", None) or cloudpickle.dumps(value, protocol=5)


def _unwrapped(value: Any) -> Any:
    """The function under numba's njit, vectorize or cfunc. A copy has no `__wrapped__`."""
    for name in ("_dispatcher", "py_func", "_pyfunc"):
        value = getattr(value, name, value)
    return value


def _globals_read_by(code: CodeType) -> Iterator[str]:
    return (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")


def _named(namespace: dict[str, Any]) -> list[tuple[str, Any]]:
    return sorted(item for item in namespace.items() if not item[0].startswith("__"))


def _text(function: FunctionType) -> object:
    """Its syntax tree; or its bytecode, if it has no file or that has been edited since."""
    # The copy's own code no longer names its file: cloudpickle drops that.
    code, file = function.__code__, getattr(sys.modules.get(function.__module__), "__file__", None)
    linecache.checkcache(file or "")
    source = "".join(linecache.getlines(file or ""))
    with suppress(SyntaxError):
        if code in codes_in(compile(source, "", "exec", dont_inherit=True)):
            nodes = ast.walk(ast.parse(source))
            return [_tree(node) for node in nodes if _first_line(node) == code.co_firstlineno]
    return [
        [part.co_code, part.co_names, [c for c in part.co_consts if not isinstance(c, CodeType)]]
        for part in codes_in(code)
    ]


def _first_line(node: ast.AST) -> int | None:
    """Where a function starts, as its code object counts. None for any other node."""
    if isinstance(node, ast.FunctionDef):
        return min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])
    return node.lineno if isinstance(node, ast.Lambda) else None


def _tree(node: object) -> object:
    """Unlike `ast.dump`, this leaves out empty fields, which is what new Pythons add."""
    if isinstance(node, list):
        return [_tree(part) for part in node if not _is_docstring(part)]
    if not isinstance(node, ast.AST):
        return node
    fields = {name: part for name, part in ast.iter_fields(node) if name not in _NO_EFFECT}
    filled = [[name, _tree(part)] for name, part in fields.items() if part not in (None, [])]
    return [type(node).__name__, *filled]


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
