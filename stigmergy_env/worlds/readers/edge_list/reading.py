"""Edge lists, plain or CSV: first split into rows, and then read as a graph."""

import re
from collections.abc import Sequence
from itertools import filterfalse, islice

import numpy as np

from stigmergy_env import limits
from stigmergy_env.worlds.graphs import check_size
from stigmergy_env.worlds.layout import Layout
from stigmergy_env.worlds.readers.attributes import is_weight, weight_notes
from stigmergy_env.worlds.readers.edge_list.arrows import without_arrows
from stigmergy_env.worlds.readers.edge_list.ends import find_ends
from stigmergy_env.worlds.readers.edge_list.header import Listing, split_header
from stigmergy_env.worlds.readers.edge_list.names import (
    notes_on_twins,
    refuse_lost_numbers,
    vertices_of,
    without_comments,
)
from stigmergy_env.worlds.readers.tables.columns import are_whole, is_value
from stigmergy_env.worlds.readers.tables.delimiters import delimiter_of
from stigmergy_env.worlds.readers.tables.rows import Row, Rows
from stigmergy_env.worlds.readers.tables.splitting import (
    COMMENT,
    SPACES,
    bare_lines,
    quotes_of,
    rows_of,
)
from stigmergy_env.worlds.readers.text import HEAD, lines_of, quoted
from stigmergy_env.worlds.source import Source, numbers_if_whole

_ENTRY = re.compile(r"""["'](\w+)["']: (?:[\w.]+\()?([\d.]+)""")  # in networkx's {'weight': 2}
_MOST_TITLES = 100  # words above the edges, which the early count takes for vertices
_TOTAL = re.compile(r"(?i)((grand )?totals?|sum):?")


def listing_of(text: str) -> Listing:
    """The rows below any title and header, and above any row of totals."""
    n_lines = text.count("\n")
    check_size(edges=n_lines)
    if 2 * n_lines > limits.MAX_VERTICES and len(text) > HEAD:
        _refuse_too_many_vertices(text)
    delimiter = delimiter_of(filterfalse(COMMENT.match, bare_lines(text)))
    rows = Rows.of(rows_of(bare_lines(text), delimiter, quotes_of(text, delimiter)))
    rows = without_arrows(rows, delimiter)
    listing = split_header(rows, text, delimiter)
    _drop_total(listing)
    if delimiter == "\t":
        listing.rows = _with_tabs_mended(listing.rows, listing.header)
    return listing


def read_edges(listing: Listing) -> Source:
    find_ends(listing)
    refuse_lost_numbers(listing.rows, listing.ends)
    if "#" in listing.text:
        listing.rows = without_comments(listing.rows, listing.ends)
    _check_rows(listing)

    ends, spellings = listing.rows.codes(listing.ends), listing.rows.spellings
    codes, first_places = np.unique(ends, return_index=True)
    codes = codes[first_places.argsort()]  # vertices come in the order of their first mention
    vertex_of = np.empty(len(spellings), dtype=np.int64)
    names, vertex_of[codes] = vertices_of(spellings[codes].tolist())
    notes = [*listing.notes, *_notes_on_weights(listing), *notes_on_twins(names)]
    layout = Layout(numbers_if_whole(names), vertex_of[ends], None)
    return Source(layout, notes=notes, hint=_hint_on_ends(listing))


def _refuse_too_many_vertices(text: str) -> None:
    """Count the names in one pass that stops at the limit, before any row is stored."""
    try:
        find_ends(top := listing_of(text[:HEAD].rpartition("\n")[0]))
    except ValueError:
        return  # the top alone does not show the ends, so the whole file must be read
    tail, head = top.ends
    names: set[str] = set()
    for line, fields, _ in rows_of(bare_lines(text), top.delimiter):
        names.update(fields[tail : tail + 1], fields[head : head + 1])
        if len(names) > limits.MAX_VERTICES + _MOST_TITLES:
            raise ValueError(
                f"by line {line:,} the graph has about {len(names):,} vertices and the limit is "
                f"{limits.MAX_VERTICES:,}: use a part of it"
            )


def _with_tabs_mended(rows: Rows, header: Sequence[str]) -> Rows:
    """People line columns up with several tabs, and type a space for a tab now and then."""
    names, usual = rows.tally(), len(header) or rows.widths.max(initial=0)
    if (rows.widths == usual).all() and not names[""]:
        return rows
    usual = len(header) or max(sum(map(bool, row.fields)) for row in rows)

    def mended(row: Row) -> Row:
        # Under a header, an empty field is a missing value and keeps its place.
        fields = row.fields if header else [field for field in row.fields if field]
        words = " ".join(fields).split()
        is_lone = len(fields) == 1 and (not header or any(map(names.get, words)))
        has_numbers = len(fields) < len(words) <= usual and are_whole(words[:2])
        return row._replace(fields=words if is_lone or has_numbers else fields)

    return Rows.of(map(mended, rows))


def _drop_total(listing: Listing) -> None:
    """A spreadsheet may end with a row of sums."""
    rows = listing.rows
    if len(rows) > 1 and _TOTAL.fullmatch(rows[-1].fields[0]):
        line, (word, *sums), _ = rows[-1]
        if rows.tally()[word] == 1 and all(map(is_value, filter(None, sums))):
            listing.rows = rows.only(np.s_[:-1])
            listing.notes.append(f"line {line} was taken for a row of totals and skipped")


def _check_rows(listing: Listing) -> None:
    """A row of an unusual length may have a name split in two, which would give a wrong edge."""
    rows = listing.rows
    usual = len(listing.header) or max(2, min(rows.widths.tolist(), default=2))
    is_no_name = np.array([not name or "\n" in name for name in rows.spellings])
    for row in rows.only((rows.widths > usual) | is_no_name[rows.codes(listing.ends)].any(axis=1)):
        ends = [row.fields[column] for column in listing.ends if column < len(row.fields)]
        if len(ends) < 2 or not all(ends):
            fault = "does not name two vertices: an edge list has one edge on each line"
        elif "\n" in ends[0] + ends[1]:
            fault = "opens a quote that runs on to another line: close it"
        elif listing.header or len(row.fields) > usual + 1 or not is_value(row.fields[usual]):
            separator = "a space" if listing.delimiter == SPACES else repr(listing.delimiter)
            fault = (
                f"has {len(row.fields)} fields where {usual} are expected: give one edge on each "
                f"line, and put quotes round a name with {separator} in it"
            )
        else:
            continue
        line = next(islice(lines_of(listing.text), row.line - 1, None))
        raise ValueError(f"line {row.line}: {quoted(line.strip())} {fault}")


def _hint_on_ends(listing: Listing) -> str:
    """For when a name is not found: it may stand in a column that was not read."""
    if listing.header or all(map(is_value, listing.rows.tally(2))):
        return ""
    tail, head = listing.ends
    return (
        f"it has no header, so columns {tail + 1} and {head + 1} were taken as the ends of each "
        "edge: if others are, put a header above that calls them source and target"
    )


def _notes_on_weights(listing: Listing) -> list[str]:
    if listing.header:
        columns = [i for i, title in enumerate(listing.header) if is_weight(title)]
        return weight_notes(field for i in columns for field in listing.rows.tally(i, i + 1))
    extras = listing.rows.tally(max(listing.ends) + 1)
    if listing.ends == (0, 1) and not all(map(is_value, extras)):
        return ["it has no header, so its first two columns were taken as the ends of each edge"]
    entries = (entry for field in extras for entry in _ENTRY.findall(field))
    return weight_notes((*extras, *(value for key, value in entries if is_weight(key))))
