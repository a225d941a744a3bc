"""Finding what `module:name` stands for, and the name by which a script can be found."""

import importlib
import linecache
import re
import sys
from functools import reduce
from pathlib import Path

_GUARD = re.compile(r"^if __name__ == .__main__.:", re.MULTILINE)


def look_in_current_folder() -> None:
    """An installed command does not, and the user's module is often there."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def imported(module: str, attribute: str) -> object:
    """The module's attribute, which may be dotted. The module's own code may raise anything."""
    look_in_current_folder()
    return reduce(getattr, attribute.split("."), importlib.import_module(module))


def importable_name(module: str) -> str:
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
