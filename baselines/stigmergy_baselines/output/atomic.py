"""Writing files so that a crash or Ctrl-C never leaves half of one."""

import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_DESCRIPTOR = re.compile(r"/(?:dev|proc/(\d+)(?:/task/\d+)?)/fd/(\d+)")  # its process and number
_MOST_LINKS = 40  # as in Linux, so that a loop of links ends


def write_atomically(path: str | Path, data: bytes) -> None:
    """Replace the file by `data`, or leave it as it was. A link to it stays a link.

    A pipe, a device, or a file that this process was given to write to, is added to instead.
    """
    if _is_stream(Path(path)):
        _add_to(Path(path), data)
        return
    target = Path(path).resolve()
    draft = _draft_beside(target)
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:  # name the user's file, not the draft
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def require_writable(name: str, path: Path) -> None:
    """Refuse, before the long work, a path that `write_atomically` would fail on after it."""
    try:
        if path.is_dir():
            raise ValueError(f"{name} {str(path)!r} is a folder: give the name of a file")
        if (descriptor := _descriptor_of(path)) is not None:
            os.write(descriptor, b"")
        if _is_stream(path):
            return
        draft = _draft_beside(path.resolve())
        draft.touch()
        draft.unlink()
    except OSError as error:
        raise ValueError(
            f"{name} {str(path)!r} cannot be written ({error.strerror}): give a file in a folder "
            "that exists and that you may write to"
        ) from None


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex}.draft")


def _add_to(path: Path, data: bytes) -> None:
    """Through our own descriptor if there is one, so that the data follows what was printed."""
    descriptor = _descriptor_of(path)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):  # it is closed, or there is none
            stream.flush()
    with path.open("ab") if descriptor is None else os.fdopen(os.dup(descriptor), "wb") as file:
        file.write(data)


def _is_stream(path: Path) -> bool:
    """Whether it must not be replaced. After `>> log`, /dev/stdout looks like any other file."""
    is_special = path.exists() and not (path.is_file() or path.is_dir())
    is_open_somewhere = any(_DESCRIPTOR.fullmatch(name) for name in _names_of(path))
    return is_special or is_open_somewhere or _descriptor_of(path) is not None


def _descriptor_of(path: Path) -> int | None:
    """Ours that the path names, as /dev/fd/3 does, or 1 or 2 if it is the file that they go to."""
    for name in _names_of(path):
        if (match := _DESCRIPTOR.fullmatch(name)) and match[1] in (None, str(os.getpid())):
            return int(match[2])
    for descriptor in (1, 2):
        with suppress(OSError):
            if path.is_file() and os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def _names_of(path: Path) -> Iterator[str]:
    """The path, and each that its links lead to."""
    for _ in range(_MOST_LINKS):
        path = path.parent.resolve() / path.name
        yield path.as_posix()
        if not path.is_symlink():
            return
        path = path.parent / path.readlink()
