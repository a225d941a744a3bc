"""From a file's bytes to text with plain newlines, whatever program saved it."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress

from stigmergy_env import limits

HEAD = 100_000  # characters that a format must show itself in
_MEMORY_PER_BYTE = 55  # of terse GraphML once it is parsed; an edge list takes less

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


def text_of(data: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    limits.require_memory(_MEMORY_PER_BYTE * len(data), "reading it", "use a part of the graph")
    text, notes = _decoded(data)
    if "\0" in text:
        raise ValueError(
            "this is not a text file: unpack it, or save it as CSV, GraphML, PNG or .npy"
        )
    return tidied(text), notes


def head_of(data: bytes) -> str:
    """The start of a file as text, even if it is none."""
    return tidied(data[:HEAD].decode(_wide_encoding(data) or "utf-8", "replace"))


def tidied(text: str) -> str:
    # Joined files carry byte-order marks inside, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", _CODE_FENCE.sub("", text) if "```" in text else text)


def lines_of(text: str) -> Iterator[str]:
    """The lines, split off a block at a time, so that they are never all in memory."""
    start = 0
    while (stop := text.find("\n", start + HEAD)) >= 0:
        yield from text[start:stop].split("\n")
        start = stop + 1
    yield from text[start:].split("\n")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """(number from 1, line) for each line that is not blank, without the space around it."""
    for number, line in enumerate(lines_of(text), start=1):
        if stripped := line.strip():
            yield number, stripped


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def quoted(line: str) -> str:
    """A piece of a file, short enough for an error message."""
    return repr(line if len(line) <= 60 else line[:57] + "...")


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
