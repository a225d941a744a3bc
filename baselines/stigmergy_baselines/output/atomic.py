"""Writing files so that a crash or Ctrl-C never leaves half of one."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path


def write_atomically(path: str | Path, data: bytes) -> None:
    """Replace the file by `data`, or leave it as it was. A link to it stays a link.

    A pipe, a device, or a file that this process was given to write to, is added to instead.
    """
    path = Path(path)
    if (stream := _stream_at(path)) is not None:
        print(end="", flush=True)  # so that the data follows what was printed
        with open(stream, "ab", closefd=stream is path) as file:
            file.write(data)
        return
    target = path.resolve()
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
        stream = _stream_at(path)
        if isinstance(stream, int):
            os.write(stream, b"")
        elif stream is None:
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


def _stream_at(path: Path) -> int | Path | None:
    """The descriptor, pipe or device that the path stands for. None if it may be replaced."""
    if path.name.isdecimal() and path.parent.resolve() == Path("/dev/fd").resolve():
        return int(path.name)
    for descriptor in (1, 2):  # after `>> log`, /dev/stdout looks like any other file
        with suppress(OSError):
            if path.is_file() and os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return path if path.exists() and not (path.is_file() or path.is_dir()) else None
