"""Which rows of an edge list are its title and header."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, takewhile

import numpy as np

from stigmergy_env.worlds.readers.tables.columns import (
    Pair,
    are_distinct,
    is_value,
    may_follow_row_numbers,
)
from stigmergy_env.worlds.readers.tables.rows import Row, Rows
from stigmergy_env.worlds.readers.tables.splitting import rows_of
from stigmergy_env.worlds.readers.tables.titles import DOUBTFUL_ENDS, named_pairs, twin_pairs
from stigmergy_env.worlds.readers.text import is_comment, lines_of

_PROSE = re.compile(r"to|and|\W+")  # as in the comment "source to target"
_REMARK_MARKS = re.compile(r"""^[\s#%/]*((?i:columns|fields|format): *)?|["']""")
_MOST_ROWS_ABOVE = 30


@dataclass
class Listing:
    """Rows that may be edges, and what the steps of the reader have found out about them."""

    text: str
    delimiter: str
    rows: Rows
    header: Sequence[str] = ()
    header_line: int = 0
    ends: Pair = (0, 1)
    notes: list[str] = field(default_factory=list)


def split_header(rows: Rows, text: str, delimiter: str) -> Listing:
    """Take the title and the header off `rows`. A comment above them may be the header."""
    header, body = _named_header(rows) or _unshared_header(rows)
    if body and not header:
        above = (line.strip() for line in islice(lines_of(text), rows[0].line - 1))
        remarks = [_REMARK_MARKS.sub("", line) if is_comment(line) else "" for line in above]
        for remark in map(Row._make, rows_of(remarks, delimiter)):
            if len(remark.fields) == body.widths[0] and _are_titles(remark.fields):
                header = remark
    return Listing(text, delimiter, body, *((header.fields, header.line) if header else ()))


def _named_header(rows: Rows) -> tuple[Row, Rows] | None:
    """A row with titles such as source and target, and the rows below it.

    A row that names a vertex of another row is kept as an edge, even one from "start" to "end",
    unless it is a header as plain as Source,Target.
    """
    top = list(islice(rows, _MOST_ROWS_ABOVE))
    for i, row in enumerate(top):
        for ends in named_pairs(row.fields)[:1]:
            below = rows.only(np.s_[i + 1 :])
            # Files that were joined repeat their header.
            columns = range(len(row.fields))
            below = below.only((below.codes(columns) != rows.codes(columns)[i]).any(axis=1))
            names, vertices = [row.fields[end] for end in ends], {*below.tally(0, max(ends) + 1)}
            if tuple(map(str.lower, names)) in DOUBTFUL_ENDS and vertices.intersection(names):
                return None
            # A header has no edges above it: no row of its width that names a vertex.
            above = [other.fields for other in top[:i] if len(other.fields) == len(row.fields)]
            if all(map(vertices.union(names).isdisjoint, above)):
                return _over_row_names(row, below) or row, below
    return None


def _unshared_header(rows: Rows) -> tuple[Row | None, Rows]:
    """Rows at the top that share no name with others are titles. The last may be a header."""
    top = list(islice(rows, max(0, min(len(rows) - 1, _MOST_ROWS_ABOVE))))
    if not top or _is_numeric_edge(top[0]):
        return None, rows
    seen = rows.tally()
    for name in [name for name in seen if " #" in name]:
        seen[_uncommented(name)] += seen[name]
    titles = list(takewhile(lambda row: _stands_apart(row, seen), top))
    body = rows.only(np.s_[len(titles) :])
    if not titles or body.widths[0] < 3:
        return None, body
    if len((last := titles[-1]).fields) == body.widths[0]:
        return last, body
    is_header = last.opening == '"' or twin_pairs(last.fields)
    return _over_row_names(last, body) if is_header else None, body


def _over_row_names(header: Row, body: Rows) -> Row | None:
    """The header with a title for the row names, if R or pandas wrote those and gave them none."""
    width = len(header.fields) + 1
    if width < 3 or not body or (body.widths != width).any():
        return None
    columns = body.columns(range(3))
    is_quoted = header.opening == '"' and body.open_with('"').all()
    if are_distinct(columns[0]) and (is_quoted or may_follow_row_numbers(*columns)):
        return header._replace(fields=["", *header.fields])
    return None


def _are_titles(words: Sequence[str]) -> bool:
    pairs = named_pairs(words) or twin_pairs(words)
    return bool(pairs) and not any(map(_PROSE.fullmatch, words[min(pairs[0]) + 1 : max(pairs[0])]))


def _is_numeric_edge(row: Row) -> bool:
    """Whether a row reads "1 2" or "a b 3"."""
    numbers = [is_value(field) and field[0] != "{" for field in row.fields]
    return numbers[:2] == [True, True] or (numbers[2:] == [True] and bool(row.fields[0]))


def _uncommented(name: str) -> str:
    return name.partition(" #")[0].rstrip()


def _stands_apart(row: Row, seen: Counter[str]) -> bool:
    if len(row.fields) == 1:  # a title, unless it is an edge typed with another separator
        words = re.split(r"[\s,;|]+", row.fields[0])
        return len(words) != 2 or not any(seen[word] for word in words if word)
    own = Counter(map(_uncommented, filter(None, row.fields)))
    shared = [name for name in own if seen[name] != own[name]]
    if not row.fields[0]:  # pandas leaves its index without a title, and numbers its columns
        return len(row.fields) > 2 and all(map(str.isdigit, shared))
    return not shared and not _is_numeric_edge(row)
