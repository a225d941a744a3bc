"""Writing files so that a crash or Ctrl-C never leaves half of one."""

import os
import shutil
import uuid
from pathlib import Path


def write_atomically(path: str | Path, data: bytes) -> None:
    """Replace the file by `data`, or leave it as it was. A link to it stays a link."""
    if _is_stream(Path(path)):
        Path(path).write_bytes(data)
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
    if _is_stream(path):
        return
    try:
        if path.is_dir():
            raise ValueError(f"{name} {str(path)!r} is a folder: give the name of a file")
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


def _is_stream(path: Path) -> bool:
    """Whether it is a pipe or a device such as /dev/stdout, which must not be replaced."""
    return path.is_fifo() or path.is_char_device()
