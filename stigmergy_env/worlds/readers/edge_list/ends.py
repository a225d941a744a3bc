"""Which two columns hold the ends, by the header or else by the values."""

import numpy as np

from stigmergy_env.worlds.readers.edge_list.header import Listing
from stigmergy_env.worlds.readers.tables.columns import are_words, may_be_shifted, untitled_ends
from stigmergy_env.worlds.readers.tables.rows import Rows
from stigmergy_env.worlds.readers.tables.splitting import SPACES
from stigmergy_env.worlds.readers.tables.titles import named_pairs, titled_ends
from stigmergy_env.worlds.readers.text import quoted

_MOST_COLUMNS = 4  # that tell anything of the ends
_ENOUGH_WEIGHTS = 10  # to show that a column holds no whole numbers
_REMEDY = "put a header such as 'id source target' or 'source target weight' above"


def find_ends(listing: Listing) -> None:
    """Set the listing's ends, with a note if they are a guess."""
    if listing.rows and listing.header:
        _find_ends_by_titles(listing)
    elif listing.rows:
        _judge_first_row(listing)
        _find_ends_by_values(listing)


def _find_ends_by_titles(listing: Listing) -> None:
    titles = listing.header
    try:
        listing.ends, is_sure = titled_ends(titles, listing.rows.columns(range(len(titles))))
    except ValueError as error:
        raise ValueError(f"line {listing.header_line}: {error}") from None
    if not is_sure:
        taken = " and ".join(quoted(titles[column]) for column in listing.ends)
        listing.notes.append(f"the columns {taken} were taken as the edges' ends")


def _judge_first_row(listing: Listing) -> None:
    """The first row may be a header after all: start,end, or 0,1,2 as pandas titles columns."""
    (line, first, _), rest = listing.rows[0], listing.rows.only(np.s_[1:])
    if named_pairs(first[:2]):
        listing.notes.append(f"line {line} looks like a header but is an edge: it names a vertex")
    is_on_top = listing.text.lstrip().startswith(("0", '"0"')) and listing.delimiter != SPACES
    if not (is_on_top and rest and first == [str(i) for i in range(max(2, len(first)))]):
        return
    names = rest.tally(0, 2)
    # The 2 in "0,1,2" is no weight if every weight below it has a decimal point.
    is_odd_one = len(rest) >= _ENOUGH_WEIGHTS and any(
        all(column) and not any(map(str.isdecimal, column))
        for column in rest.columns(range(2, len(first)))
    )
    start = f"line {line}, {quoted(', '.join(first))}, was"
    if is_odd_one or not (names["0"] or names["1"]):
        listing.rows = rest
        listing.notes.append(f"{start} taken for the numbers of the columns and skipped")
    elif not names["0"]:
        listing.notes.append(f"{start} read as an edge: if it is a header, write source and target")


def _find_ends_by_values(listing: Listing) -> None:
    edges = listing.rows.only((listing.rows.widths > 1) & ~listing.rows.open_with("#"))
    if not edges or (width := int(edges.widths.min())) < 3:
        return
    columns = edges.columns(range(min(width, _MOST_COLUMNS)))
    if not (ends := untitled_ends(columns)):
        raise ValueError(
            f"line {edges[0].line}: {quoted(' '.join(edges[0].fields))} may start with a vertex or "
            f"with the number of its row: {_REMEDY}"
        )
    listing.ends = ends
    if ends == (0, 2):
        listing.rows = _one_target_each(listing.rows)
    if ends != (0, 1) or may_be_shifted(*columns[:3]):
        warning = "if column 1 is a time or an id" if ends == (0, 1) else "if they are not"
        listing.notes.append(
            f"it has no header, so columns {ends[0] + 1} and {ends[1] + 1} were taken as the ends "
            f"of each edge: {warning}, {_REMEDY}"
        )


def _one_target_each(rows: Rows) -> Rows:
    """In SIF, "a pp b c" joins a to b and to c, and a name alone is a vertex without edges."""
    rows = rows.only(rows.widths > 1)
    if np.ptp(rows.widths) == 0 or are_words([*rows.tally(3)]) != are_words(*rows.columns([0])):
        return rows
    return Rows.of(
        row._replace(fields=[*row.fields[:2], target])
        for row in rows
        for target in row.fields[2:] or [""]
    )
