"""The sizes of a batch: working space for the kernels, and the memory that it all takes."""

from typing import NamedTuple

import numpy as np

from stigmergy_env.model.kernels import ANTS, COUNTS, N_MARKS, Graph
from stigmergy_env.model.kernels.arrays import Block, Scratch
from stigmergy_env.model.kernels.lanes import LANES
from stigmergy_env.model.kernels.senses import empty_block
from stigmergy_env.model.observation import observation_size
from stigmergy_env.worlds.world import World, adjacency_of

_CELLS_A_BLOCK = 64  # few enough to stay in the first cache


class Sizes(NamedTuple):
    route: int
    cells: int
    edges: int
    max_degree: int
    n_slots: int
    ants: int  # 0 off the ANTS route
    room: int  # the most cells that can be occupied
    observed: bool

    @classmethod
    def of(cls, world: World, n_agents: float, route: int, n_slots: int, observed: bool) -> "Sizes":
        cells, edges = 2 * len(world.nodes), adjacency_of(world).nnz
        ants, room = int(n_agents) if route == ANTS else 0, int(min(n_agents, cells))
        return cls(route, cells, edges, world.max_degree, n_slots, ants, room, observed)

    @property
    def options(self) -> int:
        """The most edges that can leave the occupied cells."""
        return min(self.room * self.max_degree, 2 * self.edges)

    @property
    def step_cost(self) -> int:
        """Roughly the nanoseconds of one step of one run, for cutting work into pieces."""
        return 100 + 2 * self.ants + (40 if self.route == COUNTS else 3) * self.options

    def bytes_needed(self, n_runs: int, threads: int, marks: bool, events: bool) -> int:
        n_marks = N_MARKS if marks else 1
        # The field, a field and a density to hand out, and the ants with their actions and rewards.
        state = 24 * self.cells + 20 * self.room + 36 * self.ants
        row = 4 * observation_size(self.n_slots) + 16 * n_marks * self.n_slots  # with an answer
        slots = (24 if events else 14) * self.edges
        run = state + self.observed * (slots + row * max(self.ants, self.room))
        scratch = 16 * (1 + n_marks) * self.edges + 36 * self.cells + 8 * self.ants
        return n_runs * run + (12 + 16 * events) * self.edges + min(threads, n_runs) * scratch

    def workspace(self, graph: Graph, n_marks: int, n_piles: int) -> tuple[Scratch, Block]:
        """For one thread, and for as long as the graph stays as it is."""
        obs_size, by_menu = observation_size(self.n_slots), self.ants > 0 and not self.observed
        block = self.observed * _CELLS_A_BLOCK
        scratch = Scratch(
            marked=np.zeros((self.cells if n_marks > 1 else 0, N_MARKS)),
            inflow=np.zeros(self.cells),
            reached=np.empty(self.room + n_piles + 1, dtype=np.uint32),
            by_edge=np.empty(n_marks * self.max_degree),
            chance=np.empty((2, n_marks * len(graph.target) + LANES)),
            option=np.resize(graph.arrival, by_menu * (graph.arrival.size + self.options)),
            menu=np.empty(4 * self.cells, dtype=np.uint32),
            dice=np.empty(self.ants, dtype=np.uint64),
            senses=np.empty(
                (max(block, self.observed * min(self.room, self.ants)), obs_size), dtype=np.float32
            ),
            weights=np.empty((block, n_marks * self.n_slots)),
        )
        return scratch, empty_block(block, self.max_degree, obs_size)
