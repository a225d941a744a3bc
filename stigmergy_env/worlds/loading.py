"""load_world and grid_world: from the file or the array that a user has to a World."""

import os
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from stigmergy_env.worlds.graphs import hops_in, simple_adjacency
from stigmergy_env.worlds.layout import largest_part
from stigmergy_env.worlds.readers.files import read_bytes, unpacked_name
from stigmergy_env.worlds.readers.formats import read_cells, read_source
from stigmergy_env.worlds.readers.movingai import Problem, is_scen, read_problem
from stigmergy_env.worlds.readers.request import Format, Request, Walls
from stigmergy_env.worlds.readers.text import text_of
from stigmergy_env.worlds.source import Source
from stigmergy_env.worlds.world import World, world_from_edges

_EXAMPLE_DISTANCE = 20


class MissingEndsError(ValueError):
    """Neither the file nor the user gave nest and food. `example` is a pair that would do."""

    example: tuple[str, str]


def load_world(
    path: str | os.PathLike[str],
    nest: Hashable = None,
    food: Hashable = None,
    *,
    moves: int = 8,
    scen: str | os.PathLike[str] | None = None,
    row: int | None = None,
    walls: Walls | None = None,
    format: Format | None = None,
    cell_size: int = 1,
) -> World:
    """Read a world from a file, whose format is told by its content.

    Args:
        path: A grid (numbers, characters, .npy, PNG, PGM, or a MovingAI .map or .scen), an
            adjacency matrix, GraphML, GML, GEXF, node-link JSON or an edge list. It may be
            compressed with gzip, bz2 or xz.
        nest, food: A vertex's id or label, as a number or as text; on a grid, (x, y) or "x,y"
            from the top left. They override those that a drawn map or a .scen row gives.
        moves: On a grid, 8 (with diagonals that cut no corner) or 4.
        scen: A .scen file that gives nest and food on the map at `path`.
        row: The row of the .scen file, counted from 0; by default the first.
        walls: On a grid, the values that are walls, as for `grid_world`.
        format: "grid", "matrix" or "edges", for a table that could be more than one of them.
        cell_size: For an image, the side of a cell in pixels. A cell with any wall in it is a
            wall. `nest` and `food` are then cells, so pixel (x, y) is (x // size, y // size).

    Returns:
        The part of the graph that the nest can reach, as a World named after the file.

    Raises:
        ValueError: The file is broken, ambiguous or too large, or nest or food do not fit it.
        OSError: The file cannot be opened.

    Notes:
        **Text** is UTF-8, UTF-16, UTF-32 with a byte-order mark, or what an XML file declares.
        Anything else is read as Windows-1252, with a warning. Lines may end in LF, CRLF or CR. A
        pickle in a .npy file is refused, and so is XML that declares an entity.

        **Grids** may be separated values, a character for each cell, or nested lists as JSON,
        Python, NumPy or MATLAB write them. Rows must be equally long. A blank is a value. Titles,
        comments, a shared indent, and the row and column numbers of pandas or R are skipped. So
        are first lines with the size, a start and a goal. A gap between rows may part two maps,
        so it needs `format="grid"`.

        **Graph files** hold one graph, without hyperedges. Labels come from `label` or `name`.
        Coordinates come from `x` and `y`, longitude and latitude, `pos`, or the format's drawing
        data. If under half of the vertices lack them, those are placed among their neighbours.
        These departures from the standards are read too:

        - GraphML: any namespace, yEd's labels and groups, undeclared keys and mixed directions.
        - GML: repeated or missing labels, repeated edges, unquoted words and letters beyond ASCII.
        - GEXF: any namespace, nested nodes, and dynamic graphs with the edges of all times.
        - JSON: `links`, `edges` or Cytoscape's `elements`. A link has `source` and `target`, or
          `from` and `to`, or is a pair. Its ends are ids if all match ids exactly. Otherwise they
          are positions in the list of nodes, or else names. Ambiguous numbers are refused.

        **Edge lists** have these rarer cases, beyond those in docs/edge-lists.md:

        - Of several separators, the one that gives a header or shared names is taken.
        - `a -- b -- c` is two edges. So is `a pp b c` among shorter rows.
        - A first row `0,1` is taken for pandas' column numbers if it is unlike the other rows.
        - A first row `u,v` is an edge if it names a vertex of another row, with a warning.
        - In `a,b # remark`, the remark is a comment if `b` is a number or a known vertex.
        - `#a,b` is an edge if other names start with `#`. It is a comment if `a` is a vertex or
          `b` is none. Otherwise it is refused.
        - Columns titled `x,y` that make a sound graph are edges, with a warning. So are many rows
          that join a vertex to itself.

    Example:
        >>> import pathlib, tempfile, stigmergy_env as se
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "roads.csv")
        ...     _ = path.write_text("source,target\\nBonn,Mainz\\nMainz,Ulm\\n")
        ...     se.load_world(path, nest="Bonn", food="Ulm")
        <World 'roads': 3 vertices, nest 'Bonn', food 'Ulm', 2 hops apart>
    """
    request = Request(nest, food, moves, walls, format, cell_size)
    path = Path(path).expanduser()
    problem = None
    with _naming(path):
        data = read_bytes(path)
    if scen is not None:
        scen = Path(scen).expanduser()
        with _naming(scen):
            problem = read_problem(text_of(read_bytes(scen))[0], 0 if row is None else row)
    elif is_scen(data):
        with _naming(path):
            problem = read_problem(text_of(data)[0], 0 if row is None else row)
        path = problem.map_beside(path)
        with _naming(path):
            data = read_bytes(path)
    elif row is not None:
        raise ValueError(f"row={row!r} needs a .scen file, and {path} is none: give one")
    if problem:
        nest, food = problem.start if nest is None else nest, problem.goal if food is None else food
        request = replace(request, nest=nest, food=food)

    name = unpacked_name(path)
    with _naming(path):
        source = read_source(data, name.suffix.lower(), request)
        world = _world_of(source, request, name.stem, problem)
    _warn(source, path.name)
    return world


