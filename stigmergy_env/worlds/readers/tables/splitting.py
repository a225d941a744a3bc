"""Rows of fields from text split by commas, semicolons, bars, tabs or spaces."""

import re
from collections.abc import Iterable, Iterator

from stigmergy_env.worlds.readers.text import lines_of, quoted

SPACES = " "

# "# text" is a comment. "#text" may be a name, so such a line stays a row and is judged later.
COMMENT = re.compile(r"\s*(#(?![^\s#])|%(?![^\s%]+[,;\t])|//)")
QUOTED = re.compile(r""""(?:[^"]|"")*+"|'(?:[^']|'')*+'""")
# networkx puts no quotes round tuples and dictionaries, whatever they hold.
_WHOLE = rf"{QUOTED.pattern}|\([^()]*+\)|\{{[^{{}}]*+\}}"
_WORD = re.compile(rf"(?:{_WHOLE}|\{{.*+)(?!\S)|\S+")
_SPECIAL = re.compile(r"""["'({#%/-]""")  # a line without these is split at every delimiter
_RULE = re.compile(r"\s*\|?( *:?-{3,}:? *\|?)++\s*")  # under a header, as in Markdown
_TUPLE = re.compile(r"\s*\[?[(\[]([^()\[\]]*,[^()\[\]]*)[)\]][,\]]?\s*")


def bare_lines(text: str) -> Iterator[str]:
    """The lines. If all are pairs such as Python prints, "(a, b),", they lose their brackets."""
    content = (line for line in lines_of(text) if line.strip("[] \t") and not COMMENT.match(line))
    if all(map(_TUPLE.fullmatch, content)):
        return (_TUPLE.sub(r"\1", line).strip("[]") for line in lines_of(text))
    return lines_of(text)


def rows_of(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str], str]]:
    """The parts of a Row for each line that is no comment, without its empty last fields."""
    numbered, is_spaced = enumerate(lines, start=1), delimiter == SPACES
    for number, line in numbered:
        if not _SPECIAL.search(line):
            opening = " "
            fields = line.split() if is_spaced else [*map(str.strip, line.split(delimiter))]
        elif COMMENT.match(line) or _RULE.fullmatch(line):
            continue
        else:
            opening = first if (first := line.lstrip()[0]) in '"#' else " "
            fields = split_line(number, line, delimiter, numbered)
        while fields and not fields[-1]:
            fields.pop()
        if fields:
            yield number, fields, opening


def split_line(
    number: int, line: str, delimiter: str, following: Iterable[tuple[int, str]] = ()
) -> list[str]:
    """A line's fields. A quote that it leaves open runs on into the `following` lines."""
    fields = _words(line) if delimiter == SPACES else _fields(line, delimiter)
    # An apostrophe may start a name, unless it quotes another field.
    quotes = ('"', *(field[0] for field in fields if QUOTED.fullmatch(field)))
    is_open = any(field.startswith(quotes) and not QUOTED.fullmatch(field) for field in fields)
    if not is_open or line.lstrip().startswith("#"):
        return list(map(_unquoted, fields))
    if delimiter == SPACES:
        raise ValueError(f"line {number}: a quote in {quoted(line)} is not closed: close it")
    whole = [line]
    for _, more in following:
        whole.append(more)
        if more.count('"') % 2:
            return split_line(number, "\n".join(whole), delimiter)
    raise ValueError(
        f"line {number}: the quotes in {quoted(line)} do not enclose whole fields: close them, and "
        "double any quote inside a name"
    )


def _words(line: str) -> list[str]:
    """The words before any comment. The first two may be names that start with #."""
    words = _WORD.findall(line)
    marks = (i for i, word in enumerate(words) if word == "#" or (word[0] == "#" and i >= 2))
    return words[: next(marks, None)]


def _fields(line: str, delimiter: str) -> list[str]:
    """Each field as it is written, but for a comment after a closing quote."""
    whole = rf""" *+({_WHOLE})(?:(?<=["']) ++#[^"']*+$| *+(?:[{delimiter}]|$))"""
    found = re.findall(rf"{whole}|([^{delimiter}]*+)(?:[{delimiter}]|$)", line)
    fields = [whole or plain.strip() for whole, plain in found]
    return fields if line.endswith(delimiter) else fields[:-1]  # the line's end matches twice


def _unquoted(field: str) -> str:
    if len(field) > 1 and field[0] == field[-1] and field[0] in "\"'":
        return field[1:-1].replace(field[0] * 2, field[0]).strip()
    return field
