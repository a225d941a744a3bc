"""Which rows of an edge list are its title and header, and which columns hold the ends."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, takewhile
from math import isnan

import numpy as np

from stigmergy_env.worlds.readers.attributes import as_number
from stigmergy_env.worlds.readers.edge_list.columns import are_distinct, are_whole, untitled_ends
from stigmergy_env.worlds.readers.edge_list.listing import Listing
from stigmergy_env.worlds.readers.edge_list.titles import (
    DOUBTFUL_ENDS,
    named_pairs,
    titled_ends,
    twin_pairs,
)
from stigmergy_env.worlds.readers.tables.rows import Row, Rows
from stigmergy_env.worlds.readers.tables.splitting import rows_of
from stigmergy_env.worlds.readers.text import is_comment, lines_of, quoted

_PROSE = re.compile(r"to|and|\W+")  # as in the comment "source to target"
_REMARK_MARKS = re.compile(r"""^[\s#%/]*((?i:columns|fields|format): *)?|["']""")
_MOST_ROWS_ABOVE = 30


def remarks_above(rows: Rows, text: str, delimiter: str) -> list[Row]:
    """The comments above the first row, split as rows are."""
    above = islice(lines_of(text), rows[0].line - 1 if rows else 0)
    remarks = [_REMARK_MARKS.sub("", line) if is_comment(line.strip()) else "" for line in above]
    return list(rows_of(remarks, delimiter))


def split_header(rows: Rows, remarks: Sequence[Row]) -> Listing:
    """Take the title and header off `rows`. One of `remarks`, the comments above, may be a header.

    A row that names a vertex of another row is kept as an edge, even one from "start" to "end",
    unless it is a header as plain as Source,Target.
    """
    top = list(islice(rows, _MOST_ROWS_ABOVE))
    for i, row in enumerate(top):
        for ends in named_pairs(row.fields)[:1]:
            below = _without_copies(rows.only(np.s_[i + 1 :]), row)
            names = [row.fields[column] for column in ends]
            vertices = set(below.distinct(0, max(ends) + 1))
            if tuple(map(str.lower, names)) in DOUBTFUL_ENDS and vertices.intersection(names):
                return _under_unknown_titles(rows, remarks)
            vertices.update(names)
            # A header has no edges above it: no row of its width that names a vertex.
            above = [other.fields for other in top[:i] if len(other.fields) == len(row.fields)]
            if all(map(vertices.isdisjoint, above)):
                return _titled(_over_row_names(row, below) or row, below)
    return _under_unknown_titles(rows, remarks)


def _without_copies(rows: Rows, header: Row) -> Rows:
    """Files that were joined repeat their header."""
    is_copy = rows.widths == len(header.fields)
    for column, title in enumerate(header.fields):
        is_copy &= (rows.spellings == title)[rows.codes(column)]
    return rows.only(~is_copy)


def _under_unknown_titles(rows: Rows, remarks: Sequence[Row]) -> Listing:
    first = _count_titles(rows)
    body = rows.only(np.s_[first:])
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
        return Listing(None, (0, 1), body).noting(doubt)
    return Listing(None, (0, 1), body)


def _titled(header: Row, body: Rows) -> Listing:
    titles = header.fields
    if len(titles) == 2 or not body:
        return Listing(titles, next(iter(named_pairs(titles)), (0, 1)), body)
    try:
        ends, is_sure = titled_ends(titles, body.columns(len(titles)))
    except ValueError as error:
        raise ValueError(f"line {header.line}: {error}") from None
    taken = " and ".join(quoted(titles[column]) for column in ends)
    notes = [] if is_sure else [f"the columns {taken} were taken as the edges' ends"]
    return Listing(titles, ends, body, notes=notes)


def _over_row_names(header: Row, body: Rows) -> Row | None:
    """The header with a title for the row names, if R or pandas wrote those and gave them none."""
    width = len(header.fields) + 1
    if width < 3 or not body or (body.widths != width).any():
        return None
    columns = body.columns(width)
    if not are_distinct(columns[0]):
        return None
    is_quoted = header.opening == '"' and body.open_with('"').all()
    if is_quoted or (are_whole(columns[0]) and untitled_ends(columns, expect_ids=True) == (1, 2)):
        return header._replace(fields=["", *header.fields])
    return None


def _is_header(words: Sequence[str]) -> bool:
    """Whether a comment's words are the titles of columns."""
    pairs = named_pairs(words) or twin_pairs(words)
    return bool(pairs) and not any(map(_PROSE.fullmatch, words[min(pairs[0]) + 1 : max(pairs[0])]))


def _count_titles(rows: Rows) -> int:
    """How many rows at the top are text that shares nothing with the others."""
    top = list(islice(rows, max(0, min(len(rows) - 1, _MOST_ROWS_ABOVE))))
    if not top or _is_numeric_edge(top[0]):
        return 0
    seen = Counter(dict(zip(rows.spellings, rows.counts().tolist(), strict=True)))
    for field in [field for field in seen if " #" in field]:
        seen[_uncommented(field)] += seen[field]
    return len(list(takewhile(lambda row: _stands_apart(row, seen), top)))


def _is_numeric_edge(row: Row) -> bool:
    """Whether a row reads "1 2" or "a b 3"."""
    numbers = [not isnan(as_number(field)) for field in row.fields]
    is_weighted = len(numbers) == 3 and numbers[2] and bool(row.fields[0])
    return is_weighted or (len(numbers) > 1 and all(numbers[:2]))


def _uncommented(field: str) -> str:
    return field.partition(" #")[0].rstrip()


def _stands_apart(row: Row, seen: Counter[str]) -> bool:
    if len(row.fields) == 1:  # a title, unless it is an edge typed with another separator
        words = re.split(r"[\s,;|]+", row.fields[0])
        return len(words) != 2 or not any(seen[word] for word in words)
    own = Counter(map(_uncommented, filter(None, row.fields)))
    unshared = {name for name in own if seen[name] == own[name]}
    if not row.fields[0] and len(row.fields) > 2:  # pandas leaves its index without a title
        return all(field in unshared or field.isdigit() for field in row.fields[1:])
    return bool(row.fields[0]) and not _is_numeric_edge(row) and len(unshared) == len(own)
