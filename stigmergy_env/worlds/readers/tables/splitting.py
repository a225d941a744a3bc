"""Rows of fields from text split by commas, semicolons, bars, tabs or spaces."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from stigmergy_env.worlds.readers.tables.rows import Batch, Row, Rows, batches_of
from stigmergy_env.worlds.readers.text import lines_of, quoted

SPACES = " "

# "# text" is a comment. "#text" may be a name, so such a line stays a row and is judged later.
COMMENT = re.compile(r"\s*(#(?![^\s#])|%(?![^\s%]+[,;\t])|//)")
QUOTED = r""""(?:[^"]|"")*+"|'[^']*+'"""
_GROUPING = re.compile(r"""["'({#]""")  # a line without these is split at every delimiter
_SPECIAL = ('"', "'", "(", "{", "[", "]", "#", "%", "//", "---")  # all that rows_of looks for
_PLAIN_LINES = 500
_WORDS = re.compile(rf"({QUOTED}|\([^()]*+\)|\{{.*+)(?!\S)|\S+")
# networkx puts no quotes round tuples and dictionaries, whatever commas they hold.
_GROUP = r" *(?:\([^()]*+\)|\{[^{}]*+\}) *(?=,|$)"
_BRACKETED = re.compile(rf"(?:^|,){_GROUP}")
_FIELDS = re.compile(rf"({_GROUP}|[^,]*+)(?:,|$)")
_RULE = re.compile(r"\s*\|?( *:?-{3,}:? *\|?)++\s*")  # under a header, as in Markdown
_TUPLE = re.compile(r"\s*\[?[(\[]([^()\[\]]*,[^()\[\]]*)[)\]][,\]]?\s*")


def split_text(text: str, delimiter: str) -> Rows:
    """The rows that `rows_of` gives, but quickly below the last quote, bracket or comment."""
    last_special = max(map(text.rfind, _SPECIAL))
    n_special = text.count("\n", 0, last_special + 1) + 1
    lines = bare_lines(text)
    top = batches_of(rows_of(islice(lines, n_special), delimiter))
    return Rows.of_batches(chain(top, _plain_batches(lines, delimiter, n_special + 1)))


def _plain_batches(lines: Iterator[str], delimiter: str, number: int) -> Iterator[Batch]:
    separator = None if delimiter == SPACES else delimiter
    while some := list(islice(lines, _PLAIN_LINES)):
        rows = [line.split(separator) for line in some]
        fields, widths = list(map(str.strip, chain(*rows))), list(map(len, rows))
        if all(fields) and all(widths):
            yield range(number, number + len(some)), widths, " " * len(some), fields
        else:
            yield from batches_of(rows_of(some, delimiter, number))
        number += len(some)


def bare_lines(text: str) -> Iterator[str]:
    """The lines. If all are pairs such as Python prints, "(a, b),", they lose their brackets."""
    content = (line for line in lines_of(text) if line.strip("[] \t") and not COMMENT.match(line))
    if not all(map(_TUPLE.fullmatch, content)):
        return lines_of(text)
    return (
        found[1] if (found := _TUPLE.fullmatch(line)) else line.strip("[]")
        for line in lines_of(text)
    )


def rows_of(lines: Iterable[str], delimiter: str, first_number: int = 1) -> Iterator[Row]:
    """Each row that is not a comment and not empty, without its empty last fields."""
    numbered = enumerate(lines, start=first_number)
    for number, line in numbered:
        opening = line.lstrip()[:1]
        if (opening in "#%/" and COMMENT.match(line)) or ("---" in line and _RULE.fullmatch(line)):
            continue
        fields = split_line(number, line, delimiter, numbered)
        while fields and not fields[-1]:
            fields.pop()
        if fields:
            yield Row(number, fields, opening if opening in '"#' else " ")


def split_line(
    number: int, line: str, delimiter: str, following: Iterable[tuple[int, str]] = ()
) -> list[str]:
    """A line's fields. A quote that it leaves open runs on into the `following` lines."""
    if not _GROUPING.search(line):
        return line.split() if delimiter == SPACES else _plain_fields(line, delimiter)
    is_hashed = line.lstrip().startswith("#")
    if delimiter == SPACES:
        return _words(number, line, is_hashed)
    if delimiter == "," and '"' not in line and _BRACKETED.search(line):
        return [_unquoted(field.strip()) for field in _FIELDS.findall(line)]
    if '"' in line or "'" in line:
        return _quoted_fields(number, line, () if is_hashed else following, delimiter)
    return _plain_fields(line, delimiter)


def _plain_fields(line: str, delimiter: str) -> list[str]:
    return [*map(str.strip, line.split(delimiter))]


def _words(number: int, line: str, hashed: bool) -> list[str]:
    words: list[str] = []
    for word in _WORDS.finditer(line):
        if word[0] == "#" or (word[0].startswith("#") and len(words) >= 2):
            break
        if word[0].startswith('"') and not word[1] and not hashed:
            raise ValueError(f"line {number}: a quote in {quoted(line)} is not closed: close it")
        words.append(_unquoted(word[0]))
    return words


def _unquoted(word: str) -> str:
    if len(word) > 1 and word[0] == word[-1] and word[0] in "\"'":
        return word[1:-1].replace(word[0] * 2, word[0]).strip()
    return word


def _quoted_fields(
    number: int, line: str, following: Iterable[tuple[int, str]], delimiter: str
) -> list[str]:
    """The fields of one row, which takes further lines if a quoted field runs on."""
    edge = re.escape(delimiter)
    single = '"' not in line and re.search(rf"(^|{edge}) *'[^']*+' *({edge}|$)", line)
    quote = "'" if single else '"'
    # The csv module allows no space and no comment after a closing quote.
    padding = re.compile(rf"(?<={quote})( ++(?={edge}|$)| ++#[^{quote}]*+$)")

    def pieces() -> Iterator[str]:
        yield padding.sub("", line) + "\n"
        for _, more in following:
            yield padding.sub("", more) + "\n"

    reader = csv.reader(
        pieces(), delimiter=delimiter, quotechar=quote, skipinitialspace=True, strict=True
    )
    try:
        return [field.strip() for field in next(reader)]
    except csv.Error:
        raise ValueError(
            f"line {number}: the quotes in {quoted(line)} do not enclose whole fields: close "
            "them, and double any quote inside a name"
        ) from None
