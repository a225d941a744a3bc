"""Tell a # that starts a comment from one that is part of a name."""

import re
from collections.abc import Callable

import numpy as np

from stigmergy_env.worlds.readers.edge_list.names import NUMBER
from stigmergy_env.worlds.readers.table import Row, Rows, Table

_TRAILING_COMMENT = re.compile(r"(?<=\S)\s+#")


def without_comments(table: Table) -> Table:
    if any("#" in field for field in table.rows.distinct()):
        table = table._replace(rows=Rows.of(map(_comment_cutter(table), table.rows)))
        table = table._replace(rows=_without_commented_rows(table))
    return table


def _comment_cutter(table: Table) -> Callable[[Row], Row]:
    """Cut "b # a remark" to "b", but keep names such as "Gate #2"."""
    names, first_column = _names(table.rows, table), set(table.rows.column(0))
    last_end = max(table.ends)

    def cut(row: Row) -> Row:
        for column, field in enumerate(row.fields[last_end:], start=last_end):
            if "#" in field and (mark := _TRAILING_COMMENT.search(field)):
                before, spaced = field[: mark.start()], field[mark.end() :][:1] in ("", " ")
                is_vertex = NUMBER.fullmatch(before) or (spaced and before in names)
                if column > last_end or (is_vertex and field not in first_column):
                    return row._replace(fields=[*row.fields[:column], before])
        return row

    return cut


def _without_commented_rows(table: Table) -> Rows:
    """Tell a comment such as "#a,b" from an edge whose first name starts with #."""
    rows, hashed = table.rows, table.rows.open_with("#")
    names = _names(rows.only(~hashed), table)
    hashes_are_names = any(name.startswith("#") for name in (*names, *rows.column(table.ends[1])))
    numbered = bool(names) and all(map(NUMBER.fullmatch, names))

    def is_edge(row: Row) -> bool:
        if len(row.fields) <= max(table.ends) or numbered:
            return False
        tail, head = (row.fields[column] for column in table.ends)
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


def _names(rows: Rows, table: Table) -> set[str]:
    return {name for column in table.ends for name in rows.column(column)} - {""}
