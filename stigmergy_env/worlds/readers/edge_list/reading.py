"""Edge lists, plain or CSV: first split into a table, and then read as a graph."""

import re
from itertools import islice
from math import isnan

import numpy as np
from numpy.typing import NDArray

from stigmergy_env import limits
from stigmergy_env.worlds.layout import Layout
from stigmergy_env.worlds.readers.attributes import as_number, is_weight, weight_notes
from stigmergy_env.worlds.readers.edge_list.arrows import without_arrows
from stigmergy_env.worlds.readers.edge_list.comments import without_comments
from stigmergy_env.worlds.readers.edge_list.delimiters import delimiter_of, with_tabs_mended
from stigmergy_env.worlds.readers.edge_list.header import remarks_above, split_header
from stigmergy_env.worlds.readers.edge_list.headerless import with_ends
from stigmergy_env.worlds.readers.edge_list.names import lost_numbers, notes_on_twins, vertices_of
from stigmergy_env.worlds.readers.fields import SPACES, bare_lines, rows_of, split_text
from stigmergy_env.worlds.readers.table import Table
from stigmergy_env.worlds.readers.text import HEAD, lines_of, quoted
from stigmergy_env.worlds.source import Source, numbers_if_whole
from stigmergy_env.worlds.world import check_size

_ENTRY = re.compile(r"""["'](\w+)["']: ([\w.(]*?[\d.]+)""")  # in networkx's {'weight': 2}
_MOST_TITLES = 100  # words above the edges, which the early count takes for vertices
_TOTAL = re.compile(r"(?i)((grand )?totals?|sum):?")


def table_of(text: str) -> Table:
    """The rows below any title and header, and above any row of totals."""
    n_lines = text.count("\n")
    check_size(edges=n_lines)
    if 2 * n_lines > limits.MAX_VERTICES and len(text) > HEAD:
        _refuse_too_many_vertices(text)
    delimiter = delimiter_of(bare_lines(text))
    rows = without_arrows(split_text(text, delimiter), delimiter)
    table = split_header(rows, remarks_above(rows, text, delimiter))._replace(delimiter=delimiter)
    return with_tabs_mended(_without_total(table))


def read_edges(table: Table, text: str) -> Source:
    if table.header is None:
        table = with_ends(table, text.lstrip()[:3])
    _check_numbers(table)
    table = without_comments(table) if "#" in text else table
    _check_rows(table, text)

    ends = _end_codes(table)
    codes, first_places, places = np.unique(ends, return_index=True, return_inverse=True)
    order = first_places.argsort()  # vertices come in the order in which the file first names them
    names, indices = vertices_of(table.rows.spellings[codes[order]].tolist())
    edges = indices[order.argsort()][places].reshape(-1, 2)
    notes = [*table.notes, *_notes_on_columns(table), *notes_on_twins(names)]
    if (
        len(np.unique(edges[edges[:, 0] == edges[:, 1]])) > max(2, len(names) / 3)
        and not table.header
    ):
        notes.append(
            "many of its rows join a vertex to itself: if they are cells x y and not edges, mark "
            "them in an array and give it to grid_world"
        )
    return Source(Layout(numbers_if_whole(names), edges, None), notes=notes)


def _end_codes(table: Table) -> NDArray[np.intc]:
    """(rows, 2): the codes of each row's two ends."""
    return np.column_stack([table.rows.codes(column) for column in table.ends])


def _refuse_too_many_vertices(text: str) -> None:
    """Count the names in one pass that stops at the limit, before any row is stored."""
    top = text[:HEAD].rpartition("\n")[0]
    try:
        table = table_of(top)
        tail, head = (table if table.header else with_ends(table, top)).ends
    except ValueError:
        return  # the top alone does not show the ends, so the whole file must be read
    names: set[str] = set()
    for line, fields, _ in rows_of(bare_lines(text), table.delimiter):
        names.update(fields[tail : tail + 1], fields[head : head + 1])
        if len(names) > limits.MAX_VERTICES + _MOST_TITLES:
            raise ValueError(
                f"by line {line:,} the graph has about {len(names):,} vertices and the limit is "
                f"{limits.MAX_VERTICES:,}: use a part of it"
            )


def _without_total(table: Table) -> Table:
    """A spreadsheet may end with a row of sums."""
    if len(table.rows) < 2 or not _TOTAL.fullmatch(word := table.rows[-1].fields[0]):
        return table
    rest, last = table.rows.only(np.s_[:-1]), table.rows[-1]
    if word in rest.distinct() or not all(map(_is_value, filter(None, last.fields[1:]))):
        return table
    note = f"line {last.line} was taken for a row of totals and skipped"
    return table._replace(rows=rest).noting(note)


def _check_numbers(table: Table) -> None:
    ends, spellings = _end_codes(table), table.rows.spellings
    if lost := lost_numbers(spellings[np.flatnonzero(np.bincount(ends.ravel()))].tolist()):
        row, end = np.argwhere(np.array([name in lost for name in spellings])[ends])[0]
        raise ValueError(
            f"line {table.rows[row].line}: {spellings[ends[row, end]]!r} is a missing or rounded "
            "number, not a vertex: restore the number or delete the line"
        )


def _check_rows(table: Table, text: str) -> None:
    """A row of an unusual length may have a name split in two, which would give a wrong edge."""
    rows = table.rows
    usual = len(table.header) if table.header else max(2, min(rows.widths.tolist(), default=2))
    is_no_name = np.array([not name or "\n" in name for name in rows.spellings])
    for row in rows.only((rows.widths > usual) | is_no_name[_end_codes(table)].any(axis=1)):
        ends = [row.fields[column] for column in table.ends if column < len(row.fields)]
        if len(ends) < 2 or not all(ends):
            fault = "does not name two vertices: an edge list has one edge on each line"
        elif "\n" in ends[0] + ends[1]:
            fault = "opens a quote that runs on to another line: close it"
        elif table.header or len(row.fields) > usual + 1 or not _is_value(row.fields[usual]):
            separator = "a space" if table.delimiter == SPACES else repr(table.delimiter)
            fault = (
                f"has {len(row.fields)} fields where {usual} are expected: give one edge on each "
                f"line, and put quotes round a name with {separator} in it"
            )
        else:
            continue
        line = next(islice(lines_of(text), row.line - 1, None))
        raise ValueError(f"line {row.line}: {quoted(line.strip())} {fault}")


def _is_value(field: str) -> bool:
    return field.startswith("{") or not isnan(as_number(field))


def _notes_on_columns(table: Table) -> list[str]:
    if table.header:
        columns = [i for i, title in enumerate(table.header) if is_weight(title)]
        return weight_notes(field for i in columns for field in table.rows.distinct(i, i + 1))
    extras = table.rows.distinct(max(table.ends) + 1)
    if table.ends == (0, 1) and not all(map(_is_value, extras)):
        return ["it has no header, so its first two columns were taken as the ends of each edge"]
    entries = (entry for field in extras if "{" in field for entry in _ENTRY.findall(field))
    weights = (value.rpartition("(")[2] for key, value in entries if is_weight(key))
    return weight_notes((*extras, *weights))
