"""Decide once what a table is: a grid, an adjacency matrix or an edge list."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.worlds.readers.attributes import as_number
from stigmergy_env.worlds.readers.matrices import is_binary, matrix_in, refuse_near_matrix
from stigmergy_env.worlds.readers.request import Request, remedy_format
from stigmergy_env.worlds.readers.tables.columns import trial_graph
from stigmergy_env.worlds.readers.tables.table import Table
from stigmergy_env.worlds.readers.tables.titles import may_be_an_end
from stigmergy_env.worlds.source import as_cell, spelled

_WIDEST_PLAIN_EDGES = 4  # columns, as in "id a b weight"
_MANY_ROWS = 500
# The title of a coordinate, such as x, row2 or from_lat.
_AXIS = re.compile(
    r"(?i)(?:[a-z]+[ _.]|from|to|src|dst|start|end|[stuv](?=[xy]))?"
    r"(x|y|row|col|r(?=\d)|c(?=\d)|lat|lon|lng)(?:umn|itude|g|gitude)?(?:[ _.]?\d|[ _.][a-z]+)?"
)


def shape_of(table: Table, request: Request) -> str:
    """One of FORMATS. Where two readings remain, the error names both."""
    if request.format:
        return request.format
    role, end = ("food", request.food) if request.nest is None else ("nest", request.nest)
    # An edge list or a matrix may have vertices that are named like cells.
    values = map(spelled, table.values[:5000])
    names_a_cell = as_cell(end) is not None and spelled(end) not in values
    matrix = matrix_in(table)
    if matrix is None:
        is_for_a_grid = names_a_cell or request.walls is not None
        if not is_for_a_grid:
            refuse_near_matrix(table)
        _refuse_coordinates(table, request, is_for_a_grid=is_for_a_grid)
    if request.walls is not None:
        return "grid"
    body = table.without_numbering()
    if matrix is not None:
        may_be_a_grid = matrix.codes.shape == body.codes.shape
        if may_be_a_grid and end is None and is_binary(matrix) and not (matrix.top or matrix.left):
            raise ValueError(
                "this square of 0s and 1s may be a grid or an adjacency matrix: name the nest as a "
                f"cell x,y or as a vertex, or {remedy_format('grid')} or 'matrix'"
            )
        return "grid" if may_be_a_grid and names_a_cell else "matrix"

    if not names_a_cell and _is_lined_up(table):
        return "edges"
    if not body.is_numeric:
        return "grid" if _is_grid_of_text(body, names_a_cell) else "edges"
    height, width = body.codes.shape
    if width < 3:
        return "grid" if names_a_cell and len(np.unique(body.codes)) <= 2 else "edges"
    if names_a_cell or _is_mostly_floor_and_wall(body):
        if end is None or as_cell(end):
            return "grid"
        raise ValueError(
            f"{role}={end!r} is not a cell: give x,y, its column and row from 0, if this table of "
            f"{height:,} rows and {width:,} columns is a grid; an adjacency matrix needs a whole "
            f"row and column for each vertex, and for an edge list {remedy_format('edges')}"
        )
    # If the nest is still a cell here, it is a vertex that passed for a decimal comma.
    if width <= _WIDEST_PLAIN_EDGES or as_cell(end) or _starts_with_ends(body):
        return "edges"
    if height == 2:
        raise ValueError(
            "these two rows may be a grid, or the ends of edges as in an edge_index: name a grid's "
            "nest as a cell x,y, or transpose the table so that each row is an edge"
        )
    other = "a grid or an adjacency matrix" if height == width else "a grid"
    raise ValueError(
        f"this table of numbers, {width:,} wide, may be {other}, or an edge list with further "
        "columns: name a grid's nest as a cell x,y, or give format= (--format) as 'grid', "
        "'matrix' or 'edges'"
    )


def _is_lined_up(table: Table) -> bool:
    """Whether blanks only pad rows of names, as tabs do. In a grid, one value fills the rest."""
    is_blank = (table.values.astype(object) == "")[table.codes]
    if is_blank.mean() <= 0.2 or is_blank[:, 0].any():
        return False
    filled = table.codes[~is_blank]
    return bool(2 * np.bincount(filled).max() <= len(filled))


def _is_grid_of_text(table: Table, names_a_cell: bool) -> bool:
    """Whether a table with text in it holds cells, and not the names of vertices."""
    if table.codes.shape[1] < 3:
        return False
    used = table.spelling(np.unique(table.codes))
    if all(len(value) <= 1 for value in used):
        ends = table.spelling(table.codes[:, :2].ravel())
        return names_a_cell or "#" in ends or "." in ends or _is_mostly_floor_and_wall(table)
    are_few_words = all(map(str.isalnum, filter(None, used))) and 3 * len(used) < table.codes.size
    return names_a_cell and bool(are_few_words or table.is_word[table.codes].mean() < 0.1)


def _is_mostly_floor_and_wall(table: Table) -> bool:
    """Whether two values fill most cells, even in the columns where an edge list has its ends."""
    entries = table.codes
    values, counts = np.unique(entries, return_counts=True)
    if len(values) <= 2:
        return True
    is_common = np.isin(entries, values[counts.argsort()[-2:]])
    # A short edge list with equal weights passes that test too, but has no loop and no repeat.
    graph = trial_graph(*(table.spelling(table.codes[:, i]) for i in (0, 1)))
    is_flawed = graph.loops + graph.repeats > 0 and np.ptp(entries[:, 2:]) > 0
    return bool(is_flawed and min(is_common.mean(), is_common[:, :2].mean()) > 0.7)


def _starts_with_ends(table: Table) -> bool:
    """Whether two early columns of a wide table hold vertices, unlike the rest of it."""
    entries = table.entries
    height, width = entries.shape
    for first in (0, 1):
        ends, rest = entries[:, first : first + 2], np.nan_to_num(entries[:, first + 2 :])
        graph = trial_graph(*(table.spelling(table.codes[:, first + i]) for i in (0, 1)))
        if not _are_whole(ends) or 4 * graph.loops > height:
            continue
        has_measures = not _are_whole(rest) or rest.max() > 2 * ends.max() + width
        if has_measures or (graph.is_sound and height != width < 2 * height):
            return True
    return False


def _are_whole(numbers: NDArray[np.float64]) -> bool:
    return bool((numbers == numbers.round()).all())


def warning_of_axes(table: Table) -> str:
    """A warning for an edge list whose ends are titled like coordinates."""
    if not (axes := _coordinates(table)[1]):
        return ""
    return (
        f"{' and '.join(map(repr, axes.values()))} were read as the ends of edges: if they are "
        "coordinates, mark these cells in an array and give it to grid_world, and if not "
        + remedy_format("edges")
    )


def _coordinates(table: Table) -> tuple[Table, dict[int, str]]:
    """The table below its titles, and titles such as x and y if no others could be the ends."""
    is_titled = len(table.codes) > 1 and bool(table.is_word[table.codes[0]].any())
    body = table.without_labels(top=is_titled, left=False)
    titles = body.top or (table.remark if len(table.remark) == table.codes.shape[1] else ())
    found = {i: match for i, title in enumerate(titles) if (match := _AXIS.fullmatch(title))}
    others = [title for i, title in enumerate(titles) if i not in found and may_be_an_end(title)]
    are_axes = len({match[1].lower() for match in found.values()}) > 1 and len(others) < 2
    are_numbers = not np.isnan(body.entries[:, list(found)]).any()
    axes = {i: titles[i] for i in found} if are_axes and are_numbers else {}
    return replace(body, top=titles), axes


def _refuse_coordinates(table: Table, request: Request, *, is_for_a_grid: bool) -> None:
    """Columns of x and y would give a graph of coordinates, with no error."""
    body, axes = _coordinates(table)
    are_steps = not body.top and _are_steps_between_cells(body)
    if len(axes) >= 4 or are_steps or _are_segments(table, request):
        raise ValueError(
            "each end of an edge likely takes two columns, the x and y of a point: put each "
            'end in one column, as "3,4" with its quotes, or if two columns hold the ends '
            + remedy_format("edges")
        )
    if axes and (is_for_a_grid or _are_points(body, *list(axes)[:2])):
        raise ValueError(
            f"{' and '.join(map(repr, axes.values()))} are coordinates, not the ends of an edge: "
            "mark these cells in an array and give it to grid_world, or if they are vertices "
            + remedy_format("edges")
        )


def _are_points(table: Table, x: int, y: int) -> bool:
    """Whether two columns give a graph that only coordinates would.

    A map's floor crosses the diagonal x = y, which gives self-loops. Scattered points share no
    numbers, which gives a graph in many parts.
    """
    graph = trial_graph(table.spelling(table.codes[:, x]), table.spelling(table.codes[:, y]))
    points = np.nan_to_num(table.entries[:, [x, y]], posinf=0, neginf=0)
    sides = np.ptp(points, axis=0) + 1
    # A sparse matrix has a diagonal too, but fills little of its square.
    if 10 * graph.loops >= sides.min() and 10 * graph.edges / sides[0] > sides[1]:
        return True
    # The table is only the top of a long file, and the top of an edge list is in parts too.
    may_be_a_top = graph.edges > _MANY_ROWS and _are_whole(points)
    return 4 * (graph.parts - 1) > graph.edges and not may_be_a_top


def _are_segments(table: Table, request: Request) -> bool:
    """Whether the numbers of each row read "x y x' y'", perhaps after an id and among any text."""
    if request.walls is not None or len(np.unique(table.codes)) <= 2:
        return False  # it may well be a grid
    rows = [row[~np.isnan(row)][:5].tolist() for row in table.entries[:_MANY_ROWS]]
    rows = rows[1:] if len(rows[0]) < 4 else rows  # a header
    nest = ",".join(f"{as_number(part)}" for part in spelled(request.nest).split(","))
    for first in range(min(map(len, rows), default=0) - 3):
        tails, heads = ([f"{row[i]},{row[i + 1]}" for row in rows] for i in (first, first + 2))
        graph, shared = trial_graph(tails, heads), {*tails} & {*heads}
        if graph.loops or 10 * graph.repeats > graph.edges:
            continue
        is_network = len(shared) >= 3 and 4 * len(shared) >= graph.vertices and graph.is_sound
        if is_network or (nest in {*tails, *heads} and (shared or not table.is_numeric)):
            return True
    return False


def _are_steps_between_cells(table: Table) -> bool:
    """Whether every row reads "x y x' y'" for two neighbouring cells."""
    entries = np.nan_to_num(table.entries, posinf=0, neginf=0)
    if entries.shape[1] not in (4, 5) or len(entries) < 6 or np.ptp(entries[:, :4]) < 2:
        return False
    return bool((abs(entries[:, :2] - entries[:, 2:4]).max(axis=1) == 1).all())
