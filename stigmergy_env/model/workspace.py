"""The sizes of a batch: working space for the kernels, and the memory that it all takes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stigmergy_env.model.kernels import ANTS, COUNTS, N_MARKS
from stigmergy_env.model.kernels.arrays import Block, Graphs, Scratch
from stigmergy_env.model.kernels.observations import empty_block
from stigmergy_env.model.observation import observation_size
from stigmergy_env.worlds.world import World, adjacency_of

_CELLS_A_BLOCK = 64  # few enough to stay in the first cache


class Sizes(NamedTuple):
    representation: int
    cells: int  # these three are of the largest world
    edges: int
    max_degree: int
    mean_cells: float  # over the worlds
    mean_edges: float
    n_slots: int
    ants: int  # 0 unless ants are single
    capacity: int  # the most cells that can be occupied
    observed: bool
    step_ns: int  # roughly the time of one step of one run, for cutting work into pieces

    def bytes_needed(self, n_runs: int, n_worlds: int, threads: int, marks: bool) -> float:
        n_marks = N_MARKS if marks else 1
        # The field, stocks and hops, a field and a density to hand out, and the random stream.
        state = 32 * self.mean_cells + 20 * self.capacity + 128
        ants = 36 * self.ants  # with their actions and rewards
        row = 4 * observation_size(self.n_slots) + 16 * n_marks * self.n_slots  # with an answer
        slots = 8 * self.mean_edges + 4 * self.max_degree
        run = state + ants + self.observed * (slots + row * max(self.ants, self.capacity))
        scratch = 16 * (1 + n_marks) * self.edges + 36 * self.cells + 8 * self.ants
        return n_runs * run + n_worlds * 25 * self.mean_edges + min(threads, n_runs) * scratch

    def workspace(self, graphs: Graphs, marks: bool) -> tuple[Scratch, Block]:
        """For one thread. Without observations it is good only until the graph changes."""
        n_marks, obs_size = N_MARKS if marks else 1, observation_size(self.n_slots)
        block, is_greedy = self.observed * _CELLS_A_BLOCK, self.ants > 0 and not self.observed
        n_candidates = len(graphs.arrival) + _most_moves(self.capacity, self.max_degree, self.edges)
        rows = block + self.observed * min(self.capacity, self.ants)
        scratch = Scratch(
            marked=np.zeros((self.cells * marks, N_MARKS)),
            inflow=np.zeros(self.cells),
            reached=np.empty(min(2 * self.capacity, self.cells) + 1, dtype=np.uint32),
            by_edge=np.empty(n_marks * self.max_degree),
            probabilities=np.empty((2, n_marks * self.edges)),
            candidates=np.resize(graphs.arrival, is_greedy * n_candidates),
            spans=np.empty(4 * self.cells, dtype=np.uint32),
            bits=np.empty(self.ants, dtype=np.uint64),
            observations=np.empty((rows, obs_size), dtype=np.float32),
            weights=np.empty((block, n_marks * self.n_slots)),
        )
        return scratch, empty_block(block, self.max_degree, obs_size)


def sizes_of(
    worlds: Sequence[World], n_agents: float, representation: int, n_slots: int, observed: bool
) -> Sizes:
    cells = [2 * len(world.nodes) for world in worlds]
    edges = [len(adjacency_of(world).indices) for world in worlds]
    max_degree = max(world.max_degree for world in worlds)
    ants = int(n_agents) if representation == ANTS else 0
    capacity = int(min(n_agents, max(cells)))
    ns_a_move = 40 if representation == COUNTS else 3
    return Sizes(
        representation=representation,
        cells=max(cells),
        edges=max(edges),
        max_degree=max_degree,
        mean_cells=sum(cells) / len(worlds),
        mean_edges=sum(edges) / len(worlds),
        n_slots=n_slots,
        ants=ants,
        capacity=capacity,
        observed=observed,
        step_ns=100 + 2 * ants + ns_a_move * _most_moves(capacity, max_degree, max(edges)),
    )


def _most_moves(capacity: int, max_degree: int, edges: int) -> int:
    """The most edges that can leave the occupied cells."""
    return min(capacity * max_degree, 2 * edges)
