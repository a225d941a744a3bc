"""The edges that cells would take away as walls."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import product
from numbers import Real

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stigmergy_env.worlds.events import Edge, as_label
from stigmergy_env.worlds.numbering import Numbering

Cell = tuple[int, int]


def edges_under_walls(
    cells: Iterable[Hashable],
    labels: Sequence[Hashable],
    adjacency: sparse.csr_array,
    coordinates: NDArray[np.float64] | None,
) -> list[Edge]:
    """`World.wall`, for the world of these labels, edges and coordinates."""
    numbering = Numbering(labels, adjacency)
    is_one_label = isinstance(cells, tuple) and numbering.find(cells) is not None
    if isinstance(cells, str) or not isinstance(cells, Iterable) or is_one_label:
        raise ValueError(f"cells={cells!r} is no list of cells: give [{cells!r}], even for one")
    walls = list(map(as_label, cells))
    pairs: list[tuple[int, int]] = []
    if (floor := _cells_of_grid(labels, coordinates)) is not None:
        _check_cells(walls, floor)
        vertices = [vertex for vertex in map(numbering.find, walls) if vertex is not None]
        for x, y in floor[vertices].tolist():
            pairs += _diagonals_past(x, y, numbering)
    else:
        vertices = list(map(numbering.vertex, walls))
    pairs += [(vertex, other) for vertex in vertices for other in numbering.neighbours(vertex)]
    return [(labels[u], labels[v]) for u, v in sorted({(min(pair), max(pair)) for pair in pairs})]


def _cells_of_grid(
    labels: Sequence[Hashable], coordinates: NDArray[np.float64] | None
) -> NDArray[np.int64] | None:
    """(V, 2): the labels, if they are cells (x, y) that lie as `square_lattice` lays them."""
    if coordinates is None or not isinstance(labels[0], tuple):
        return None
    x, y = coordinates[:, 0], -coordinates[:, 1]
    if tuple(zip(x.tolist(), y.tolist(), strict=True)) != tuple(labels) or (coordinates % 1).any():
        return None
    return np.column_stack([x, y]).astype(np.int64)


def _check_cells(walls: Sequence[Hashable], floor: NDArray[np.int64]) -> None:
    for wall in walls:
        if not (isinstance(wall, tuple) and len(wall) == 2 and all(map(_is_whole, wall))):
            raise ValueError(
                f"{wall!r} is not a cell: give a list of cells (x, y), as in [(3, 4)], even for one"
            )
    # A world knows only its floor, so it cannot tell a thick outer wall from what lies beyond.
    low, high = np.minimum(floor.min(axis=0), 0), floor.max(axis=0) + 1
    if walls and not ((low <= walls) & (walls <= high)).all(axis=1).any():
        raise ValueError(
            f"{walls[0]!r} is outside the map, whose floor ends at x={high[0] - 1} and "
            f"y={high[1] - 1}: give cells (x, y), where x is the column and y the row"
        )


def _is_whole(number: object) -> bool:
    return isinstance(number, Real) and float(number).is_integer()


def _diagonals_past(x: int, y: int, numbering: Numbering) -> Iterator[tuple[int, int]]:
    """The edges that cut this cell's corners. Each crosses one of the cell's own diagonals."""

    def edge(one: Cell, other: Cell) -> tuple[int, int] | None:
        u, v = numbering.find(one), numbering.find(other)
        return (u, v) if u is not None and v is not None and v in numbering.neighbours(u) else None

    for dx, dy in product((-1, 1), repeat=2):
        if edge((x, y), (x + dx, y + dy)) and (diagonal := edge((x + dx, y), (x, y + dy))):
            yield diagonal
