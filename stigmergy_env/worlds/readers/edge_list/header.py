"""Which rows of an edge list are its title and header, and which columns hold the ends."""

import re
from collections import Counter
from collections.abc import Sequence
from math import isnan
from typing import NamedTuple

from stigmergy_env.worlds.readers.attributes import as_number
from stigmergy_env.worlds.readers.edge_list.columns import (
    Pair,
    are_distinct,
    are_whole,
    untitled_ends,
)
from stigmergy_env.worlds.readers.edge_list.table import Row, columns_of
from stigmergy_env.worlds.readers.edge_list.titles import (
    DOUBTFUL_ENDS,
    named_pairs,
    titled_ends,
    twin_pairs,
)
from stigmergy_env.worlds.readers.text import quoted

_PROSE = re.compile(r"to|and|\W+")  # as in the comment "source to target"
_MOST_ROWS_ABOVE = 30


class Table(NamedTuple):
    header: list[str] | None
    ends: Pair  # the columns of the two vertices
    rows: Sequence[Row]
    notes: Sequence[str] = ()


def split_header(rows: Sequence[Row], remarks: Sequence[Row]) -> Table:
    """Take the title and header off `rows`. One of `remarks`, the comments above, may be a header.

    Short of a header as plain as Source,Target, a row is never taken for either if it names a
    vertex of another row. So no edge that matters is lost, even one from "start" to "end".
    """
    for i, row in enumerate(rows[:_MOST_ROWS_ABOVE]):
        for ends in named_pairs(row.fields)[:1]:
            below = [other for other in rows[i + 1 :] if other.fields != row.fields]
            names = [row.fields[column] for column in ends]
            # Were this row an edge, then so would those of its shape above it be.
            suspects = [other.fields for other in rows[:i] if len(other.fields) == len(row.fields)]
            vertices = {name for other in below for name in other.fields[: max(ends) + 1]}
            if tuple(map(str.lower, names)) in DOUBTFUL_ENDS and vertices.intersection(names):
                return _under_unknown_titles(rows, remarks)
            vertices.update(names)
            if all(map(vertices.isdisjoint, suspects)):
                return _titled(_over_row_names(row, below) or row, below)
    return _under_unknown_titles(rows, remarks)


def _under_unknown_titles(rows: Sequence[Row], remarks: Sequence[Row]) -> Table:
    seen = Counter(name for row in rows for name in _names(row))
    first = 0
    while first < min(len(rows) - 1, _MOST_ROWS_ABOVE) and _stands_apart(rows[first], seen):
        first += 1
    body = rows[first:]
    width = len(body[0].fields) if body else 0
    if first and width > 2:
        above = rows[first - 1]
        if len(above.fields) == width:
            return _titled(above, body)
        is_header = above.opening == '"' or twin_pairs(above.fields)
        if is_header and (header := _over_row_names(above, body)):
            return _titled(header, body)
    for remark in reversed(remarks):
        if len(remark.fields) == width and _is_header(remark.fields):
            return _titled(remark, body)
    if body and named_pairs(body[0].fields[:2]):
        doubt = (
            f"line {body[0].line} looks like a header but names a vertex, so it is read as an edge"
        )
        return Table(None, (0, 1), body, [doubt])
    return Table(None, (0, 1), body)


def _titled(header: Row, body: Sequence[Row]) -> Table:
    titles = header.fields
    if len(titles) == 2 or not body:
        return Table(titles, next(iter(named_pairs(titles)), (0, 1)), body)
    try:
        ends, is_sure = titled_ends(titles, columns_of(body, len(titles)))
    except ValueError as error:
        raise ValueError(f"line {header.line}: {error}") from None
    taken = " and ".join(quoted(titles[column]) for column in ends)
    notes = [] if is_sure else [f"the columns {taken} were taken as the edges' ends"]
    return Table(titles, ends, body, notes)


def _over_row_names(header: Row, body: Sequence[Row]) -> Row | None:
    """The header with a title for the row names, if R or pandas wrote those and gave them none."""
    width = len(header.fields) + 1
    if width < 3 or {len(row.fields) for row in body} != {width}:
        return None
    columns = columns_of(body, width)
    if not are_distinct(columns[0]):
        return None
    is_quoted = all(row.opening == '"' for row in (header, *body))
    if is_quoted or (are_whole(columns[0]) and untitled_ends(columns, expect_ids=True) == (1, 2)):
        return header._replace(fields=["", *header.fields])
    return None


def _is_header(words: Sequence[str]) -> bool:
    """Whether a comment's words are the titles of columns."""
    pairs = named_pairs(words) or twin_pairs(words)
    return bool(pairs) and not any(map(_PROSE.fullmatch, words[min(pairs[0]) + 1 : max(pairs[0])]))


def _names(row: Row) -> set[str]:
    """A row's fields, short of anything that may be a comment."""
    return {field.partition(" #")[0].rstrip() for field in row.fields if field}


def _stands_apart(row: Row, seen: Counter[str]) -> bool:
    """Whether a row is text that shares nothing with the others, and so no edge that matters."""
    if len(row.fields) == 1:  # a title, unless it is an edge typed with another separator
        words = re.split(r"[\s,;|]+", row.fields[0])
        return len(words) != 2 or not any(word in seen for word in words)
    if not row.fields[0] and len(row.fields) > 2:  # pandas leaves its index without a title
        return all(seen[field] == 1 or field.isdigit() for field in row.fields[1:])
    numbers = [not isnan(as_number(field)) for field in row.fields]
    is_edge = all(numbers[:2]) or not row.fields[0] or (len(numbers) == 3 and numbers[2])
    return not is_edge and all(seen[name] == 1 for name in _names(row))
