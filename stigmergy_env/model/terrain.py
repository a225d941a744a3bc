"""Terrain: a world as its events have left it. It is the same for all runs of a batch."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from stigmergy_env.model.kernels import Floats, Graph, Indices
from stigmergy_env.worlds.timeline import Change, changes_of, open_adjacency
from stigmergy_env.worlds.world import World, adjacency_of, arrival_cells, ends_of


class Terrain:
    """Which edges are open, and where food is endless. What is left of a pile is each run's own.

    Attributes:
        full: The graph before any event.
        graph: The graph as it is now.
        piles: The vertices that hold a finite stock at some time, ascending.
    """

    is_open: NDArray[np.bool_]  # (edges,) of the full graph
    is_endless: NDArray[np.bool_]  # (V,)
    _adjacency: sparse.csr_array  # of the open edges
    _last_hops: tuple[bytes, Floats] | None  # the piles that had loads, and the answer for them

    def __init__(self, world: World) -> None:
        self._world, self._changes = world, changes_of(world)
        stocks = (item for change in self._changes for item in change.food.items())
        piles = {vertex for vertex, stock in stocks if 0 < stock < math.inf}
        self.piles: Indices = np.array(sorted(piles), dtype=np.uint32)
        self._start_over()
        self.full = self.graph = self._kernel_graph()

    @property
    def next_change(self) -> float:
        """The step of the first change that has not happened yet, or inf."""
        return self._changes[self._done].step if self._done < len(self._changes) else math.inf

    @cached_property
    def pile_of(self) -> Indices:
        """(2V,), as in `Beyond`."""
        pile_of = np.full(2 * self.full.size, len(self.piles), dtype=np.uint32)
        pile_of[self.full.size + self.piles] = np.arange(len(self.piles))
        return pile_of

    def reset(self) -> None:
        if self._done:
            self._start_over()
            self.graph = self.full

    def catch_up(self, time: int) -> list[Change]:
        """Let all changes up to that time happen, and return them."""
        first = self._done
        while self.next_change <= time:
            change = self._changes[self._done]
            self.is_open[change.closed], self.is_open[change.opened] = False, True
            for vertex, stock in change.food.items():
                self.is_endless[vertex] = stock == math.inf
            self._done += 1
        changes = list(self._changes[first : self._done])
        if any(map(moves_edges, changes)):
            self._adjacency = open_adjacency(self._world, self.is_open)
        if changes:
            self.graph, self._last_hops = self._kernel_graph(), None
        return changes

    def hops_to_goal(self, has_loads: NDArray[np.bool_]) -> Floats:
        """(runs, 2V): to the nearest food for searchers, to the nest for carriers.

        `has_loads` is (runs, piles). Where no goal is in reach the value is 0. No move leads in or
        out of such a place, so there every move makes no progress.
        """
        key = has_loads.tobytes()
        if self._last_hops is None or self._last_hops[0] != key:
            kinds, kind_of_run = np.unique(has_loads, axis=0, return_inverse=True)
            home, endless = self._hops_to([self.graph.nest]), np.flatnonzero(self.is_endless)
            rows = [[self._hops_to([*endless, *self.piles[kind]]), home] for kind in kinds]
            hops = np.reshape(rows, (len(kinds), -1))
            by_run = hops[kind_of_run.ravel()] if len(kinds) > 1 else hops
            self._last_hops = key, np.broadcast_to(by_run, (len(has_loads), hops.shape[1]))
        return self._last_hops[1]

    def _hops_to(self, goals: list[int]) -> Floats:
        if not goals:
            return np.zeros(self.graph.size)
        hops = csgraph.dijkstra(self._adjacency, indices=goals, unweighted=True, min_only=True)
        return np.where(np.isfinite(hops), hops, 0.0)

    def _start_over(self) -> None:
        self._done = 0
        self._adjacency = adjacency_of(self._world)
        self._last_hops = None
        self.is_open = np.ones(self._adjacency.nnz, dtype=bool)
        self.is_endless = np.arange(len(self._world.nodes)) == ends_of(self._world)[1]

    def _kernel_graph(self) -> Graph:
        size, (nest, _) = len(self._world.nodes), ends_of(self._world)
        target = self._adjacency.indices.astype(np.uint32)
        return Graph(
            start=self._adjacency.indptr.astype(np.uint32),
            target=target,
            arrival=arrival_cells(target, nest, self.is_endless),
            is_source=np.concatenate([np.arange(size) == nest, self.is_endless]),
            size=size,
            nest=nest,
        )


def moves_edges(change: Change) -> bool:
    return bool(len(change.closed) or len(change.opened))
