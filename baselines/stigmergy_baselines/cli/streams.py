"""Printing to streams that lack some characters, as a redirected one does on Windows."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_SPELLED_OUT = "stigmergy-spelled-out"
_SIGNS = {"·": "*", "×": "x", "−": "-", "≥": ">=", "≤": "<="}


@contextmanager
def printing_anything(spell_out: bool) -> Iterator[None]:
    r"""What a stream lacks becomes an escape such as \u0141, which keeps names apart.

    With `spell_out`, for prose, a Greek letter becomes its name.
    """
    with ExitStack() as stack:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stack.callback(_restore, stream, stream.errors)
                stream.reconfigure(errors=_SPELLED_OUT if spell_out else "backslashreplace")
        yield


def _restore(stream: io.TextIOWrapper, errors: str | None) -> None:
    with suppress(OSError, ValueError):  # it flushes, and the pipe may be closed
        stream.reconfigure(errors=errors)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    _, is_greek, letter = unicodedata.name(character, "").partition("GREEK SMALL LETTER ")
    name = letter.lower().replace("lamda", "lambda")  # as Unicode spells it
    return name if is_greek else _SIGNS.get(character, ascii(character)[1:-1]), error.start + 1


codecs.register_error(_SPELLED_OUT, _spell_out)
