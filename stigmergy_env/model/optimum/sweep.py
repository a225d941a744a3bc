"""The optimum with endless stocks, by a pass over every vertex at every step.

Its cost does not depend on the events, so it serves where they come too often for `walk.py`.

An ant's *stage* is twice its deliveries, plus 1 if it carries. Where loads are free, an ant at a
later stage can do all that one at an earlier stage can. So one number for each vertex is enough.
"""

import numpy as np

from stigmergy_env.model.optimum import kernels
from stigmergy_env.worlds.timeline import changes_of
from stigmergy_env.worlds.world import World, adjacency_of, ends_of


class Sweep:
    """The latest stage that an ant can have reached on each vertex. It can be taken further."""

    def __init__(self, world: World) -> None:
        self.step = self._n_changes = 0
        graph, (nest, food) = adjacency_of(world), ends_of(world)
        self._graph, self._nest, self._changes = graph, nest, changes_of(world)
        size = len(world.nodes)
        self._starts = graph.indptr.astype(np.uint32)
        self._heads = graph.indices.astype(np.uint32)  # a closed edge leads to vertex V instead
        self._has_food = np.arange(size) == food
        self._stages = np.full((2, size + 1), kernels.NO_ANT, dtype=np.int32)  # by step % 2
        self._stages[0, nest], self._stages[:, size] = 0, kernels.CLOSED

    def extend(self, steps: int) -> int:
        """The most deliveries of one ant in that many steps, before which no stock is finite."""
        changes = self._changes
        while self._n_changes < len(changes) and changes[self._n_changes].step < steps:
            change = changes[self._n_changes]
            self._advance(change.step)
            self._heads[change.closed] = len(self._has_food)
            self._heads[change.opened] = self._graph.indices[change.opened]
            for vertex, stock in change.food.items():
                self._has_food[vertex] = stock > 0
            self._n_changes += 1
        self._advance(steps)
        return int(self._stages[steps % 2].max()) // 2

    def _advance(self, until: int) -> None:
        rules = self._starts, self._heads, self._has_food, self._nest
        kernels.advance_stages(self.step, until, *rules, self._stages)
        self.step = until
