"""Refuse tables without a header that would pass for edge lists, and give another graph."""

import re
from dataclasses import replace
from operator import eq

import numpy as np

from stigmergy_env.worlds.readers.attributes import as_number
from stigmergy_env.worlds.readers.edge_list.header import Listing
from stigmergy_env.worlds.readers.request import Request, remedy_format
from stigmergy_env.worlds.readers.tables.columns import Pair, are_alike, overlap
from stigmergy_env.worlds.readers.tables.rows import Rows
from stigmergy_env.worlds.readers.text import quoted
from stigmergy_env.worlds.source import Source, as_cell, spelled

_KEY = re.compile(r"[^:]+:( |$)")
_MOST_COLUMNS = 12  # among which the ends are sought
_MOST_EXTRA_ROWS = 2  # such as a start and a goal, after the edges that were counted


def refuse_lookalikes(listing: Listing) -> None:
    rows = listing.rows
    if listing.header or not rows:
        return
    if _opens_with_counts(rows):
        raise ValueError(
            f"line {rows[0].line}: {' '.join(rows[0].fields)!r} may be an edge, or the numbers of "
            "vertices and edges: delete it and any other line that is no edge, or if it is one "
            + remedy_format("edges")
        )
    if _have_keys(rows) or _have_more_neighbours(rows):
        longest = rows[int(rows.widths.argmax())]
        raise ValueError(
            f"line {longest.line}: {quoted(' '.join(longest.fields))} may list a vertex's "
            "neighbours: read an adjacency list with networkx and give its graph to World, or if "
            f"each line is one edge {remedy_format('edges')}"
        )


def refuse_other_ends(listing: Listing, request: Request) -> None:
    """Without a header, the ends are sought in the first three columns. They may stand later."""
    rows = listing.rows
    if listing.header or not rows or (width := min(int(rows.widths.min()), _MOST_COLUMNS)) < 4:
        return
    columns = rows.columns(range(width))
    wanted = {spelled(end) for end in (request.nest, request.food) if end is not None}

    def fit(pair: Pair) -> float:
        """How far two columns name the same vertices, or 0 if they cannot be the ends."""
        tails, heads = (columns[i] for i in pair)
        has_wanted = wanted <= set(map(spelled, {*tails, *heads}))
        has_few_loops = 10 * sum(map(eq, tails, heads)) <= len(tails)
        return overlap(tails, heads) if has_wanted and has_few_loops else 0

    if fit(listing.ends):
        return
    pairs = ((i, j) for j in range(3, width) for i in range(j) if are_alike(columns[i], columns[j]))
    if (best := max(pairs, key=fit, default=None)) and fit(best):
        titles = [f"c{column + 1}" for column in range(rows.widths.max())]
        titles[best[0]], titles[best[1]] = "source", "target"
        raise ValueError(
            f"it has no header, and the ends of its edges may be in columns {best[0] + 1} and "
            f"{best[1] + 1}: put a header with the titles source and target above, such as "
            f"{listing.delimiter.join(titles)!r}, or if they are in columns {listing.ends[0] + 1} "
            f"and {listing.ends[1] + 1} {remedy_format('edges')}"
        )


def with_warnings(source: Source, request: Request, *, knows_ends: bool = False) -> Source:
    """The graph of an edge list, with what speaks for its being a map after all.

    `knows_ends` says that a header, or a note already given, tells which columns were read.
    """
    labels, edges, _ = source.layout
    if labels and as_cell(request.nest) and not any(map(as_cell, labels)):
        warning = (
            "it was read as an edge list: if it is a grid, save it as plain rows of values, or "
            + remedy_format("grid")
        )
        return replace(source, warning=warning)
    n_looped = len(np.unique(edges[edges[:, 0] == edges[:, 1]]))
    shorter_side = min(np.count_nonzero(np.bincount(column)) for column in edges.T)
    if n_looped > max(1, shorter_side / 4) and not knows_ends:
        warning = (
            "many of its rows join a vertex to itself: if they are a grid's rows, name the nest as "
            "a cell x,y, and if they are cells x y, mark them in an array for grid_world"
        )
        return replace(source, warning=warning)
    return source


def drop_size_line(listing: Listing, banner: str) -> None:
    """The entries of a Matrix Market file must be as many as its size line promises."""
    if "array" in banner.lower().split():
        raise ValueError(
            "this Matrix Market file holds a dense array: read it with scipy.io.mmread, and give "
            "networkx.from_numpy_array(matrix) to World"
        )
    sizes = listing.rows[0].fields if listing.rows else []
    if len(sizes) != 3 or not all(size.isdecimal() and len(size) < 20 for size in sizes):
        raise ValueError("a Matrix Market file needs the size line 'rows columns entries': add it")
    (height, width, promised), entries = map(int, sizes), listing.rows.only(np.s_[1:])
    start = f"line {listing.rows[0].line}: the size line"
    if height != width:
        raise ValueError(f"{start} says {height:,} × {width:,}: give a square adjacency matrix")
    if promised != len(entries):
        raise ValueError(
            f"{start} promises {promised:,} entries, and the file has "
            f"{'fewer' if len(entries) < promised else 'more'}, {len(entries):,}: copy it again, "
            "or correct that line"
        )
    listing.header, listing.rows = ["source", "target", "value", "imaginary part"], entries


def _opens_with_counts(rows: Rows) -> bool:
    """Whether the first row may start with "vertices edges", as in programming contests."""
    first, rest = rows[0].fields, rows.only(np.s_[1:])
    if len(first) < 2 or not rest or not all(map(str.isdecimal, first[:2])):
        return False
    names, numbers = rest.tally(0, 2), list(map(as_number, first))
    highest = max(map(as_number, names))

    are_edges_first = numbers[0] == len(rest) and highest <= numbers[1] == len(names)
    if are_edges_first and first[0] not in names and all(map(str.isdecimal, first)):
        return True
    vertices, edges = numbers[:2]
    # Vertices without edges are counted too, though no row names them.
    has_lone_ones = vertices > len(names) and (first[0] not in names or vertices == highest)
    if vertices != len(names) and not has_lone_ones:
        return False
    # A sparse matrix opens with its rows, its columns and its entries.
    for count in numbers[1:3] if vertices == edges else [edges]:
        extra = len(rest) - count
        # A further number may count further rows, such as queries.
        is_explained = 0 < extra <= _MOST_EXTRA_ROWS or extra in numbers[2:]
        # A number that does not fit the edges may still be far too large for a vertex.
        is_no_vertex = vertices == len(names) and all(as_number(v) + 1 < count for v in names)
        if not extra or (is_explained and count >= vertices - 1) or is_no_vertex:
            return True
    return False


def _have_keys(rows: Rows) -> bool:
    """Whether rows read "a: b c"."""
    keyed = (bool(_KEY.match(row.fields[0])) for row in rows)
    return all(keyed) and not any(map(_KEY.match, rows.tally(1, 2)))


def _have_more_neighbours(rows: Rows) -> bool:
    """Whether each vertex has one row, and some rows go on with numbers that could be vertices."""
    if rows.widths.min() != 2 or (further := set(rows.tally(2))) <= {"1"}:
        return False
    names = rows.tally()
    return (
        len(rows.tally(0, 1)) == len(rows)
        and all(name.removeprefix("-").isdecimal() for name in names)
        and max(map(as_number, further)) <= len(names)
    )
