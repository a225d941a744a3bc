"""Tell a # that starts a comment from one that is part of a name."""

import re
from collections.abc import Callable

import numpy as np

from stigmergy_env.worlds.readers.edge_list.listing import Listing
from stigmergy_env.worlds.readers.edge_list.names import NUMBER
from stigmergy_env.worlds.readers.tables.rows import Row, Rows

_TRAILING_COMMENT = re.compile(r"(?<=\S)\s+#")


def without_comments(listing: Listing) -> Listing:
    if any("#" in field for field in listing.rows.distinct()):
        listing = listing._replace(rows=Rows.of(map(_comment_cutter(listing), listing.rows)))
        listing = listing._replace(rows=_without_commented_rows(listing))
    return listing


def _comment_cutter(listing: Listing) -> Callable[[Row], Row]:
    """Cut "b # a remark" to "b", but keep names such as "Gate #2"."""
    names, first_column = _names(listing.rows, listing), set(listing.rows.column(0))
    last_end = max(listing.ends)

    def cut(row: Row) -> Row:
        for column, field in enumerate(row.fields[last_end:], start=last_end):
            if "#" in field and (mark := _TRAILING_COMMENT.search(field)):
                before, spaced = field[: mark.start()], field[mark.end() :][:1] in ("", " ")
                is_vertex = NUMBER.fullmatch(before) or (spaced and before in names)
                if column > last_end or (is_vertex and field not in first_column):
                    return row._replace(fields=[*row.fields[:column], before])
        return row

    return cut


def _without_commented_rows(listing: Listing) -> Rows:
    """Tell a comment such as "#a,b" from an edge whose first name starts with #."""
    rows, hashed = listing.rows, listing.rows.open_with("#")
    names = _names(rows.only(~hashed), listing)
    hashes_are_names = any(name.startswith("#") for name in (*names, *rows.column(listing.ends[1])))
    numbered = bool(names) and all(map(NUMBER.fullmatch, names))

    def is_edge(row: Row) -> bool:
        if len(row.fields) <= max(listing.ends) or numbered:
            return False
        tail, head = (row.fields[column] for column in listing.ends)
        if hashes_are_names:
            return tail[1:] not in names or tail in names
        if head in names and tail.lstrip("#") not in names:
            raise ValueError(
                f"line {row.line}: {row.fields[0]!r} may be a name or the start of a comment: put "
                "a name in quotes, or a space after the # of a comment"
            )
        return False

    kept = np.ones(len(rows), dtype=bool)
    kept[hashed] = list(map(is_edge, rows.only(hashed)))
    return rows.only(kept)


def _names(rows: Rows, listing: Listing) -> set[str]:
    return {name for column in listing.ends for name in rows.column(column)} - {""}
