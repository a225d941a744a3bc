"""A world's time, cut into epochs in which no edge opens or closes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stigmergy_env import limits
from stigmergy_env.model.optimum.kernels import ABSENT, ENDLESS, UNREACHABLE, Ints, count_hops
from stigmergy_env.model.optimum.shelf import SHELF
from stigmergy_env.worlds.timeline import Change, changes_of, open_adjacency
from stigmergy_env.worlds.world import World, adjacency_of, ends_of

_LONGEST = 4096  # a longer epoch is cut in two, so that memory does not grow with the steps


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


def epoch_after(world: World, previous: Epoch | None) -> Epoch:
    """The next epoch, or the first for None. The searches at all prices share it."""
    start = previous.end if previous else 0
    epoch: Epoch | None = SHELF.take(world, ("epoch", start))
    if epoch is None:
        epoch = _new_epoch(world, start, previous.outcome if previous else _beginning(world))
    SHELF.put(world, ("epoch", start), epoch, epoch.nbytes)
    return epoch


def _beginning(world: World) -> Outcome:
    _, food = ends_of(world)
    return Outcome(0, 0, np.ones(adjacency_of(world).nnz, dtype=bool), {food: ENDLESS})


def _new_epoch(world: World, start: int, before: Outcome) -> Epoch:
    changes, end = _changes_within(world, start, before.n_changes)
    is_open, sources, n_stocks = before.is_open.copy(), dict(before.sources), before.n_stocks
    nest, _ = ends_of(world)
    vertices = dict.fromkeys([nest, *sources, *(v for change in changes for v in change.food)])
    gates = {vertex: gate for gate, vertex in enumerate(vertices)}
    limits.require_memory(
        len(gates) * (8 * len(world.nodes) + 24 * (end - start)),  # the hops, and a search's tables
        f"the optimum with food at {len(gates) - 1:,} of {len(world.nodes):,} vertices",
        "put food at fewer vertices",
    )

    stocks = np.empty((len(gates), 1 + end - start), dtype=np.int32)
    stocks.T[:] = [sources.get(vertex, ABSENT) for vertex in gates]
    for change in changes:
        is_open[change.closed], is_open[change.opened] = False, True
        for vertex, size in change.food.items():
            finite = _is_finite_stock(size)
            sources[vertex] = n_stocks if finite else ENDLESS if size else ABSENT
            stocks[gates[vertex], change.step + 1 - start :] = sources[vertex]
            n_stocks += finite

    graph = open_adjacency(world, is_open)
    hops = np.full((len(gates), 2, len(world.nodes)), UNREACHABLE, dtype=np.int32)
    queue = np.empty(2 * len(world.nodes), dtype=np.int32)
    for vertex, gate in gates.items():
        count_hops(graph.indptr, graph.indices, vertex, hops[gate], queue)

    present = {vertex: stock for vertex, stock in sources.items() if stock != ABSENT}
    outcome = Outcome(before.n_changes + len(changes), n_stocks, is_open, present)
    return Epoch(start, end, graph, hops, hops[:, :, nest].copy(), stocks, outcome)


def _changes_within(world: World, start: int, n_past: int) -> tuple[list[Change], int]:
    """The changes of the epoch that begins at `start`, and the step at which it ends."""
    changes, end = changes_of(world), start + _LONGEST
    within: list[Change] = []
    for change in map(changes.__getitem__, range(n_past, len(changes))):
        if change.step >= end or (change.step > start and len(change.closed) + len(change.opened)):
            return within, min(end, change.step)
        within.append(change)
    return within, end


def _is_finite_stock(size: float) -> bool:
    return 0 < size < math.inf
