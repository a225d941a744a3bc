"""Edge lists without a header: whether the first row is an edge, and where the ends are."""

import numpy as np

from stigmergy_env.worlds.readers.edge_list.columns import (
    are_words,
    may_start_with_ids,
    untitled_ends,
)
from stigmergy_env.worlds.readers.edge_list.listing import Listing
from stigmergy_env.worlds.readers.tables.rows import Rows
from stigmergy_env.worlds.readers.tables.splitting import SPACES
from stigmergy_env.worlds.readers.text import quoted

_MOST_COLUMNS = 4  # that tell anything of the ends
_ENOUGH_WEIGHTS = 10  # to show that a column holds no whole numbers


def with_ends(listing: Listing, opening: str) -> Listing:
    """The listing with the ends that its values point to. `opening` is how the file starts."""
    if listing.delimiter != SPACES and opening.startswith(("0", '"0"')):
        listing = _without_column_numbers(listing)
    edges = listing.rows.only((listing.rows.widths > 1) & ~listing.rows.open_with("#"))
    if not edges or (width := int(edges.widths.min())) < 3:
        return listing
    columns = edges.columns(min(width, _MOST_COLUMNS))
    ends = untitled_ends(columns)
    remedy = "put a header such as 'id source target' or 'source target weight' above"
    if ends is None:
        raise ValueError(
            f"line {edges[0].line}: {quoted(' '.join(edges[0].fields))} may start with a vertex or "
            f"with the number of its row: {remedy}"
        )
    if ends == (0, 1) and not may_start_with_ids(*columns[:3]):
        return listing
    doubt = "if column 1 is a time or an id" if ends == (0, 1) else "if they are not"
    rows = _one_target_each(listing.rows) if ends == (0, 2) else listing.rows
    return listing._replace(ends=ends, rows=rows).noting(
        f"it has no header, so columns {ends[0] + 1} and {ends[1] + 1} were taken as the ends of "
        f"each edge: {doubt}, {remedy}"
    )


def _without_column_numbers(listing: Listing) -> Listing:
    """pandas titles its columns 0, 1, 2 unless told otherwise, which looks like an edge."""
    if len(listing.rows) < 2:
        return listing
    first, rest = listing.rows[0], listing.rows.only(np.s_[1:])
    if first.fields != [str(i) for i in range(max(2, len(first.fields)))]:
        return listing
    tails, heads, *values = rest.columns(len(first.fields))
    names = {*tails, *heads}
    # The 2 in "0,1,2" is no weight if every weight below it has a decimal point.
    is_odd_one = len(rest) >= _ENOUGH_WEIGHTS and any(
        all(column) and not any(map(str.isdecimal, column)) for column in values
    )
    start = f"line {first.line}, {quoted(', '.join(first.fields))},"
    if is_odd_one or names.isdisjoint("01"):
        note = f"{start} was taken for the numbers of the columns and skipped"
        return listing._replace(rows=rest).noting(note)
    if "0" not in names and (not values or untitled_ends(listing.rows.columns(3)) == (0, 1)):
        note = f"{start} was read as an edge: if it is a header, change it to source and target"
        return listing.noting(note)
    return listing


def _one_target_each(rows: Rows) -> Rows:
    """In SIF, "a pp b c" joins a to b and to c, and a name alone is a vertex without edges."""
    rows = rows.only(rows.widths > 1)
    if np.ptp(rows.widths) == 0 or are_words(rows.distinct(3)) != are_words(rows.column(0)):
        return rows
    return Rows.of(
        row._replace(fields=[*row.fields[:2], target])
        for row in rows
        for target in row.fields[2:] or [""]
    )
