"""Rows of fields from text split by commas, semicolons, bars, tabs or spaces."""

import re
from collections.abc import Iterable, Iterator

from stigmergy_env.worlds.readers.text import lines_of, quoted

SPACES = " "
DOUBLE_QUOTES, BOTH_QUOTES = '"', "\"'"  # which of them enclose fields

# "# text" is a comment. "#text" may be a name, so such a line stays a row and is judged later.
COMMENT = re.compile(r"\s*(#(?![^\s#])|%(?![^\s%]+[,;\t])|//)")
_IN_QUOTES = {mark: f"{mark}(?:[^{mark}]|{mark}{mark})*+{mark}" for mark in BOTH_QUOTES}
QUOTED = re.compile("|".join(_IN_QUOTES.values()))
# A field that no delimiter splits. networkx puts no quotes round tuples and dictionaries.
_WHOLE = {
    quotes: "|".join([*map(_IN_QUOTES.__getitem__, quotes), r"\([^()]*+\)", r"\{[^{}]*+\}"])
    for quotes in (DOUBLE_QUOTES, BOTH_QUOTES)
}
_SPECIAL = re.compile(r"""["'({#%/-]""")  # a line without these is split at every delimiter
_RULE = re.compile(r"\s*\|?( *:?-{3,}:? *\|?)++\s*")  # under a header, as in Markdown
_TUPLE = re.compile(r"\s*\[?[(\[]([^()\[\]]*,[^()\[\]]*)[)\]][,\]]?\s*")


def bare_lines(text: str) -> Iterator[str]:
    """The lines. If all are pairs such as Python prints, "(a, b),", they lose their brackets."""
    content = (line for line in lines_of(text) if line.strip("[] \t") and not COMMENT.match(line))
    if all(map(_TUPLE.fullmatch, content)):
        return (_TUPLE.sub(r"\1", line).strip("[]") for line in lines_of(text))
    return lines_of(text)


def quotes_of(text: str, delimiter: str) -> str:
    """BOTH_QUOTES, unless what looks like one field in single quotes is names with apostrophes.

    In `'Ayn,Qal'` that shows where `'Ayn` or `Qal'` is a field of another line.
    """
    fields = {
        field
        for line in (bare_lines(text) if "'" in text else ())
        if "'" in line and not COMMENT.match(line)
        for field in _as_written(line, delimiter, BOTH_QUOTES)
    }
    names = {_unquoted(field, DOUBLE_QUOTES) for field in fields}
    for field in fields:
        if field.startswith("'") and QUOTED.fullmatch(field):
            first, *others = _as_written(field, delimiter, DOUBLE_QUOTES)
            if others and not names.isdisjoint({first, others[-1]}):
                return DOUBLE_QUOTES
    return BOTH_QUOTES


def rows_of(
    lines: Iterable[str], delimiter: str, quotes: str = BOTH_QUOTES
) -> Iterator[tuple[int, list[str], str]]:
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
            fields = split_line(number, line, delimiter, quotes, numbered)
        while fields and not fields[-1]:
            fields.pop()
        if fields:
            yield number, fields, opening


def split_line(
    number: int, line: str, delimiter: str, quotes: str, following: Iterable[tuple[int, str]] = ()
) -> list[str]:
    """A line's fields. A quote that it leaves open runs on into the `following` lines."""
    fields = _as_written(line, delimiter, quotes)
    # An apostrophe may start a name, unless it quotes another field.
    in_use = (
        '"',
        *(field[0] for field in fields if field[:1] in quotes and QUOTED.fullmatch(field)),
    )
    is_open = any(field.startswith(in_use) and not QUOTED.fullmatch(field) for field in fields)
    if not is_open or line.lstrip().startswith("#"):
        return [_unquoted(field, quotes) for field in fields]
    if delimiter == SPACES:
        raise ValueError(f"line {number}: a quote in {quoted(line)} is not closed: close it")
    whole = [line]
    for _, more in following:
        whole.append(more)
        if more.count('"') % 2:
            return split_line(number, "\n".join(whole), delimiter, quotes)
    raise ValueError(
        f"line {number}: the quotes in {quoted(line)} do not enclose whole fields: close them, and "
        "double any quote inside a name"
    )


def _as_written(line: str, delimiter: str, quotes: str) -> list[str]:
    return _words(line, quotes) if delimiter == SPACES else _fields(line, delimiter, quotes)


def _words(line: str, quotes: str) -> list[str]:
    """The words before any comment. The first two may be names that start with #."""
    words = re.findall(rf"(?:{_WHOLE[quotes]}|\{{.*+)(?!\S)|\S+", line)
    marks = (i for i, word in enumerate(words) if word == "#" or (word[0] == "#" and i >= 2))
    return words[: next(marks, None)]


def _fields(line: str, delimiter: str, quotes: str) -> list[str]:
    """Each field as it is written, but for a comment after a closing quote."""
    whole = rf""" *+({_WHOLE[quotes]})(?:(?<=["']) ++#[^"']*+$| *+(?:[{delimiter}]|$))"""
    found = re.findall(rf"{whole}|([^{delimiter}]*+)(?:[{delimiter}]|$)", line)
    fields = [whole or plain.strip() for whole, plain in found]
    return fields if line.endswith(delimiter) else fields[:-1]  # the line's end matches twice


def _unquoted(field: str, quotes: str) -> str:
    if len(field) > 1 and field[0] == field[-1] and field[0] in quotes:
        return field[1:-1].replace(field[0] * 2, field[0]).strip()
    return field
