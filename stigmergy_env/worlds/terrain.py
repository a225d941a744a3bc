"""Where a graph has room for a barrier, and for food."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from stigmergy_env.worlds.events import Edge

Indices = NDArray[np.intp]
Hops = NDArray[np.int64]


class Terrain:
    """A world's graph by vertex index, on which the tasks draw their places.

    Published scores rest on what a seed gives, so no draw here may change or move.
    """

    def __init__(
        self, labels: Sequence[Hashable], adjacency: sparse.csr_array, nest: int, food: int
    ) -> None:
        self.labels, self.nest, self.food = labels, nest, food
        self._lengths = adjacency.astype(np.float64)
        self._tails = np.repeat(np.arange(len(labels)), np.diff(adjacency.indptr))
        self._heads = adjacency.indices
        self._hops: dict[int, Hops] = {}
        self.distance = int(self.hops_from(nest)[food])

    def hops_from(self, vertex: int) -> Hops:
        """(V,): hops with every edge open."""
        if vertex not in self._hops:
            self._hops[vertex] = csgraph.dijkstra(self._lengths, indices=vertex).astype(np.int64)
        return self._hops[vertex]

    def place(self, rng: RandomState, earlier: Sequence[int], taken: Sequence[int]) -> int | None:
        """A vertex for food, if there is one that is not taken.

        It is within k/4 of k hops from the nest, and k/2 or as far as can be from earlier places.
        """
        from_nest = self.hops_from(self.nest)
        fits = (4 * np.abs(from_nest - self.distance) <= self.distance) & (from_nest >= 2)
        fits[list(taken)] = False
        places = np.flatnonzero(fits)
        if not len(places):
            return None
        apart = np.min([self.hops_from(vertex)[places] for vertex in earlier], axis=0)
        return int(rng.choice(places[apart >= min(self.distance / 2, apart.max())]))

    def barrier(self, rng: RandomState, food: int) -> list[Edge] | None:
        """Edges without which the graph is connected, and that food 1.25 to 1.8 times as far.

        It is one wall where that will do. Otherwise each further wall adds to the detour.
        """
        out, back = self.hops_from(self.nest), self.hops_from(food)
        distance = int(out[food])
        shortest, longest = math.ceil(5 * distance / 4), 9 * distance // 5
        aim = rng.uniform(-0.2, 0.2) * distance
        closed = np.zeros(len(self._heads), dtype=bool)
        while out[food] < shortest:
            ways = self._ways(out, back, closed)
            wall = ways.wall(rng, aim, shortest, longest)
            if wall is None:
                wall = ways.wall(rng, aim, out[food] + 1, longest)
            if wall is None:
                wall = ways.funnel(rng, aim)
            if wall is None:
                return None
            # Edges are numbered by (tail, head), so sorting them by head lists their reverses.
            closed[wall] = closed[np.argsort(self._heads, kind="stable")[wall]] = True
            lengths = self._lengths.copy()
            lengths.data[closed] = np.inf
            out, back = csgraph.dijkstra(lengths, indices=[self.nest, food]).astype(np.int64)
        pairs = zip(self._tails[closed].tolist(), self._heads[closed].tolist(), strict=True)
        return [(self.labels[u], self.labels[v]) for u, v in pairs if u < v]

    def _ways(self, out: Hops, back: Hops, closed: NDArray[np.bool_]) -> "_Ways":
        level = out - back
        edges = np.flatnonzero((level[self._tails] < level[self._heads]) & ~closed)
        tails, heads = self._tails[edges], self._heads[edges]
        length = out[tails] + 1 + back[heads]
        return _Ways(edges, level[tails], level[heads], length, int(back[self.nest]))


class _Ways(NamedTuple):
    """The open edges that lead towards the food, across which a wall can stand.

    A vertex's level is its hops from the nest less its hops from the food: −k at the nest, k at
    the food. A wall stands between two levels. Each side stays connected, as the shortest path
    from a vertex to its side's end keeps to that side. So the distance from nest to food becomes
    the length of the shortest way that the wall leaves open.
    """

    edges: Indices
    low: Hops  # the level at which each edge starts
    high: Hops  # and at which it ends, 1 or 2 higher
    length: Hops  # of the shortest way from nest to food along each edge
    distance: int

    def wall(self, rng: RandomState, aim: float, shortest: int, longest: int) -> Indices | None:
        """The edges to close, as near the level `aim` as can be, for a distance in that range."""
        detours = (shortest <= self.length) & (self.length <= longest)
        crossing = self._crossing(np.concatenate([self.low[detours], self.high[detours] - 1]), aim)
        if crossing is None:
            return None
        new_distance = rng.choice(np.unique(self.length[crossing & detours]))
        too_short: Indices = self.edges[crossing & (self.length < new_distance)]
        return too_short

    def funnel(self, rng: RandomState, aim: float) -> Indices | None:
        """The edges to close so that the shortest ways share one gap, as near `aim` as can be.

        Between opposite corners of a four-connected grid every way is a shortest one, so no one
        wall makes a detour. Beside a gap, a second wall does.
        """
        shortest = self.length == self.distance
        levels, counts = np.unique(self.low[shortest], return_counts=True)
        crossing = self._crossing(levels[counts > 1], aim)
        if crossing is None:
            return None
        edges = self.edges[crossing & shortest]
        return np.delete(edges, rng.randint(len(edges)))

    def _crossing(self, levels: Hops, aim: float) -> NDArray[np.bool_] | None:
        """Which edges leave the level nearest to `aim`, of those in the middle half of the way."""
        levels = np.unique(levels[np.abs(2 * levels + 1) <= self.distance + 1])
        if not len(levels):
            return None
        level = levels[np.abs(levels + 0.5 - aim).argmin()]
        crossing: NDArray[np.bool_] = (self.low <= level) & (level < self.high)
        return crossing
