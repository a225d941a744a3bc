"""Layout: a graph that has no nest and food yet, and the lattices that grids of cells make."""

from collections.abc import Hashable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from stigmergy_env.worlds.world import simple_adjacency

Cells = NDArray[np.bool_]  # (height, width), true on the floor
Edges = NDArray[np.int64]  # (E, 2) vertex indices


class Layout(NamedTuple):
    labels: Sequence[Hashable]
    edges: Edges
    coordinates: NDArray[np.float64] | None  # (V, 2), y pointing up


def largest_part(layout: Layout) -> Layout:
    """The largest connected component; of equals, the one with the first vertex."""
    labels, edges, coordinates = layout
    _, part = csgraph.connected_components(simple_adjacency(len(labels), edges))
    kept = part == part[np.bincount(part)[part].argmax()]
    return Layout(
        list(compress(labels, kept.tolist())),
        (np.cumsum(kept) - 1)[edges[kept[edges[:, 0]]]],
        None if coordinates is None else coordinates[kept],
    )


def square_lattice(floor: Cells, moves: int = 8) -> Layout:
    """Floor cells (x, y), from the top left, with 4 or 8 moves. No diagonal cuts a corner."""
    index = _numbered(floor)
    edges = _straight_edges(index)
    if moves == 8:
        clear = floor[:-1, :-1] & floor[:-1, 1:] & floor[1:, :-1] & floor[1:, 1:]
        edges.append(_joined(index[:-1, :-1][clear], index[1:, 1:][clear]))
        edges.append(_joined(index[:-1, 1:][clear], index[1:, :-1][clear]))
    y, x = np.nonzero(floor)
    return Layout(_labels(x, y), np.concatenate(edges), np.column_stack([x, -y]).astype(float))


def triangular_lattice(floor: Cells) -> Layout:
    """Floor cells (x, y) with 6 moves: the odd rows lie half a cell to the right."""
    index = _numbered(floor)
    above, below = index[:-1], index[1:]
    edges = [
        *_straight_edges(index),
        _joined(above[0::2, 1:], below[0::2, :-1]),
        _joined(above[1::2, :-1], below[1::2, 1:]),
    ]
    y, x = np.nonzero(floor)
    coordinates = np.column_stack([x + y % 2 / 2, -y * np.sqrt(3) / 2])
    return Layout(_labels(x, y), np.concatenate(edges), coordinates)


def _numbered(floor: Cells) -> NDArray[np.int64]:
    """Each floor cell's vertex index, row by row, and -1 on the walls."""
    return np.where(floor, np.cumsum(floor, dtype=np.int64).reshape(floor.shape) - 1, -1)


def _straight_edges(index: NDArray[np.int64]) -> list[Edges]:
    return [_joined(index[:, :-1], index[:, 1:]), _joined(index[:-1], index[1:])]


def _joined(tails: NDArray[np.int64], heads: NDArray[np.int64]) -> Edges:
    on_floor = (tails >= 0) & (heads >= 0)
    return np.column_stack([tails[on_floor], heads[on_floor]])


def _labels(x: NDArray[np.intp], y: NDArray[np.intp]) -> list[tuple[int, int]]:
    return list(zip(x.tolist(), y.tolist(), strict=True))
