"""Where code comes from: the user's own modules, or installed ones."""

import hashlib
import importlib.util
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import ModuleType

OWN_PACKAGES = ("stigmergy_env", "stigmergy_baselines")

_NOT_THE_USERS = {*OWN_PACKAGES, *sys.stdlib_module_names, "__main__", "__mp_main__"}
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


def package_of(module: str | None) -> str:
    return str(module).partition(".")[0]


def is_library(module: str | None) -> bool:
    package = package_of(module)
    return (
        package in OWN_PACKAGES
        or package in sys.stdlib_module_names
        or bool(installed_file(module))
    )


def installed_file(module: str | None) -> Path | None:
    """The file of a module that another distribution than ours has installed."""
    file = _file_of(sys.modules.get(str(module)))
    if not _is_installed(file) or package_of(module) in OWN_PACKAGES:
        return None
    return Path(file)


def users_modules(names: Iterable[str]) -> dict[str, ModuleType]:
    """Those of the loaded modules that are the user's own, and plain Python.

    A package with compiled parts can be neither copied nor imported twice, so it is left out.
    """
    found, compiled = {}, set()
    for name in names:
        if package_of(name) in _NOT_THE_USERS or not (file := _file_of(sys.modules.get(name))):
            continue
        if not file.endswith(".py"):
            compiled.add(package_of(name))
        elif not (_is_installed(file) or file.startswith(_STANDARD_LIBRARY)):
            found[name] = sys.modules[name]
    return {name: module for name, module in found.items() if package_of(name) not in compiled}


def module_hash(name: str) -> str | None:
    """Of the module's file as it is now. None if this process has no such module."""
    try:
        file = _file_of(sys.modules.get(name)) or importlib.util.find_spec(name).origin  # type: ignore[union-attr]
        return _hash_of([Path(str(file))])
    except (ImportError, AttributeError, ValueError, OSError):
        return None


@cache
def package_hash(package: str) -> str:
    """Of its Python files when this process first asked: an upgrade changes no loaded code."""
    file = Path(_file_of(importlib.import_module(package)))
    files = file.parent.rglob("*.py") if file.name == "__init__.py" else [file]
    return _hash_of(each for each in files if each.is_file())


def _hash_of(files: Iterable[Path]) -> str:
    texts = sorted(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return hashlib.sha256(b"\0".join(texts)).hexdigest()


def _file_of(module: object) -> str:
    file = getattr(module, "__dict__", {}).get("__file__")  # getattr could wake a lazy module
    return file if isinstance(file, str) else ""


def _is_installed(file: str) -> bool:
    return "-packages" in file and bool({"site-packages", "dist-packages"} & set(Path(file).parts))
