"""From a file's bytes to text with plain newlines, whatever program saved it."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from stigmergy_env import limits

MAX_FILE_BYTES = 250_000_000
_MEMORY_PER_BYTE = 25  # a parsed document takes far more room than its text

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)  # round text that was pasted from Markdown
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w-]+)""")
_COMMENT = re.compile(r"#|%|//")


def read_text(path: Path) -> tuple[str, list[str]]:
    """The text of a file, which may be gzipped, and a note if its encoding had to be guessed."""
    text, notes = _decoded(_read_bytes(path))
    if "\0" in text:
        raise ValueError("this is not a text file: unpack it, or save it as CSV or GraphML")
    # Joined files carry byte-order marks inside, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", _CODE_FENCE.sub("", text)), notes


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """(number from 1, line) for each line that is not blank, without the space around it."""
    for number, line in enumerate(io.StringIO(text), start=1):
        if stripped := line.strip():
            yield number, stripped


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def quoted(line: str) -> str:
    """A piece of a file, short enough for an error message."""
    return repr(line if len(line) <= 60 else line[:57] + "...")


def _read_bytes(path: Path) -> bytes:
    _check_length(path.stat().st_size)
    with path.open("rb") as file:
        # Pipes and archives do not tell their length, so the read itself is bounded.
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        try:
            data = stream.read(MAX_FILE_BYTES + 1)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip archive is damaged ({error}): copy it again") from None
    _check_length(len(data))
    return data


def _check_length(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise ValueError(
            f"the file holds at least {n_bytes:,} bytes and the limit is {MAX_FILE_BYTES:,}: "
            "use a part of the graph"
        )
    limits.require_memory(_MEMORY_PER_BYTE * n_bytes, "reading it", "use a part of the graph")


def _decoded(data: bytes) -> tuple[str, list[str]]:
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide), []
        except UnicodeDecodeError as error:
            raise ValueError(
                f"byte {error.start:,} is not valid {wide.upper()}: save the file as UTF-8 text"
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    declared = _DECLARED.match(data)
    # UTF-8 goes first, since editors keep an old declaration and little else is valid UTF-8.
    for encoding in ["utf-8", *([declared[1].decode()] if declared else [])]:
        with suppress(UnicodeError, LookupError):
            return data.decode(encoding), []
    note = "it is not UTF-8 and was read as Windows-1252: if names look wrong, save it as UTF-8"
    # Byte by byte, so that a name is the same in both parts of a file joined from the two.
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), [note]


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
