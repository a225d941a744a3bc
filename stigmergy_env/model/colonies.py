"""Colonies: the state of a batch of independent runs, and the only door to the step kernels."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stigmergy_env import limits
from stigmergy_env.checks import one_of, optional_seed, whole_number
from stigmergy_env.model import kernels
from stigmergy_env.model.kernels import ANTS, COUNTS, Floats, Indices, Senses
from stigmergy_env.model.observation import observation_size
from stigmergy_env.model.pheromones import Pheromones, as_pheromones, warn_if_gradient_drowns
from stigmergy_env.model.policy import GradientPolicy, kernel_settings
from stigmergy_env.model.threads import checked_threads, share
from stigmergy_env.worlds.scenarios import as_world
from stigmergy_env.worlds.world import World, adjacency_of, arrivals, ends_of

NO_EPISODE = "there is no episode yet: call reset() first"
SLOT_ORDERS = ("shuffled", "fixed")
_CELLS_SWEPT_FREE, _CELLS_SWEPT_PER_ANT = 1024, 4  # such a sweep costs less than the ants' moves
_SMALLEST_DEFERRED_SCALE = 1e-15


class Colonies:
    """Runs of one world under one set of rules, as ants, as counts or as the mean field.

    `n_agents` and `n_runs` come checked by the caller, who knows their public names.
    `extra_bytes` is what the caller will allocate for each run, and `observed` whether it will ask
    for observations; both count towards the memory check.
    """

    def __init__(
        self,
        world: World | str,
        *,
        n_agents: float,
        n_runs: int,
        route: int,
        pheromones: Pheromones | None,
        slots: str,
        n_slots: int | None,
        threads: int | None = None,
        observed: bool = True,
        extra_bytes: float = 0,
    ) -> None:
        self.world = as_world(world)
        self.pheromones = as_pheromones(pheromones)
        self.slots = one_of("slots", slots, SLOT_ORDERS)
        self.n_slots = checked_n_slots(n_slots, self.world.max_degree)
        self.n_runs = n_runs
        self._threads = checked_threads(threads)
        self._time = 0

        self._n_cells = 2 * len(self.world.nodes)
        self._n_edges: int = adjacency_of(self.world).nnz
        self._n_ants = int(n_agents) if route == ANTS else 0
        self._room = int(min(n_agents, self._n_cells))  # the most cells that can be occupied
        self._n_options = min(self._room * self.world.max_degree, 2 * self._n_edges)
        self._observed = observed
        limits.require_memory(
            n_runs * (self._bytes_per_run() + extra_bytes) + self._bytes_of_graph_and_scratch(),
            f"{n_runs:,} × {n_agents:,} ants on {len(self.world.nodes):,} vertices with "
            f"{self.n_slots:,} slots",
            "ask for fewer ants, steps, runs or environments at a time",
        )
        warn_if_gradient_drowns(self.world, self.pheromones)

        self._graph = _kernel_graph(self.world)
        self._rules = self._kernel_rules(n_agents, route)
        self._state: kernels.State | None = None
        self._scratch_of_thread: dict[int, kernels.Scratch] = {}

    @property
    def state(self) -> kernels.State:
        if self._state is None:
            raise RuntimeError(NO_EPISODE)
        return self._state

    @property
    def time(self) -> int:
        """Steps since the last reset."""
        if self._state is None:
            raise RuntimeError(NO_EPISODE)
        return self._time

    @property
    def population(self) -> float:
        """The total mass of a run: its ants, or 1 in the mean field."""
        return self._rules.population

    @property
    def step_cost(self) -> int:
        """Roughly the nanoseconds of one step of one run, for cutting work into pieces."""
        per_option = 40 if self._rules.route == COUNTS else 3
        return 100 + 2 * self._n_ants + per_option * self._n_options

    def reset(self, seed: int | None) -> None:
        """Put every ant at the nest. Without a seed the random streams go on, or start afresh."""
        seed = optional_seed(seed)
        runs, nest = self.n_runs, self._graph.nest
        fresh = seed is not None or self._state is None
        state = kernels.State(
            field=np.full((runs, self._n_cells), self.pheromones.initial),
            scale=np.ones((runs, 1)),
            occupied=np.full((runs, self._room), nest, dtype=np.uint32),
            mass=np.full((runs, self._room), self.population),
            n_occupied=np.ones((runs, 1), dtype=np.int64),
            stream=_streams(seed, runs) if fresh else self.state.stream.copy(),
            slot_edge=np.tile(self._unshuffled_slots(), (runs, 1)),
            cell=np.full((runs, self._n_ants), nest, dtype=np.uint32),
            trips=np.zeros((runs, self._n_ants), dtype=np.uint32),
            last_delivery=np.zeros((runs, self._n_ants), dtype=np.uint32),
        )
        if self._observed and self.slots == "shuffled":
            kernels.shuffle_slots(self._graph, state)
        self._state, self._time = state, 0

    def field(self) -> Floats:
        """(runs, 2, V)"""
        return (self.state.field * self.state.scale).reshape(self.n_runs, 2, -1)

    def density(self) -> Floats:
        """(runs, 2, V), summing to 1 in each run."""
        mass = np.zeros((self.n_runs, self._n_cells))
        kernels.spread_mass(self.state, mass)
        mass /= self.population
        return mass.reshape(self.n_runs, 2, -1)

    def neighbours(self) -> NDArray[np.int64]:
        """(runs, V, n_slots): the vertex that each slot leads to, -1 if it is empty."""
        start = self._graph.start
        degrees = np.diff(start)
        edges = np.repeat(start[:-1], degrees) + self.state.slot_edge
        neighbours = np.full((self.n_runs, self._graph.size, self.n_slots), -1, dtype=np.int64)
        neighbours[:, np.arange(self.n_slots) < degrees[:, None]] = self._graph.target[edges]
        return neighbours

    def observe_ants(self) -> Senses:
        """(runs, ants, obs_size)"""
        obs = self._empty_observations(*self.state.cell.shape)
        kernels.observe_ants(self._graph, self.state, self._scratch(), obs)
        return obs

    def observe_occupied(self) -> Senses:
        """(rows, obs_size): a row for each occupied cell, run after run."""
        return self._observe(self.state.occupied, self._first_rows())

    def observe_everywhere(self) -> Senses:
        """(runs·2V, obs_size): a row for each cell, run after run."""
        cells = np.tile(np.arange(self._n_cells, dtype=np.uint32), (self.n_runs, 1))
        return self._observe(cells, np.arange(self.n_runs + 1) * self._n_cells)

    def draw_units(self) -> Floats:
        """(runs, ants): uniform numbers, each run's from its own stream."""
        units = np.empty(self.state.cell.shape)
        kernels.draw_units(self.state.stream, units)
        return units

    def step_by_actions(self, actions: NDArray[np.int64]) -> tuple[Floats, Senses]:
        """Move each ant through its checked slot; return the runs' deliveries and observations."""
        delivered, obs = np.empty(self.n_runs), self._empty_observations(*actions.shape)
        time = self.time + 1

        def step(begin: int, end: int) -> None:
            kernels.step_by_actions(*self._context(), begin, end, time, actions, delivered, obs)

        self._share(step, self.step_cost + obs.size // self.n_runs)
        self._time += 1
        return delivered, obs

    def step_by_weights(self, weights: Floats) -> Floats:
        """Move by checked weights for the rows of `observe_occupied`; return the delivered mass."""
        delivered, first_rows = np.empty(self.n_runs), self._first_rows()

        def step(begin: int, end: int) -> None:
            kernels.step_by_weights(
                *self._context(), begin, end, self.time + 1, weights, first_rows, delivered
            )

        self._share(step, self.step_cost)
        self._time += 1
        return delivered

    def follow_gradient(self, policy: GradientPolicy, steps: int, delivered: Floats) -> None:
        """Take `steps` steps in the fused kernel, filling their columns of `delivered`."""
        time, (epsilon, contrast) = self.time + 1, kernel_settings(policy)

        def advance(begin: int, end: int) -> None:
            kernels.follow_gradient(
                *self._context(), begin, end, time, steps, epsilon, contrast, delivered
            )

        self._share(advance, steps * self.step_cost)
        self._time += steps

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_scratch_of_thread": {}, "_graph": None}

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        vars(self).update(pickled)
        self._graph = _kernel_graph(self.world)
        if self._state is not None:  # Ray's object store gives the arrays back read-only
            self._state = kernels.State._make(array.copy() for array in self._state)

    def _observe(self, cells: Indices, first_rows: NDArray[np.int64]) -> Senses:
        out = self._empty_observations(first_rows[-1])

        def observe(begin: int, end: int) -> None:
            kernels.observe_cells(self._graph, self.state, begin, end, cells, first_rows, out)

        self._share(observe, 1 + 2 * out.size // self.n_runs)
        return out

    def _empty_observations(self, *shape: int) -> Senses:
        return np.empty((*shape, observation_size(self.n_slots)), dtype=np.float32)

    def _share(self, job: Callable[[int, int], None], cost_ns: int) -> None:
        share(job, self.n_runs, cost_ns, self._threads)

    def _first_rows(self) -> NDArray[np.int64]:
        first_rows = np.zeros(self.n_runs + 1, dtype=np.int64)
        self.state.n_occupied.cumsum(out=first_rows[1:])
        return first_rows

    def _context(self) -> tuple[kernels.Graph, kernels.Rules, kernels.State, kernels.Scratch]:
        return self._graph, self._rules, self.state, self._scratch()

    def _scratch(self) -> kernels.Scratch:
        thread = threading.get_ident()
        if thread not in self._scratch_of_thread:
            by_menu = self._n_ants > 0 and not self._observed
            self._scratch_of_thread[thread] = kernels.Scratch(
                deposit=np.empty(self._room),
                inflow=np.zeros(self._n_cells),
                reached=np.empty(self._room + 1, dtype=np.uint32),
                by_edge=np.empty(self.world.max_degree),
                chance=np.empty(self._graph.arrival.shape),
                option=np.resize(
                    self._graph.arrival, by_menu * (2 * self._n_edges + self._n_options)
                ),
                menu=np.empty(4 * self._n_cells, dtype=np.uint32),
                dice=np.empty(self._n_ants, dtype=np.uint64),
                senses=self._empty_observations(self._observed * min(self._room, self._n_ants)),
            )
        return self._scratch_of_thread[thread]

    def _unshuffled_slots(self) -> NDArray[np.uint16]:
        if not self._observed:  # slots only order what is observed
            return np.empty(0, dtype=np.uint16)
        start = self._graph.start
        return (np.arange(self._n_edges) - np.repeat(start[:-1], np.diff(start))).astype(np.uint16)

    def _kernel_rules(self, n_agents: float, route: int) -> kernels.Rules:
        sweep = self._n_cells <= _CELLS_SWEPT_FREE + _CELLS_SWEPT_PER_ANT * n_agents
        return kernels.Rules(
            evaporation=self.pheromones.evaporation,
            diffusion=self.pheromones.diffusion,
            bonus=self.pheromones.bonus,
            saturated=self.pheromones.deposit == "saturated",
            route=route,
            population=1.0 if math.isinf(n_agents) else float(n_agents),
            smallest_scale=1.0 if sweep else _SMALLEST_DEFERRED_SCALE,
        )

    def _bytes_of_graph_and_scratch(self) -> int:
        scratch = 32 * self._n_edges + 36 * self._n_cells + 8 * self._n_ants
        return 12 * self._n_edges + min(self._threads, self.n_runs) * scratch

    def _bytes_per_run(self) -> int:
        # The field, a field and a density to hand out, and the ants with their actions and rewards.
        state = 24 * self._n_cells + 12 * self._room + 36 * self._n_ants
        row = 4 * observation_size(self.n_slots) + 16 * self.n_slots  # with a policy's answer
        return state + self._observed * (2 * self._n_edges + row * max(self._n_ants, self._room))


def checked_n_slots(n_slots: int | None, max_degree: int) -> int:
    """The given number of slots, which must hold the highest degree, or that degree for None."""
    if n_slots is None:
        return max_degree
    n_slots = whole_number("n_slots", n_slots, 1, limits.MAX_DEGREE)
    if n_slots < max_degree:
        raise ValueError(
            f"n_slots={n_slots} cannot hold a vertex of degree {max_degree}: use n_slots of at "
            f"least {max_degree}, and a model trained with that many"
        )
    return n_slots


def _kernel_graph(world: World) -> kernels.Graph:
    adjacency = adjacency_of(world)
    start, target = adjacency.indptr.astype(np.uint32), adjacency.indices.astype(np.uint32)
    return kernels.Graph(start, target, arrivals(world), len(world.nodes), *ends_of(world))


def _streams(seed: int | None, n_runs: int) -> kernels.Stream:
    """(runs, 4). Run i depends on the seed and on i alone, and no other seed's runs meet it."""
    children = np.random.SeedSequence(seed).spawn(n_runs)
    return np.array([np.random.SFC64(child).state["state"]["state"] for child in children])
