"""load_world: from the file that a user has to a World."""

import os
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from stigmergy_env.worlds.layout import largest_part
from stigmergy_env.worlds.readers.formats import HEAD, read_source
from stigmergy_env.worlds.readers.gml import is_gml
from stigmergy_env.worlds.readers.scen import Problem, is_scen, read_problem
from stigmergy_env.worlds.readers.text import read_text
from stigmergy_env.worlds.source import Source
from stigmergy_env.worlds.world import World, hops_in, simple_adjacency, world_from_edges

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
) -> World:
    """Read a world from a file, whose format is told by its content.

    Args:
        path: A MovingAI .map or .scen, a map drawn with # . N F, GraphML, GML, GEXF, node-link
            JSON or an edge list. It may be gzipped.
        nest, food: A vertex's id or label, as a number or as text; on a grid, (x, y) or "x,y"
            from the top left. They override those that a drawn map or a .scen row gives.
        moves: On a grid, 8 (with diagonals that cut no corner) or 4.
        scen: A .scen file that gives nest and food on the map at `path`.
        row: The row of the .scen file, counted from 0; by default the first.

    Raises:
        ValueError: The file is broken, ambiguous or too large, or nest or food do not fit it.
        OSError: The file cannot be opened.
    """
    if moves not in (4, 8):
        raise ValueError(f"moves={moves!r} is not allowed: give 4 or 8")
    path = Path(path).expanduser()
    problem = None
    with _naming(path):
        text, notes = read_text(path)
    if scen is not None:
        scen = Path(scen).expanduser()
        with _naming(scen):
            problem = read_problem(read_text(scen)[0], 0 if row is None else row)
    elif is_scen(text[:HEAD]) and not is_gml(text[:HEAD]):
        with _naming(path):
            problem = read_problem(text, 0 if row is None else row)
        path = problem.map_beside(path)
        with _naming(path):
            text, notes = read_text(path)
    elif row is not None:
        raise ValueError(f"row={row!r} needs a .scen file, and {path} is none: give one")

    with _naming(path):
        source = read_source(text, path, moves)
        if not len(source.layout.edges):
            raise ValueError("the file holds no edges: a world needs a path from nest to food")
        if moves != 8 and source.floor is None:
            raise ValueError(f"moves={moves} is for grids, and this is a graph: leave it out")
        if problem:
            source = _posed(problem, source)
        labels, edges, coordinates = source.layout
        ends, name = ends_in(source, nest, food), Path(path.name.removesuffix(".gz")).stem
        world = world_from_edges(labels, edges, *ends, coordinates=coordinates, name=name)
    for note in (*notes, *source.notes):
        warnings.warn(f"{path.name}: {note}", stacklevel=2)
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


def _posed(problem: Problem, source: Source) -> Source:
    if source.floor is None or source.floor.shape != (problem.height, problem.width):
        raise ValueError(
            f"line {problem.line} of the .scen file is for {problem.map_name!r}, a map "
            f"{problem.width} wide and {problem.height} high, and this is not: give that map"
        )
    return replace(source, ends=(problem.start, problem.goal))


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
        f"the file marks no {missing}: name the two vertices, such as nest {example[0]!r} and "
        f"food {example[1]!r}"
    )
    error.example = example
    return error
