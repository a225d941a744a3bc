"""A hash of what a function says, by which stored parameters know the function they were made for.

It covers the syntax tree, so it outlasts new comments, docstrings, annotations, line numbers and
versions of Python. Stored files hold these hashes, so what goes into them must never change.
"""

import ast
import hashlib
import linecache
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from stigmergy_env import CompiledPolicy

_NO_EFFECT = {"annotation", "returns", "decorator_list", "type_comment", "type_params", "kind"}


def function_hash(policy: CompiledPolicy) -> str:
    """Covers the policy's function, and the helpers and constants that it names."""
    return hashlib.sha256(ascii(_content(policy.function, set())).encode()).hexdigest()[:16]


def _content(value: Any, seen: set[int]) -> object:
    """The value as nested lists of plain text and numbers."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [_content(part, seen) for part in value]
    if value is None or isinstance(value, int | float | complex | str | bytes):
        return value
    # A policy holds copies of the user's functions and modules, which have no file to be run from.
    if id(value) not in seen and isinstance(value, FunctionType) and _is_copy(value.__globals__):
        seen.add(id(value))
        captured = [cell.cell_contents for cell in value.__closure__ or ()]
        data = [value.__defaults__, captured, _named(value.__globals__)]
        return [_text(value.__code__), _content(data, seen)]
    if id(value) not in seen and isinstance(value, ModuleType) and _is_copy(vars(value)):
        seen.add(id(value))
        return _content(_named(vars(value)), seen)
    return getattr(value, "__name__", type(value).__name__)


def _is_copy(namespace: dict[str, Any]) -> bool:
    return namespace.get("__spec__") is None


def _named(namespace: dict[str, Any]) -> list[tuple[str, Any]]:
    return sorted(item for item in namespace.items() if not item[0].startswith("__"))


def _text(code: CodeType) -> object:
    """The code's syntax tree; or its bytecode, if it has no file or that has been edited since."""
    linecache.checkcache(code.co_filename)
    source = "".join(linecache.getlines(code.co_filename))
    with suppress(SyntaxError):
        if code in _codes_in(compile(source, code.co_filename, "exec", dont_inherit=True)):
            nodes = ast.walk(ast.parse(source))
            return [_tree(node) for node in nodes if _first_line(node) == code.co_firstlineno]
    return [
        [part.co_code, part.co_names, [c for c in part.co_consts if not isinstance(c, CodeType)]]
        for part in _codes_in(code)
    ]


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)


def _first_line(node: ast.AST) -> int | None:
    """Where a function starts, as its code object counts. None for any other node."""
    if isinstance(node, ast.FunctionDef):
        return min(part.lineno for part in (node, *node.decorator_list))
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
