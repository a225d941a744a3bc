"""How each random family draws its graph in a square of side `size`.

Published scores rest on the world that a seed gives, so no draw here may change or move. That
is also why these use RandomState: NumPy keeps its streams fixed, and not those of Generator.
"""

import numpy as np
from numpy.random import RandomState
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from stigmergy_env.worlds.layout import Cells, Edges, Layout, square_lattice, triangular_lattice

MOST_NEIGHBOURS = 8


def obstacles(rng: RandomState, size: int) -> Layout:
    """A triangular or square lattice with scattered obstacles, blocks and walls."""
    scattered, covered = max(0.0, rng.uniform(-0.1, 0.25)), rng.uniform(0, 0.25)
    floor = rng.random_sample((size, size)) >= scattered
    area = covered * size**2
    while area > 0:
        long, short = rng.randint(2, size // 2 + 1), rng.randint(1, size // 5 + 1)
        height, width = rng.permutation([long, short])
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
    side = rng.randint(3, np.clip((size + 1) // 3, 4, 8))
    return square_lattice(_chambers(rng, size, side, door=1, loops=rng.uniform(0.3, 0.9)))


def geometric(rng: RandomState, size: int) -> Layout:
    """Random points, each joined to those within a radius, up to 8 of them."""
    from scipy.spatial import KDTree  # slow to import, and needed only here

    count = size**2
    points = rng.uniform(0, size, (count, 2))
    radius = np.sqrt(rng.uniform(5.5, 8) / np.pi)
    # Each point is its own nearest, and an index of `count` stands for none within the radius.
    _, nearest = KDTree(points).query(points, MOST_NEIGHBOURS + 1, distance_upper_bound=radius)
    tails, rank = np.nonzero(nearest < count)
    heads = nearest[tails, rank]
    mutual = (tails < heads) & (nearest[heads] == tails[:, None]).any(axis=1)
    return Layout(range(count), np.column_stack([tails, heads])[mutual], points)


def streets(rng: RandomState, size: int) -> Layout:
    """A planar street network with junctions, bends and dead ends."""
    side = 4 * size // 5
    _, roads, plan = square_lattice(np.ones((side, side), dtype=bool), moves=4)
    assert plan is not None
    # Moved by under a quarter of a block, junctions leave each block convex: no roads cross.
    points = plan + rng.uniform(-0.24, 0.24, plan.shape)
    corners = np.arange(side**2).reshape(side, side)[:-1, :-1].ravel()
    corners = corners[rng.random_sample(len(corners)) < rng.uniform(0.02, 0.15)]
    roads = np.concatenate([roads, np.column_stack([corners, corners + side + 1])])

    through = _tree_with_loops(rng, side**2, roads, loops=rng.uniform(0.4, 0.8))
    blind = ~through & (rng.random_sample(len(roads)) < rng.uniform(0.15, 0.6))
    bent = through & (rng.random_sample(len(roads)) < rng.uniform(0.01, 0.12))
    edges, positions = roads[through & ~bent].tolist(), points.tolist()
    for road in np.flatnonzero(blind | bent):
        start, end = rng.permutation(roads[road]).tolist()
        stops = rng.choice([1, 1, 1, 1, 2, 3])
        chain = [start, *range(len(positions), len(positions) + stops)]
        along = np.arange(1, stops + 1)[:, None] / (stops + 1)
        positions += (points[start] + along * (points[end] - points[start])).tolist()
        edges += zip(chain, [*chain[1:], end] if bent[road] else chain[1:], strict=False)
    return Layout(range(len(positions)), np.array(edges), np.array(positions) * size / side)


def _chambers(rng: RandomState, size: int, side: int, door: int, loops: float) -> Cells:
    """Square chambers between walls one cell thick, with doors that connect them all."""
    pitch = side + 1
    count = (size + 1) // pitch
    inside = np.arange(count * pitch - 1) % pitch < side
    floor = inside[:, None] & inside
    walls = square_lattice(np.ones((count, count), dtype=bool), moves=4).edges
    first, second = walls[_tree_with_loops(rng, count**2, walls, loops)].T
    top, left = np.multiply(np.divmod(first, count), pitch)
    along = rng.randint(side - door + 1, size=len(first)) + np.arange(door)[:, None]
    beside = second == first + 1
    floor[top + np.where(beside, along, side), left + np.where(beside, side, along)] = True
    return floor


def _tree_with_loops(rng: RandomState, size: int, edges: Edges, loops: float) -> NDArray[np.bool_]:
    """(E,): the edges of a random spanning tree, and the share `loops` of the others."""
    # Distinct weights leave one minimum tree, however SciPy finds it, and identify its edges.
    order = rng.permutation(len(edges))
    weighted = sparse.csr_array((order + 1.0, edges.T.astype(np.int32)), shape=(size, size))
    kept = np.isin(order + 1, csgraph.minimum_spanning_tree(weighted).data)
    others = rng.permutation(np.flatnonzero(~kept))
    kept[others[: int(np.ceil(loops * len(others)))]] = True
    return kept
