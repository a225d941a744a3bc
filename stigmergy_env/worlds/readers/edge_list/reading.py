"""Edge lists, plain or CSV: first split into rows, and then read as a graph."""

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
from stigmergy_env.worlds.readers.edge_list.listing import Listing
from stigmergy_env.worlds.readers.edge_list.names import lost_numbers, notes_on_twins, vertices_of
from stigmergy_env.worlds.readers.tables.splitting import SPACES, bare_lines, rows_of, split_text
from stigmergy_env.worlds.readers.text import HEAD, lines_of, quoted
from stigmergy_env.worlds.source import Source, numbers_if_whole
from stigmergy_env.worlds.world import check_size

_ENTRY = re.compile(r"""["'](\w+)["']: ([\w.(]*?[\d.]+)""")  # in networkx's {'weight': 2}
_MOST_TITLES = 100  # words above the edges, which the early count takes for vertices
_TOTAL = re.compile(r"(?i)((grand )?totals?|sum):?")


def listing_of(text: str) -> Listing:
    """The rows below any title and header, and above any row of totals."""
    n_lines = text.count("\n")
    check_size(edges=n_lines)
    if 2 * n_lines > limits.MAX_VERTICES and len(text) > HEAD:
        _refuse_too_many_vertices(text)
    delimiter = delimiter_of(bare_lines(text))
    rows = without_arrows(split_text(text, delimiter), delimiter)
    listing = split_header(rows, remarks_above(rows, text, delimiter))._replace(delimiter=delimiter)
    return with_tabs_mended(_without_total(listing))


def read_edges(listing: Listing, text: str) -> Source:
    if listing.header is None:
        listing = with_ends(listing, text.lstrip()[:3])
    _check_numbers(listing)
    listing = without_comments(listing) if "#" in text else listing
    _check_rows(listing, text)

    ends, spellings = _end_codes(listing), listing.rows.spellings
    # Vertices come in the order in which the file first names them.
    first_places = np.full(len(spellings), ends.size, dtype=np.intc)
    np.minimum.at(first_places, ends.ravel(), np.arange(ends.size, dtype=np.intc))
    codes = first_places.argsort()[: np.count_nonzero(first_places < ends.size)]
    vertex_of = np.empty(len(spellings), dtype=np.int64)
    names, vertex_of[codes] = vertices_of(spellings[codes].tolist())
    notes = [*listing.notes, *_notes_on_columns(listing), *notes_on_twins(names)]
    return Source(Layout(numbers_if_whole(names), vertex_of[ends], None), notes=notes)


def _end_codes(listing: Listing) -> NDArray[np.intc]:
    """(rows, 2): the codes of each row's two ends."""
    return np.column_stack([listing.rows.codes(column) for column in listing.ends])


def _refuse_too_many_vertices(text: str) -> None:
    """Count the names in one pass that stops at the limit, before any row is stored."""
    top = text[:HEAD].rpartition("\n")[0]
    try:
        listing = listing_of(top)
        tail, head = (listing if listing.header else with_ends(listing, top)).ends
    except ValueError:
        return  # the top alone does not show the ends, so the whole file must be read
    names: set[str] = set()
    for line, fields, _ in rows_of(bare_lines(text), listing.delimiter):
        names.update(fields[tail : tail + 1], fields[head : head + 1])
        if len(names) > limits.MAX_VERTICES + _MOST_TITLES:
            raise ValueError(
                f"by line {line:,} the graph has about {len(names):,} vertices and the limit is "
                f"{limits.MAX_VERTICES:,}: use a part of it"
            )


def _without_total(listing: Listing) -> Listing:
    """A spreadsheet may end with a row of sums."""
    if len(listing.rows) < 2 or not _TOTAL.fullmatch(word := listing.rows[-1].fields[0]):
        return listing
    rest, last = listing.rows.only(np.s_[:-1]), listing.rows[-1]
    if word in rest.distinct() or not all(map(_is_value, filter(None, last.fields[1:]))):
        return listing
    note = f"line {last.line} was taken for a row of totals and skipped"
    return listing._replace(rows=rest).noting(note)


def _check_numbers(listing: Listing) -> None:
    ends, spellings = _end_codes(listing), listing.rows.spellings
    if lost := lost_numbers(spellings[np.flatnonzero(np.bincount(ends.ravel()))].tolist()):
        row, end = np.argwhere(np.array([name in lost for name in spellings])[ends])[0]
        raise ValueError(
            f"line {listing.rows[row].line}: {spellings[ends[row, end]]!r} is a missing or rounded "
            "number, not a vertex: restore the number or delete the line"
        )


def _check_rows(listing: Listing, text: str) -> None:
    """A row of an unusual length may have a name split in two, which would give a wrong edge."""
    rows = listing.rows
    usual = len(listing.header) if listing.header else max(2, min(rows.widths.tolist(), default=2))
    is_no_name = np.array([not name or "\n" in name for name in rows.spellings])
    for row in rows.only((rows.widths > usual) | is_no_name[_end_codes(listing)].any(axis=1)):
        ends = [row.fields[column] for column in listing.ends if column < len(row.fields)]
        if len(ends) < 2 or not all(ends):
            fault = "does not name two vertices: an edge list has one edge on each line"
        elif "\n" in ends[0] + ends[1]:
            fault = "opens a quote that runs on to another line: close it"
        elif listing.header or len(row.fields) > usual + 1 or not _is_value(row.fields[usual]):
            separator = "a space" if listing.delimiter == SPACES else repr(listing.delimiter)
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


def _notes_on_columns(listing: Listing) -> list[str]:
    if listing.header:
        columns = [i for i, title in enumerate(listing.header) if is_weight(title)]
        return weight_notes(field for i in columns for field in listing.rows.distinct(i, i + 1))
    extras = listing.rows.distinct(max(listing.ends) + 1)
    if listing.ends == (0, 1) and not all(map(_is_value, extras)):
        return ["it has no header, so its first two columns were taken as the ends of each edge"]
    entries = (entry for field in extras if "{" in field for entry in _ENTRY.findall(field))
    weights = (value.rpartition("(")[2] for key, value in entries if is_weight(key))
    return weight_notes((*extras, *weights))