def grid_world(
    cells: ArrayLike | str,
    nest: Hashable = None,
    food: Hashable = None,
    *,
    walls: Walls | None = None,
    moves: int = 8,
) -> World:
    """Make a world of a grid's floor cells, which are named (x, y) from the top left.

    Args:
        cells: An array or nested lists, indexed [y][x], or a string with a line for each row.
        nest, food: Cells (x, y). By default, those marked N and F.
        walls: The values that are walls, such as 1, (1, 2) or "#"; the rest is floor. Without it,
            # @ O T W are walls and . G S E N F floor, and of two other values the nest's is floor.
        moves: 8 (with diagonals that cut no corner) or 4.

    Returns:
        The cells that the nest can reach, as a World named "grid".

    Raises:
        ValueError: The grid is uneven, ambiguous or too large, or nest or food do not fit it.

    Example:
        >>> import stigmergy_env as se
        >>> se.grid_world(["N#F", "..."])
        <World 'grid': 5 vertices, nest (0, 0), food (2, 0), 4 hops apart>
    """
    request = Request(nest, food, moves, walls)
    source = read_cells(cells, request)
    world = _world_of(source, request, "grid")
    _warn(source, world.name)
    return world


def ends_in(source: Source, nest: Hashable, food: Hashable) -> tuple[Hashable, Hashable]:
    """The labels of nest and food: those named, or else the source's own."""
    nest = source.ends[0] if nest is None else nest
    food = source.ends[1] if food is None else food
    if nest is None or food is None:
        raise _missing_ends(source, nest, food)
    return source.find("nest", nest), source.find("food", food)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about its content."""
    try:
        yield
    except MissingEndsError as error:
        error.args = (f"{path}: {error}",)
        raise
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _world_of(source: Source, request: Request, name: str, problem: Problem | None = None) -> World:
    labels, edges, coordinates = source.layout
    _check_fit(source, request, problem)
    try:
        if not len(edges):
            raise ValueError("it holds no edges: a world needs a path from nest to food")
        ends = ends_in(source, request.nest, request.food)
        return world_from_edges(
            labels, edges, *ends, coordinates=coordinates, name=name, stacklevel=5
        )
    except ValueError as error:
        notes = (f". Note that {note}" for note in (source.warning, source.hint) if note)
        error.args = (f"{error}{''.join(notes)}",)
        raise


def _warn(source: Source, name: str) -> None:
    for note in filter(None, (*source.notes, source.warning)):
        warnings.warn(f"{name}: {note}", stacklevel=3)


def _check_fit(source: Source, request: Request, problem: Problem | None) -> None:
    if source.floor is None and (request.moves != 8 or request.walls is not None):
        given = f"moves={request.moves}" if request.walls is None else f"walls={request.walls!r}"
        raise ValueError(f"{given} is for grids, and this is a graph: leave it out")
    if problem and (source.floor is None or source.floor.shape != (problem.height, problem.width)):
        raise ValueError(
            f"line {problem.line} of the .scen file is for {problem.map_name!r}, a map "
            f"{problem.width} wide and {problem.height} high, and this is not: give that map"
        )


def _missing_ends(source: Source, nest: Hashable, food: Hashable) -> ValueError:
    layout = source.layout
    vertices, edges, _ = largest_part(layout._replace(labels=range(len(layout.labels))))
    adjacency = simple_adjacency(len(vertices), edges)
    first = int(hops_in(adjacency, 0).argmax())
    hops = hops_in(adjacency, first).clip(max=_EXAMPLE_DISTANCE + 1)
    if hops.max() < 2:
        return ValueError("no two vertices are 2 hops apart, as nest and food must be")
    second = int((hops == min(hops.max(), _EXAMPLE_DISTANCE)).argmax())
    example = source.name_of(vertices[first]), source.name_of(vertices[second])
    missing = " or ".join(role for role, end in (("nest", nest), ("food", food)) if end is None)
    error = MissingEndsError(
        f"it marks no {missing}: name the two vertices, such as nest {example[0]!r} and "
        f"food {example[1]!r}"
    )
    error.example = example
    return error
