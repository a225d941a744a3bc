"""Where a graph has room for a barrier, and for food."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState
from numpy.typing import NDArray
from scipy import sparse

from stigmergy_env.worlds.events import Edge
from stigmergy_env.worlds.graphs import Hops, hops_in, stable_order, tails_in

Indices = NDArray[np.intp]


class Terrain:
    """A world's graph by vertex index, on which the tasks draw their places.

    Published scores rest on what a seed gives, so no draw here may change or move.
    """

    def __init__(
        self, labels: Sequence[Hashable], adjacency: sparse.csr_array, nest: int, food: int
    ) -> None:
        self.labels, self.nest, self.food = labels, nest, food
        self._adjacency = adjacency
        self._hops: dict[int, Hops] = {}
        self.distance = int(self.hops_from(nest)[food])

    def hops_from(self, vertex: int) -> Hops:
        """(V,): hops with every edge open."""
        if vertex not in self._hops:
            self._hops[vertex] = hops_in(self._adjacency, vertex)
        return self._hops[vertex]

    def place(self, rng: RandomState, earlier: Sequence[int], taken: Sequence[int]) -> int | None:
        """A vertex for food, if there is one that is not taken.

        It is within k/4 of k hops from the nest, and k/2 or as far as can be from earlier places.
        """
        places = [vertex for vertex in self._about_as_far_as_the_food if vertex not in taken]
        if not places:
            return None
        hops = [self.hops_from(vertex).take(places).tolist() for vertex in earlier]
        apart = list(map(min, zip(*hops, strict=True)))
        enough = min(self.distance / 2, max(apart))
        places = [place for place, gap in zip(places, apart, strict=True) if gap >= enough]
        return places[rng.randint(len(places))]

    def barrier(self, rng: RandomState, food: int) -> list[Edge] | None:
        """Edges without which the graph is connected, and that food 1.25 to 1.8 times as far.

        It is one wall where that will do. Otherwise each further wall adds to the detour.
        """
        out, back = self.hops_from(self.nest), self.hops_from(food)
        distance = int(out[food])
        shortest, longest = math.ceil(5 * distance / 4), 9 * distance // 5
        aim = rng.uniform(-0.2, 0.2) * distance
        tails, heads, reverses = self._edges
        closed = np.zeros(len(heads), dtype=bool)
        while out[food] < shortest:
            ways = self._ways(out, back, closed)
            wall = ways.wall(rng, aim, shortest, longest)
            if wall is None:
                wall = ways.wall(rng, aim, out[food] + 1, longest)
            if wall is None:
                wall = ways.funnel(rng, aim)
            if wall is None:
                return None
            closed[wall] = closed[reverses[wall]] = True
            out, back = (hops_in(self._adjacency, end, closed) for end in (self.nest, food))
        pairs = zip(tails[closed].tolist(), heads[closed].tolist(), strict=True)
        return [(self.labels[u], self.labels[v]) for u, v in pairs if u < v]

    @cached_property
    def _about_as_far_as_the_food(self) -> list[int]:
        hops, margin = self.hops_from(self.nest), self.distance // 4
        fits = (max(2, self.distance - margin) <= hops) & (hops <= self.distance + margin)
        return list(fits.nonzero()[0].tolist())

    @cached_property
    def _edges(self) -> tuple[Indices, Indices, Indices]:
        """Each directed edge's tail, its head, and the edge that runs the other way."""
        tails, heads = tails_in(self._adjacency), self._adjacency.indices.astype(np.intp)
        # Edges are numbered by (tail, head), so sorting them by head lists their reverses.
        return tails, heads, stable_order(heads, len(self.labels))

    def _ways(self, out: Hops, back: Hops, closed: NDArray[np.bool_]) -> "_Ways":
        level, (tails, heads, _) = out - back, self._edges
        (edges,) = ((level[tails] < level[heads]) & ~closed).nonzero()
        tails, heads = tails[edges], heads[edges]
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
        levels = {*self.low[detours].tolist(), *(self.high[detours] - 1).tolist()}
        crossing = self._crossing(levels, aim)
        if crossing is None:
            return None
        distances = sorted(set(self.length[crossing & detours].tolist()))
        new_distance = distances[rng.randint(len(distances))]
        too_short: Indices = self.edges[crossing & (self.length < new_distance)]
        return too_short

    def funnel(self, rng: RandomState, aim: float) -> Indices | None:
        """The edges to close so that the shortest ways share one gap, as near `aim` as can be.

        Between opposite corners of a four-connected grid every way is a shortest one, so no one
        wall makes a detour. Beside a gap, a second wall does.
        """
        shortest = self.length == self.distance
        counts = Counter(self.low[shortest].tolist())
        crossing = self._crossing({level for level, count in counts.items() if count > 1}, aim)
        if crossing is None:
            return None
        edges = self.edges[crossing & shortest]
        all_but_one: Indices = edges[edges != edges[rng.randint(len(edges))]]
        return all_but_one

    def _crossing(self, levels: set[int], aim: float) -> NDArray[np.bool_] | None:
        """Which edges leave the level nearest to `aim`, of those in the middle half of the way."""
        middle = sorted(level for level in levels if abs(2 * level + 1) <= self.distance + 1)
        if not middle:
            return None
        level = min(middle, key=lambda level: abs(level + 0.5 - aim))
        crossing: NDArray[np.bool_] = (self.low <= level) & (level < self.high)
        return crossing
