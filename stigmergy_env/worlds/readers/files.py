"""A file's bytes, unpacked if it is compressed, and never more than the limit."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

MAX_FILE_BYTES = 250_000_000

# Each kind of archive: the bytes that it starts with, and how to open it.
_ARCHIVES: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
}


def read_bytes(path: Path) -> bytes:
    _check_length(path.stat().st_size)
    with path.open("rb") as file:
        # Pipes and archives do not tell their length, so each read is bounded.
        for kind, (start, unpack) in _ARCHIVES.items():
            if re.match(start, file.peek(10)):
                try:
                    data: bytes = unpack(file).read(MAX_FILE_BYTES + 1)
                except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                    raise ValueError(
                        f"the {kind} archive is damaged ({error}): copy it again"
                    ) from None
                break
        else:
            data = file.read(MAX_FILE_BYTES + 1)
    _check_length(len(data))
    return data


def unpacked_name(path: Path) -> Path:
    """roads.csv for roads.csv.gz."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name))


def _check_length(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise ValueError(
            f"the file holds at least {n_bytes:,} bytes and the limit is {MAX_FILE_BYTES:,}: "
            "use a part of the graph"
        )
