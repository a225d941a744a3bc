"""Finding what `module:name` stands for."""

import importlib
import sys
from functools import reduce
from pathlib import Path


def look_in_current_folder() -> None:
    """An installed command does not, and the user's module is often there."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def imported(module: str, attribute: str) -> object:
    """The module's attribute, which may be dotted. The module's own code may raise anything."""
    look_in_current_folder()
    return reduce(getattr, attribute.split("."), importlib.import_module(module))
