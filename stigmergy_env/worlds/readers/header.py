"""Which rows of an edge list are its title and header, and which columns hold the ends."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import product
from math import isnan
from typing import NamedTuple

from stigmergy_env.worlds.readers.attributes import as_number, is_weight
from stigmergy_env.worlds.readers.table import Row
from stigmergy_env.worlds.readers.text import quoted

# Pairs of titles that could as well be the names of two vertices.
_DOUBTFUL_ENDS = (
    ("u", "v"),
    ("node1", "node2"),
    ("init", "term"),
    ("tail", "head"),
    ("parent", "child"),
    ("start", "end"),
)
_ENDS = (
    ("from", "to"),
    *product(("source", "src", "origin"), ("target", "tgt", "trg", "destination", "dest", "dst")),
    *_DOUBTFUL_ENDS,
)
_FILLER = re.compile(r"[\W_]|node|vertex|station|stop|name|id$")
_NOT_AN_END = re.compile(r"|unnamed0|index|(edge|link)s?|key|type|label|relation(ship)?|date|time")
_MOST_ROWS_ABOVE = 30


class Table(NamedTuple):
    header: list[str] | None
    ends: tuple[int, int]  # the columns of the two vertices
    rows: Sequence[Row]
    notes: Sequence[str] = ()


def split_header(rows: Sequence[Row], remark: Row | None) -> Table:
    """Take the title and header off `rows`. `remark` is the comment above, which may be a header.

    Short of a header as plain as Source,Target, a row is never taken for either if it names a
    vertex of another row. So no edge that matters is lost, even one from "start" to "end".
    """
    for i, row in enumerate(rows[:_MOST_ROWS_ABOVE]):
        if ends := _named_ends(row.fields):
            below = [other for other in rows[i + 1 :] if other.fields != row.fields]
            names = [row.fields[column] for column in ends]
            # Were this row an edge, then so would those of its shape above it be.
            suspects = [other.fields for other in rows[:i] if len(other.fields) == len(row.fields)]
            vertices = {name for other in below for name in other.fields[: max(ends) + 1]}
            if tuple(map(str.lower, names)) in _DOUBTFUL_ENDS and vertices.intersection(names):
                break
            vertices.update(names)
            if all(map(vertices.isdisjoint, suspects)):
                return Table(row.fields, ends, below)

    seen = Counter(name for row in rows for name in _names(row))
    first = 0
    while first < min(len(rows) - 1, _MOST_ROWS_ABOVE) and _stands_apart(rows[first], seen):
        first += 1
    body = rows[first:]
    width = len(body[0].fields) if body else 0
    if first and len(rows[first - 1].fields) == width > 2:
        titles, ends = rows[first - 1].fields, _guessed_ends(rows[first - 1], body)
        if ends == (0, 1) and all(map(is_weight, titles[2:])):
            return Table(titles, ends, body)
        taken = " and ".join(quoted(titles[column]) for column in ends)
        return Table(titles, ends, body, [f"the columns {taken} were taken as the edges' ends"])
    if remark and len(remark.fields) == width and (ends := _named_ends(remark.fields)):
        return Table(remark.fields, ends, body)
    if body and _named_ends(body[0].fields[:2]):
        doubt = (
            f"line {body[0].line} looks like a header but names a vertex, so it is read as an edge"
        )
        return Table(None, (0, 1), body, [doubt])
    return Table(None, (0, 1), body)


def _stem(title: str) -> str:
    return _FILLER.sub("", title.lower())


def _named_ends(titles: Sequence[str]) -> tuple[int, int] | None:
    for spelling in ([title.lower() for title in titles], list(map(_stem, titles))):
        for first, second in _ENDS:
            if first in spelling and second in spelling:
                return spelling.index(first), spelling.index(second)
    return None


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


def _guessed_ends(header: Row, body: Sequence[Row]) -> tuple[int, int]:
    """Under unknown titles: a pair such as city1 and city2, or the two columns that are left."""
    stems = list(map(_stem, header.fields))
    pairs = [
        (i, stems.index(stem[:-1] + second))
        for i, stem in enumerate(stems[:100])
        for first, second in ("ab", "12", "ij")
        if stem.endswith(first) and stem[:-1] + second in stems and stem[:-1] not in ("x", "y")
    ]
    left = [
        i
        for i, stem in enumerate(stems)
        if not _NOT_AN_END.fullmatch(stem) and not is_weight(header.fields[i])
    ]
    worded = [i for i, field in enumerate(body[0].fields) if isnan(as_number(field))]
    for columns in (left, [i for i in worded if i in left]):
        if len(columns) == 2:
            return columns[0], columns[1]
    for first, second in pairs[:1] or [(0, 1)]:
        # The two ends of edges name the same things, which an index and an end rarely do.
        tails, heads = (
            [row.fields[i] for row in body if i < len(row.fields)] for i in (first, second)
        )
        numbered = all(map(str.isdigit, tails)) and len(set(tails)) == len(tails)
        if not set(tails).isdisjoint(heads) and (pairs or not numbered):
            return first, second
    raise ValueError(
        f"line {header.line}: cannot tell which columns of {quoted(', '.join(header.fields))} "
        "hold the ends of an edge: call them source and target"
    )
