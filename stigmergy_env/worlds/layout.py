"""Layout: a graph that has no nest and food yet, and the lattices that grids of cells make."""

from collections.abc import Hashable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.compiling import kernel
from stigmergy_env.worlds.graphs import Edges, spanning_forest

Cells = NDArray[np.bool_]  # (height, width), true on the floor

# The moves (dx, dy) that lead right or down, from an even row and from an odd one.
_STRAIGHT = [[(1, 0), (1, 0)], [(0, 1), (0, 1)]]
_SQUARE_MOVES = {
    4: np.array(_STRAIGHT),
    8: np.array([*_STRAIGHT, [(1, 1), (1, 1)], [(-1, 1), (-1, 1)]]),
}
_TRIANGULAR_MOVES = np.array([*_STRAIGHT, [(-1, 1), (1, 1)]])


class Layout(NamedTuple):
    labels: Sequence[Hashable]
    edges: Edges
    coordinates: NDArray[np.float64] | None  # (V, 2), y pointing up


def largest_part(layout: Layout) -> Layout:
    """The largest connected component; of equals, the one with the first vertex."""
    labels, edges, coordinates = layout
    _, roots = spanning_forest(len(labels), edges)
    if not np.count_nonzero(roots):
        return layout
    kept = roots == np.bincount(roots).argmax()
    return Layout(
        list(compress(labels, kept.tolist())),
        (kept.cumsum() - 1)[edges.compress(kept[edges[:, 0]], axis=0)],
        None if coordinates is None else coordinates.compress(kept, axis=0),
    )


def square_lattice(floor: Cells, moves: int = 8) -> Layout:
    """Floor cells (x, y), from the top left, with 4 or 8 moves. No diagonal cuts a corner."""
    y, x = floor.nonzero()
    return Layout(_labels(x, y), square_edges(floor, moves), _points(x, -y))


def square_edges(floor: Cells, moves: int) -> Edges:
    """The edges of `square_lattice`: those along the rows, then the columns, then the diagonals."""
    return _edges(floor, _SQUARE_MOVES[moves], cuts_corners=False)


def triangular_lattice(floor: Cells) -> Layout:
    """Floor cells (x, y) with 6 moves: the odd rows lie half a cell to the right."""
    y, x = floor.nonzero()
    edges = _edges(floor, _TRIANGULAR_MOVES, cuts_corners=True)
    return Layout(_labels(x, y), edges, _points(x + y % 2 / 2, -y * np.sqrt(3) / 2))


def _labels(x: NDArray[np.intp], y: NDArray[np.intp]) -> list[tuple[int, int]]:
    return list(zip(x.tolist(), y.tolist(), strict=True))


def _points(x: NDArray[np.generic], y: NDArray[np.generic]) -> NDArray[np.float64]:
    points = np.empty((len(x), 2))
    points[:, 0], points[:, 1] = x, y
    return points


def _edges(floor: Cells, moves: NDArray[np.int64], *, cuts_corners: bool) -> Edges:
    floor = np.ascontiguousarray(floor)
    counts = floor.cumsum().reshape(floor.shape)
    edges = np.empty((len(moves) * counts[-1, -1], 2), dtype=np.int64)
    return edges[: _join_cells(floor, counts, moves, cuts_corners, edges)]


@kernel
def _join_cells(
    floor: Cells,
    counts: NDArray[np.int64],
    moves: NDArray[np.int64],
    cuts_corners: bool,
    edges: Edges,
) -> int:
    """Fill `edges`, and return their number. `counts` numbers the floor cells from 1."""
    (height, width), n_edges = floor.shape, 0
    for move in range(len(moves)):
        for y in range(height):
            for x in range(width):
                to_x, to_y = x + moves[move, y % 2, 0], y + moves[move, y % 2, 1]
                if not (0 <= to_x < width and to_y < height and floor[y, x] and floor[to_y, to_x]):
                    continue
                if cuts_corners or (floor[y, to_x] and floor[to_y, x]):
                    edges[n_edges, 0], edges[n_edges, 1] = counts[y, x] - 1, counts[to_y, to_x] - 1
                    n_edges += 1
    return n_edges
