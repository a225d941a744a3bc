"""The best walk of one ant that knows the future, when each load of a finite stock has a price.

Time is cut into epochs, in which neither edges nor sources change. Within one, an ant can always
lose two steps by going to a neighbour and back. So all that matters is the shortest even and the
shortest odd walk between two places, and only the nest and the sources are followed step by step.
All other vertices are visited once an epoch, for the ants that are under way when it ends.

The ant may pass a source or the nest by. Where real ants cannot, that gains it nothing: one that
picks up a free load, or delivers, can walk on just as it would have.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stigmergy_env.model.optimum import kernels
from stigmergy_env.model.optimum.kernels import ENDLESS, UNREACHABLE, Hops
from stigmergy_env.model.optimum.shelf import SHELF
from stigmergy_env.worlds.timeline import changes_of, open_adjacency
from stigmergy_env.worlds.world import World, adjacency_of, ends_of

# A long epoch is cut into several, so that its table of steps × gates stays about this small.
_TABLE_ENTRIES = 2**14
_SHORTEST_CUT = 256


class Haul(NamedTuple):
    """What one walk brings home."""

    deliveries: int
    taken: list[int]  # loads from each finite stock


def finite_stocks(world: World) -> list[tuple[int, float]]:
    """The step and the size of each finite stock, in the order in which they are numbered."""
    stocks = (
        (change.step, stock) for change in changes_of(world) for stock in change.food.values()
    )
    return [(step, stock) for step, stock in stocks if 0 < stock < math.inf]


def best_haul(world: World, steps: int, prices: Sequence[float]) -> Haul:
    """The haul whose deliveries, less the price of its loads, are the most in that many steps.

    `prices` has one for each finite stock that appears before the last step.
    """
    key = ("walk", *prices)
    search = SHELF.take(world, key)
    if search is None or search.step > steps:
        search = _Search(world, prices)
    search.go_on(world, steps)
    haul: Haul = search.best_haul()
    SHELF.put(world, key, search, search.nbytes)
    return haul


class _Search:
    """A forward pass at fixed prices, which can be taken further. See `kernels` for its terms.

    It is kept on the shelf, so each method is given the world and none stores it.
    """

    def __init__(self, world: World, prices: Sequence[float]) -> None:
        self.step = 0
        self._prices = np.array(prices, dtype=np.float64)
        self._best_worth, self._best_last = 0.0, -1
        self._picks, self._n_picks = np.empty((0, 2), dtype=np.int64), 0

        self._nest, food = ends_of(world)
        self._sources = {food: ENDLESS}  # vertex → the number of its stock
        self._n_stocks = self._n_changes = 0  # that have come so far
        self._is_open = np.ones(adjacency_of(world).nnz, dtype=bool)
        self._graph, self._graph_since = adjacency_of(world), -1

        # (2, V) by layer: the best ant on each cell at the start of the epoch.
        self._worth = np.full((2, len(world.nodes)), -np.inf)
        self._last = np.full(self._worth.shape, -1)
        self._worth[0, self._nest] = 0
        self._begin_epoch(world)

    @property
    def nbytes(self) -> int:
        arrays = [each for each in vars(self).values() if isinstance(each, np.ndarray)]
        return sum(array.nbytes for array in [*arrays, self._graph.indices, self._graph.indptr])

    def go_on(self, world: World, steps: int) -> None:
        """Take the pass up to that many steps."""
        while self.step < steps:
            if self.step == self._end:
                self._end_epoch(world)
                self._begin_epoch(world)
            first, final = self.step + 1 - self._start, min(steps, self._end) - self._start
            self._make_room_for_picks((final + 1 - first) * self._n_finite_gates)
            self._n_picks = kernels.pass_gates(
                first,
                final,
                self._from_nest,
                self._rewards,
                self._stocks,
                self._gate_worth,
                self._gate_last,
                self._picks,
                self._n_picks,
            )
            home = first + self._gate_worth[0, first : final + 1].argmax()
            if self._gate_worth[0, home] > self._best_worth:
                self._best_worth = self._gate_worth[0, home]
                self._best_last = int(self._gate_last[0, home])
            self.step = self._start + final

    def best_haul(self) -> Haul:
        """The haul of the best ant that has come home so far."""
        taken = np.zeros(len(self._prices), dtype=np.int64)
        kernels.count_picks(self._picks, self._best_last, taken)
        return Haul(round(self._best_worth + float(self._prices @ taken)), taken.tolist())

    def _begin_epoch(self, world: World) -> None:
        self._apply_change(world)
        self._gates = [self._nest, *self._sources]
        self._stocks = np.array([ENDLESS, *self._sources.values()])
        self._n_finite_gates = int(np.count_nonzero(self._stocks != ENDLESS))
        prices = (0 if stock == ENDLESS else self._prices[stock] for stock in self._stocks[1:])
        self._rewards = np.array([1.0, *(-price for price in prices)])

        changes = changes_of(world)
        self._start = self.step
        self._end = self.step + max(_SHORTEST_CUT, _TABLE_ENTRIES // len(self._gates))
        if self._n_changes < len(changes):
            self._end = min(self._end, changes[self._n_changes].step)

        # (gates, 1 + steps of the epoch): the best ant on each gate at each step.
        self._gate_worth = np.full((len(self._gates), 1 + self._end - self._start), -np.inf)
        self._gate_last = np.full(self._gate_worth.shape, -1)
        self._from_nest = self._hops(world, self._nest).T[self._gates].copy()
        for gate, vertex in enumerate(self._gates):
            layer = int(gate == 0)  # carriers pass through the nest, and searchers the sources
            kernels.walk_to_gate(
                self._worth[layer],
                self._last[layer],
                self._hops(world, vertex),
                self._gate_worth[gate],
                self._gate_last[gate],
            )

    def _end_epoch(self, world: World) -> None:
        steps = self._end - self._start
        for layer in (0, 1):
            worth, last = np.full_like(self._worth, -np.inf), np.full_like(self._last, -1)
            worth[0], last[0] = self._worth[layer], self._last[layer]
            kernels.wander(*self._rows(), steps, worth, last, worth > -np.inf)
            self._worth[layer], self._last[layer] = worth[steps % 2], last[steps % 2]
        for gate, vertex in enumerate(self._gates):
            layer = int(gate != 0)
            kernels.walk_from_gate(
                self._gate_worth[gate],
                self._gate_last[gate],
                self._hops(world, vertex),
                self._worth[layer],
                self._last[layer],
            )

    def _apply_change(self, world: World) -> None:
        changes = changes_of(world)
        if self._n_changes == len(changes) or changes[self._n_changes].step > self.step:
            return
        change = changes[self._n_changes]
        self._n_changes += 1
        if len(change.closed) or len(change.opened):
            self._is_open[change.closed], self._is_open[change.opened] = False, True
            self._graph, self._graph_since = open_adjacency(world, self._is_open), self.step
        for vertex, stock in change.food.items():
            if stock == 0:
                self._sources.pop(vertex, None)
            elif stock == math.inf:
                self._sources[vertex] = ENDLESS
            else:
                self._sources[vertex] = self._n_stocks
                self._n_stocks += 1

    def _hops(self, world: World, vertex: int) -> Hops:
        """(2, V): the shortest even and odd walks from a vertex, over the edges that are open."""
        key = ("hops", self._graph_since, vertex)
        hops: Hops | None = SHELF.take(world, key)
        if hops is None:
            hops = np.full(self._worth.shape, UNREACHABLE, dtype=np.int32)
            kernels.count_hops(*self._rows(), vertex, hops, np.empty(hops.size, dtype=np.int32))
        SHELF.put(world, key, hops, hops.nbytes)
        return hops

    def _rows(self) -> tuple[Hops, Hops]:
        return self._graph.indptr, self._graph.indices

    def _make_room_for_picks(self, more: int) -> None:
        if self._n_picks + more > len(self._picks):
            larger = np.empty((max(self._n_picks + more, 2 * len(self._picks)), 2), dtype=np.int64)
            larger[: self._n_picks] = self._picks[: self._n_picks]
            self._picks = larger
