"""Refuse tables that would pass for edge lists and give another graph."""

import re
from collections.abc import Sequence

from stigmergy_env.worlds.readers.attributes import as_number
from stigmergy_env.worlds.readers.edge_list.columns import are_distinct, are_whole
from stigmergy_env.worlds.readers.edge_list.table import Row, columns_of
from stigmergy_env.worlds.readers.text import quoted

_KEY = re.compile(r"[^:]+:( |$)")
_SMALLEST_MATRIX = 4


def refuse_matrix(rows: Sequence[Row]) -> None:
    size = len(rows)
    if size < _SMALLEST_MATRIX or len(rows[-1].fields) not in (size, size + 1):
        return
    names = [row.fields[0] for row in rows[1:]]
    is_labelled = rows[0].fields[-len(names) :] == names and not rows[0].fields[0].isdecimal()
    is_bare = all(len(row.fields) == size for row in rows) and (
        all(as_number(row.fields[i]) == 0 for i, row in enumerate(rows))
        or {as_number(field) for row in rows for field in row.fields} == {0, 1}
    )
    if is_labelled or is_bare:
        raise ValueError(
            f"line {rows[0].line}: this is an adjacency matrix: list its edges, or give "
            "networkx.from_numpy_array(matrix) to World"
        )


def refuse_adjacency_list(rows: Sequence[Row]) -> None:
    """Rows without a header may each give a vertex and all its neighbours."""
    longest = max(rows, key=lambda row: len(row.fields), default=None)
    if longest and (_have_keys(rows) or _have_more_neighbours(rows)):
        raise ValueError(
            f"line {longest.line}: {quoted(' '.join(longest.fields))} may list a vertex's "
            "neighbours: give one edge on each line, or if it is one put the header "
            "'source target weight' above"
        )


def _have_keys(rows: Sequence[Row]) -> bool:
    """Whether rows read "a: b c"."""
    return all(_KEY.match(row.fields[0]) for row in rows) and not any(
        _KEY.match(field) for row in rows for field in row.fields[1:2]
    )


def _have_more_neighbours(rows: Sequence[Row]) -> bool:
    """Whether some rows go on with numbers that fit in among the vertices."""
    if min(len(row.fields) for row in rows) != 2:
        return False
    further = {field for row in rows for field in row.fields[2:]}
    if further <= {"1"}:
        return False
    tails, heads = columns_of(rows, 2)
    names = [*{*tails, *heads, *further}]
    return are_distinct(tails) and are_whole(names) and max(map(as_number, further)) <= len(names)
