"""OpenGraphs: the worlds of a batch as their events have left them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from stigmergy_env.model.kernels import topology
from stigmergy_env.model.kernels.arrays import (
    FIRST_EDGE,
    FIRST_PILE,
    FIRST_VERTEX,
    NEST,
    Graphs,
    Indices,
)
from stigmergy_env.worlds.timeline import Change, changes_of
from stigmergy_env.worlds.world import World, adjacency_of, ends_of

Changes = list[tuple[int, Change]]  # each with the number of its world


class OpenGraphs:
    """Which edges are open, and where food is endless. What is left of a pile is each run's own.

    Attributes:
        full: The graphs before any event.
        now: The graphs as they are. Events change these arrays in place.
        is_open: A flag for each edge of `full`.
        piles: The vertices that hold a finite stock at some time, ascending within each world.
        piles_a_world: How many of those each world has.
        next_change: The step of the first change that has not happened yet, or inf.
    """

    def __init__(self, worlds: Sequence[World]) -> None:
        self.full = self.now = _full_graphs(worlds)
        self.is_open = np.ones(len(self.full.target), dtype=bool)
        topology.keep_open_edges(self.full, self.is_open, np.arange(len(worlds)), self.full)
        self._by_step: dict[int, Changes] = defaultdict(list)
        self._piles_by_world: list[list[int]] = []
        for number, world in enumerate(worlds):
            self._piles_by_world.append(piles_in(changes_of(world)))
            for change in changes_of(world):
                self._by_step[change.step].append((number, change))
        self._join_piles()
        self.reset()

    def reset(self) -> None:
        """Undo all events."""
        if self.now is not self.full:
            self.now, self.is_open[:] = self.full, True
        self._steps_to_come = sorted(self._by_step, reverse=True)
        self._look_ahead()

    def catch_up(self, time: int) -> Changes:
        """Let all changes up to that time happen, and return them."""
        due: Changes = []
        while self.next_change <= time:
            due += self._by_step[self._steps_to_come.pop()]
            self._look_ahead()
        self._apply(due)
        return due

    def add_now(self, change: Change) -> None:
        """Apply one more change to the only world. Its step must be the present one."""
        self._by_step[change.step].append((0, change))
        self._piles_by_world = [sorted({*self._piles_by_world[0], *piles_in([change])})]
        self._join_piles()
        self._apply([(0, change)])

    def _look_ahead(self) -> None:
        self.next_change = self._steps_to_come[-1] if self._steps_to_come else math.inf

    def _join_piles(self) -> None:
        self.piles: Indices = np.array(
            [vertex for piles in self._piles_by_world for vertex in piles], dtype=np.uint32
        )
        self.piles_a_world = np.array([len(piles) for piles in self._piles_by_world])
        self.full.table[1:, FIRST_PILE] = self.piles_a_world.cumsum()

    def _apply(self, changes: Changes) -> None:
        if not changes:
            return
        if self.now is self.full:
            start, target, arrival, is_source, *shared = self.full
            copies = start.copy(), target.copy(), arrival.copy(), is_source.copy()
            self.now = Graphs._make([*copies, *shared])
        for world, change in changes:
            first, last = self.full.table[world : world + 2].tolist()
            is_open = self.is_open[first[FIRST_EDGE] :]
            is_open[change.closed], is_open[change.opened] = False, True
            is_endless = self.now.is_source[first[FIRST_VERTEX] + last[FIRST_VERTEX] :]
            for vertex, stock in change.food.items():
                is_endless[vertex] = stock == math.inf
        changed = np.array(sorted({world for world, _ in changes}))
        topology.keep_open_edges(self.full, self.is_open, changed, self.now)


def piles_in(changes: Iterable[Change]) -> list[int]:
    """The vertices that get a finite stock, ascending."""
    stocks = (item for change in changes for item in change.food.items())
    return sorted({vertex for vertex, stock in stocks if 0 < stock < math.inf})


def _full_graphs(worlds: Sequence[World]) -> Graphs:
    """All but the arrivals, which a kernel fills."""
    adjacencies = [adjacency_of(world) for world in worlds]
    nests, foods = np.transpose([ends_of(world) for world in worlds])
    table = np.zeros((len(worlds) + 1, 4), dtype=np.int64)
    table[1:, FIRST_VERTEX] = np.cumsum([len(world.nodes) for world in worlds])
    table[1:, FIRST_EDGE] = np.cumsum([len(each.indices) for each in adjacencies])
    table[:-1, NEST] = nests
    first, last = table[:-1, FIRST_VERTEX], table[1:, FIRST_VERTEX]
    is_source = np.zeros(2 * last[-1], dtype=bool)
    is_source[2 * first + nests] = is_source[first + last + foods] = True
    return Graphs(
        start=np.concatenate([each.indptr for each in adjacencies]).astype(np.uint32),
        target=np.concatenate([each.indices for each in adjacencies]).astype(np.uint32),
        arrival=np.empty(2 * table[-1, FIRST_EDGE], dtype=np.uint32),
        is_source=is_source,
        table=table,
        max_degree=max(world.max_degree for world in worlds),
    )
