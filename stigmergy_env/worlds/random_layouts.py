"""How each random family draws its graph in a square of side `size`.

Published scores rest on the world that a seed gives, so no draw here may change or move. That
is also why these use RandomState: NumPy keeps its streams fixed, and not those of Generator.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.random import RandomState
from numpy.typing import NDArray

from stigmergy_env.worlds.graphs import Edges, spanning_forest, stable_order
from stigmergy_env.worlds.layout import (
    Cells,
    Layout,
    square_edges,
    square_lattice,
    triangular_lattice,
)

MOST_NEIGHBOURS = 8

_STOPS_ALONG_A_ROAD = (1, 1, 1, 1, 2, 3)


def obstacles(rng: RandomState, size: int) -> Layout:
    """A triangular or square lattice with scattered obstacles, blocks and walls."""
    scattered, covered = max(0.0, rng.uniform(-0.1, 0.25)), rng.uniform(0, 0.25)
    floor = rng.random_sample((size, size)) >= scattered
    area = covered * size**2
    while area > 0:
        sides = [rng.randint(2, size // 2 + 1), rng.randint(1, size // 5 + 1)]
        rng.shuffle(sides)
        height, width = sides
        y, x = rng.randint(size - height + 1), rng.randint(size - width + 1)
        floor[y : y + height, x : x + width] = False
        area -= height * width
    return triangular_lattice(floor) if rng.randint(2) else square_lattice(floor)


def maze(rng: RandomState, size: int) -> Layout:
    """A maze with loops, whose corridors are one or two cells wide."""
    width = rng.randint(1, 3)
    return square_lattice(_chambers(rng, size, width, door=width, loops=rng.uniform(0.1, 0.35)))


def rooms(rng: RandomState, size: int) -> Layout:
    """Square rooms of 3 to 7 cells a side, joined by doors one cell wide."""
    side = rng.randint(3, min(max((size + 1) // 3, 4), 8))
    return square_lattice(_chambers(rng, size, side, door=1, loops=rng.uniform(0.3, 0.9)))


def geometric(rng: RandomState, size: int) -> Layout:
    """Random points, each joined to those within a radius, up to 8 of them."""
    from scipy.spatial import KDTree  # slow to import, and needed only here

    points = rng.uniform(0, size, (size**2, 2))
    radius = math.sqrt(rng.uniform(5.5, 8) / math.pi)
    pairs = KDTree(points, balanced_tree=False).query_pairs(radius, output_type="ndarray")
    dx, dy = (points.take(pairs[:, 0], axis=0) - points.take(pairs[:, 1], axis=0)).T
    pairs = pairs.take((dx * dx + dy * dy).argsort(), axis=0)
    # A pair is an edge if each of the two is among the other's nearest.
    is_near = _earlier_equals(pairs.ravel()) < MOST_NEIGHBOURS
    return Layout(range(size**2), pairs.compress(is_near[::2] & is_near[1::2], axis=0), points)


def streets(rng: RandomState, size: int) -> Layout:
    """A planar street network with junctions, bends and dead ends."""
    side = 4 * size // 5
    _, roads, plan = square_lattice(np.ones((side, side), dtype=bool), moves=4)
    assert plan is not None
    # Moved by under a quarter of a block, junctions leave each block convex: no roads cross.
    junctions = plan + rng.uniform(-0.24, 0.24, plan.shape)
    corners = np.arange(side**2).reshape(side, side)[:-1, :-1].ravel()
    corners = corners[rng.random_sample(len(corners)) < rng.uniform(0.02, 0.15)]
    roads = np.concatenate([roads, np.add.outer(corners, (0, side + 1))])

    through = _tree_with_loops(rng, side**2, roads, loops=rng.uniform(0.4, 0.8))
    blind = ~through & (rng.random_sample(len(roads)) < rng.uniform(0.15, 0.6))
    bent = through & (rng.random_sample(len(roads)) < rng.uniform(0.01, 0.12))
    stops: list[float] = []  # x and y of each vertex along a road
    pieces: list[tuple[int, int]] = []
    for road in (blind | bent).nonzero()[0].tolist():
        ends = roads[road].tolist()
        rng.shuffle(ends)
        (x, y), (end_x, end_y) = (junctions[end].tolist() for end in ends)
        count = _STOPS_ALONG_A_ROAD[rng.randint(len(_STOPS_ALONG_A_ROAD))]
        path = ends[:1]
        for stop in range(1, count + 1):
            path.append(side**2 + len(stops) // 2)
            share = stop / (count + 1)
            stops += x + share * (end_x - x), y + share * (end_y - y)
        pieces += pairwise([*path, ends[1]] if bent[road] else path)

    edges = np.append(roads[through & ~bent], np.array(pieces, dtype=np.int64)).reshape(-1, 2)
    points = np.append(junctions, stops).reshape(-1, 2)
    return Layout(range(len(points)), edges, points * size / side)


def _chambers(rng: RandomState, size: int, side: int, door: int, loops: float) -> Cells:
    """Square chambers between walls one cell thick, with doors that connect them all."""
    pitch = side + 1
    count = (size + 1) // pitch
    floor = np.ones((count * pitch - 1, count * pitch - 1), dtype=bool)
    floor[side::pitch] = floor[:, side::pitch] = False
    walls = square_edges(np.ones((count, count), dtype=bool), moves=4)
    opened = walls[_tree_with_loops(rng, count**2, walls, loops)].tolist()
    offsets = rng.randint(side - door + 1, size=len(opened)).tolist()
    for (first, second), offset in zip(opened, offsets, strict=True):
        y, x = first // count * pitch, first % count * pitch
        if second == first + 1:
            floor[y + offset : y + offset + door, x + side] = True
        else:
            floor[y + side, x + offset : x + offset + door] = True
    return floor


def _tree_with_loops(rng: RandomState, size: int, edges: Edges, loops: float) -> NDArray[np.bool_]:
    """(E,): the edges of a random spanning tree, and the share `loops` of the others."""
    ranks = np.arange(len(edges))
    rng.shuffle(ranks)
    is_in_tree, _ = spanning_forest(size, edges.take(ranks.argsort(), axis=0))
    kept = is_in_tree[ranks]
    (others,) = (~kept).nonzero()
    rng.shuffle(others)
    kept[others[: math.ceil(loops * len(others))]] = True
    return kept


def _earlier_equals(values: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each value, how often it has come before."""
    counts = np.bincount(values)
    order = stable_order(values, len(counts))
    earlier = np.empty_like(values)
    earlier[order] = np.arange(len(values)) - (counts.cumsum() - counts).repeat(counts)
    return earlier
