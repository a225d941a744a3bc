"""A world's time, cut into epochs in which no edge opens or closes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stigmergy_env import limits
from stigmergy_env.model.optimum.kernels import ABSENT, ENDLESS, UNREACHABLE, Ints, count_hops
from stigmergy_env.worlds.graphs import open_part
from stigmergy_env.worlds.timeline import Change, changes_of
from stigmergy_env.worlds.world import World, adjacency_of, ends_of

_LONGEST = 4096  # a longer epoch is cut in two, so that memory does not grow with the steps
_MOST_BYTES = 64 * 2**20  # of the epochs that the searches share


class Outcome(NamedTuple):
    """What the changes so far have left."""

    n_changes: int
    n_stocks: int  # finite ones, which are numbered as they appear
    is_open: NDArray[np.bool_]  # (2E,)
    sources: dict[int, int]  # vertex → the number of its stock, or ENDLESS


class Epoch(NamedTuple):
    """The steps after `start`, up to `end`. Its gates are the nest, then each vertex with food."""

    start: int
    end: int
    graph: sparse.csr_array  # of the open edges
    hops: Ints  # (gates, 2, V): the shortest even and the shortest odd walk from each gate
    from_nest: Ints  # (gates, 2): likewise, between the nest and each gate
    stocks: Ints  # (gates, 1 + end − start): what an ant that arrives at that step finds
    outcome: Outcome

    @property
    def nbytes(self) -> int:
        arrays = self.hops, self.stocks, self.graph.indices, self.graph.indptr, self.outcome.is_open
        return sum(array.nbytes for array in arrays)


def finite_stocks(world: World) -> list[tuple[int, float]]:
    """The step and the size of each finite stock, in the order in which they are numbered."""
    food = ((change.step, size) for change in changes_of(world) for size in change.food.values())
    return [(step, size) for step, size in food if _is_finite_stock(size)]


class Epochs:
    """A world's epochs up to the step `horizon`, each worked out when a search first needs it."""

    def __init__(self, world: World, horizon: int) -> None:
        self.size, (self.nest, self._food) = len(world.nodes), ends_of(world)
        self._graph, self._changes, self._horizon = adjacency_of(world), changes_of(world), horizon
        self._by_start: dict[int, Epoch] = {}
        self._nbytes = 0

    def after(self, previous: Epoch | None) -> Epoch:
        """The next epoch, or the first for None."""
        start = previous.end if previous else 0
        if start in self._by_start:
            return self._by_start[start]
        epoch = self._new_epoch(start, previous.outcome if previous else self._beginning())
        # Every search starts from the first epoch, so the early ones are kept, not the latest.
        if self._nbytes < _MOST_BYTES:
            self._by_start[start] = epoch
            self._nbytes += epoch.nbytes
        return epoch

    def _beginning(self) -> Outcome:
        return Outcome(0, 0, np.ones(len(self._graph.indices), dtype=bool), {self._food: ENDLESS})

    def _new_epoch(self, start: int, before: Outcome) -> Epoch:
        changes, end = self._changes_within(start, before.n_changes)
        is_open, sources, n_stocks = before.is_open.copy(), dict(before.sources), before.n_stocks
        places = (vertex for change in changes for vertex in change.food)
        vertices = dict.fromkeys([self.nest, *sources, *places])
        gates = {vertex: gate for gate, vertex in enumerate(vertices)}
        limits.require_memory(
            len(gates) * (8 * self.size + 24 * (end - start)),  # the hops, and a search's tables
            f"the optimum with food at {len(gates) - 1:,} of {self.size:,} vertices",
            "put food at fewer vertices",
        )

        stocks = np.empty((len(gates), 1 + end - start), dtype=np.int32)
        for vertex, gate in gates.items():
            stocks[gate] = sources.get(vertex, ABSENT)
        for change in changes:
            is_open[change.closed], is_open[change.opened] = False, True
            for vertex, size in change.food.items():
                finite = _is_finite_stock(size)
                sources[vertex] = n_stocks if finite else ENDLESS if size else ABSENT
                stocks[gates[vertex], change.step + 1 - start :] = sources[vertex]
                n_stocks += finite

        graph = open_part(self._graph, is_open)
        hops = np.full((len(gates), 2, self.size), UNREACHABLE, dtype=np.int32)
        queue = np.empty(2 * self.size, dtype=np.int32)
        for vertex, gate in gates.items():
            count_hops(graph.indptr, graph.indices, vertex, hops[gate], queue)

        present = {vertex: stock for vertex, stock in sources.items() if stock != ABSENT}
        outcome = Outcome(before.n_changes + len(changes), n_stocks, is_open, present)
        return Epoch(start, end, graph, hops, hops[:, :, self.nest].copy(), stocks, outcome)

    def _changes_within(self, start: int, n_past: int) -> tuple[list[Change], int]:
        """The changes of the epoch that begins at `start`, and the step at which it ends."""
        end = min(start + _LONGEST, self._horizon)
        within: list[Change] = []
        for change in map(self._changes.__getitem__, range(n_past, len(self._changes))):
            moves_edges = len(change.closed) or len(change.opened)
            if change.step >= end or (change.step > start and moves_edges):
                return within, min(end, change.step)
            within.append(change)
        return within, end


def _is_finite_stock(size: float) -> bool:
    return 0 < size < math.inf
