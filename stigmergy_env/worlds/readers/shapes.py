"""Decide once what a table is: a grid, an adjacency matrix or an edge list."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.worlds.readers.edge_list.columns import trial_graph
from stigmergy_env.worlds.readers.edge_list.titles import may_be_an_end
from stigmergy_env.worlds.readers.matrices import is_binary, matrix_in
from stigmergy_env.worlds.readers.request import Request, remedy_format
from stigmergy_env.worlds.readers.tables.table import Table
from stigmergy_env.worlds.readers.text import quoted
from stigmergy_env.worlds.source import as_cell, spelled

_WIDEST_PLAIN_EDGES = 4  # columns, as in "id a b weight"
# The title of a coordinate, such as x, row2 or from_lat.
_AXIS = re.compile(
    r"(?i)(?:[a-z]+[ _.]|from|to|src|dst|start|end|[stuv](?=[xy]))?"
    r"(x|y|row|col|r(?=\d)|c(?=\d)|lat|lon|lng)(?:umn|itude|g|gitude)?(?:[ _.]?\d|[ _.][a-z]+)?"
)


def shape_of(table: Table, request: Request) -> str:
    """One of FORMATS. Where two readings remain, the error names both."""
    if request.format:
        return request.format
    matrix = matrix_in(table)
    if matrix is None:
        _refuse_uneven_matrix(table)
        _refuse_coordinates(table)
    if request.walls is not None:
        return "grid"
    end = request.food if request.nest is None else request.nest
    # An edge list or a matrix may have vertices that are named like cells.
    names_a_cell = as_cell(end) is not None and spelled(end) not in map(
        spelled, table.values[:5000]
    )
    body = table.without_numbering()
    if matrix is not None:
        may_be_a_grid = matrix.codes.shape == body.codes.shape
        if may_be_a_grid and end is None and is_binary(matrix) and not (matrix.top or matrix.left):
            raise ValueError(
                "this square of 0s and 1s may be a grid or an adjacency matrix: name the nest as a "
                f"cell x,y or as a vertex, or {remedy_format('grid')} or 'matrix'"
            )
        return "grid" if may_be_a_grid and names_a_cell else "matrix"

    if not body.is_numeric:
        return "grid" if _is_grid_of_text(body, names_a_cell) else "edges"
    height, width = body.codes.shape
    if width < 3:
        return "grid" if names_a_cell and len(np.unique(body.codes)) <= 2 else "edges"
    if names_a_cell or _is_mostly_floor_and_wall(body):
        return "grid"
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
    if table.fault and np.isnan(entries[:, 2:]).mean() > 0.2:
        return True  # far too ragged for a grid: the edge list's reader will say what is wrong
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


def _refuse_uneven_matrix(table: Table) -> None:
    """Nearly the same names along the top and down the side are a matrix with a line too many."""
    top, left = (
        set(table.spelling(codes[table.is_word[codes]]))
        for codes in (table.codes[0, 1:], table.codes[1:, 0])
    )
    if len(top & left) > 3 and len(top ^ left) == 1:
        raise ValueError(
            f"this adjacency matrix has {quoted(min(top ^ left))} as a row or as a column, but not "
            "as both: give one row and one column for each vertex"
        )


def _refuse_coordinates(table: Table) -> None:
    """Columns of x and y would give a graph of coordinates, with no error."""
    is_titled = len(table.codes) > 1 and bool(table.is_word[table.codes[0]].any())
    body = table.without_labels(top=is_titled, left=False)
    titles = body.top or (table.remark if len(table.remark) == table.codes.shape[1] else ())
    axes = {
        i: found[1].lower() for i, title in enumerate(titles) if (found := _AXIS.fullmatch(title))
    }
    others = [title for i, title in enumerate(titles) if i not in axes and may_be_an_end(title)]
    columns = body.entries[:, list(axes)]
    has_axes = len(set(axes.values())) > 1 and len(others) < 2 and not np.isnan(columns).any()
    if (has_axes and len(axes) >= 4) or (not titles and _are_steps_between_cells(body)):
        raise ValueError(
            "each end of an edge likely takes two columns, the coordinates of a cell: put each "
            'end in one column, as "3,4" with its quotes, or if two columns hold the ends '
            + remedy_format("edges")
        )
    if has_axes and not _are_matrix_entries(list(axes.values()), columns):
        raise ValueError(
            f"{' and '.join(repr(titles[i]) for i in axes)} are coordinates, not the ends of an "
            "edge: mark these cells in an array and give it to grid_world, or if they are "
            f"vertices {remedy_format('edges')}"
        )


def _are_matrix_entries(axes: Sequence[str], columns: NDArray[np.float64]) -> bool:
    """SciPy's row and col are ends. Unlike the cells of a map, they keep off the diagonal."""
    return set(axes) == {"row", "col"} and bool((columns[:, 0] == columns[:, 1]).mean() < 0.05)


def _are_steps_between_cells(table: Table) -> bool:
    """Whether every row reads "x y x' y'" for two neighbouring cells."""
    entries = np.nan_to_num(table.entries, posinf=0, neginf=0)
    if entries.shape[1] not in (4, 5) or len(entries) < 6 or np.ptp(entries[:, :4]) < 2:
        return False
    return bool((abs(entries[:, :2] - entries[:, 2:4]).max(axis=1) == 1).all())
