"""Edge lists without a header: whether the first row is an edge, and where the ends are."""

from collections.abc import Sequence

from stigmergy_env.worlds.readers.attributes import as_number
from stigmergy_env.worlds.readers.edge_list.columns import (
    are_words,
    may_start_with_ids,
    untitled_ends,
)
from stigmergy_env.worlds.readers.edge_list.header import Table
from stigmergy_env.worlds.readers.edge_list.lookalikes import refuse_adjacency_list
from stigmergy_env.worlds.readers.edge_list.table import SPACES, Row, columns_of
from stigmergy_env.worlds.readers.text import quoted

_MOST_COLUMNS = 4  # that tell anything of the ends
_ENOUGH_WEIGHTS = 10  # to show that a column holds no whole numbers


def settled(table: Table, delimiter: str, first_line: str) -> Table:
    """The table with its edges alone, and the ends that their values point to."""
    rows = list(map(_realigned, table.rows)) if delimiter == "\t" else table.rows
    table = table._replace(rows=_without_counts(rows, first_line))
    if delimiter != SPACES and first_line.startswith(("0", '"0"')):
        table = _without_column_numbers(table)
    refuse_adjacency_list(table.rows)
    return _with_ends(table)


def _realigned(row: Row) -> Row:
    """People line columns up with several tabs, and type a space for one now and then."""
    fields = [field for field in row.fields if field]
    return row._replace(fields=fields[0].split() if len(fields) == 1 else fields)


def _without_counts(rows: Sequence[Row], first_line: str) -> Sequence[Row]:
    """Some formats open with the numbers of vertices and edges, which look like an edge."""
    if not rows or not all(map(str.isdecimal, rows[0].fields)):
        return rows
    counts, rest = rows[0].fields, rows[1:]
    if counts[-1] != str(len(rest)) or len(counts) < 2 or counts[:-1] != counts[-2::-1]:
        return rows
    if "MatrixMarket" in first_line and len(counts) == 3:
        return rest
    names = {field for row in rest for field in row.fields[:2]}
    # Vertices without edges are counted too, and named nowhere.
    is_above = counts[0] not in names and as_number(counts[0]) > len(names)
    if counts[0] == str(len(names)) or is_above:
        raise ValueError(
            f"line {rows[0].line}: {' '.join(counts)!r} may be an edge, or the numbers of vertices "
            "and edges: delete the line, or if it is an edge put the header 'source target' above"
        )
    return rows


def _without_column_numbers(table: Table) -> Table:
    """pandas titles its columns 0, 1, 2 unless told otherwise, which looks like an edge."""
    if len(table.rows) < 2:
        return table
    first, *rest = table.rows
    if first.fields != [str(i) for i in range(max(2, len(first.fields)))]:
        return table
    tails, heads, *values = columns_of(rest, len(first.fields))
    names = {*tails, *heads}
    is_odd_one = len(rest) >= _ENOUGH_WEIGHTS and any(
        all(column) and not any(map(str.isdecimal, column)) for column in values
    )
    start = f"line {first.line}, {quoted(', '.join(first.fields))},"
    if is_odd_one or names.isdisjoint("01"):
        note = f"{start} was taken for the numbers of the columns and skipped"
        return table._replace(rows=rest, notes=[*table.notes, note])
    if "0" not in names and (not values or untitled_ends(columns_of(table.rows, 3)) == (0, 1)):
        note = f"{start} was read as an edge: if it is a header, change it to source and target"
        return table._replace(notes=[*table.notes, note])
    return table


def _with_ends(table: Table) -> Table:
    edges = [row for row in table.rows if len(row.fields) > 1 and not row.hashed]
    width = min((len(row.fields) for row in edges), default=0)
    if width < 3:
        return table
    columns = columns_of(edges, min(width, _MOST_COLUMNS))
    ends = untitled_ends(columns)
    remedy = "put a header such as 'id source target' or 'source target weight' above"
    if ends is None:
        raise ValueError(
            f"line {edges[0].line}: {quoted(' '.join(edges[0].fields))} may start with a vertex or "
            f"with the number of its row: {remedy}"
        )
    if ends == (0, 1) and not may_start_with_ids(*columns[:3]):
        return table
    note = (
        f"it has no header, so columns {ends[0] + 1} and {ends[1] + 1} were taken as the ends of "
        f"each edge: if they are not, {remedy}"
    )
    rows = _one_target_each(table.rows) if ends == (0, 2) else table.rows
    return table._replace(ends=ends, rows=rows, notes=[*table.notes, note])


def _one_target_each(rows: Sequence[Row]) -> Sequence[Row]:
    """In SIF, "a pp b c" joins a to b and to c, and a name alone is a vertex without edges."""
    rows = [row for row in rows if len(row.fields) > 1]
    if len({len(row.fields) for row in rows}) == 1:
        return rows
    further = [field for row in rows for field in row.fields[3:]]
    if are_words(further) != are_words([row.fields[0] for row in rows]):
        return rows
    return [
        row._replace(fields=[*row.fields[:2], target])
        for row in rows
        for target in row.fields[2:] or [""]
    ]
