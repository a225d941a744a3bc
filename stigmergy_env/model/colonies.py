"""Colonies: the state of a batch of independent runs, and the only door to the step kernels."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stigmergy_env import limits
from stigmergy_env.checks import one_of, optional_seed
from stigmergy_env.compiling import call_directly
from stigmergy_env.model import slots as slot_orders
from stigmergy_env.model.callback import Callback
from stigmergy_env.model.kernels import (
    DENSITY,
    DEPOSITS,
    N_MARKS,
    Beyond,
    Floats,
    Graph,
    Indices,
    Observations,
    Rules,
    State,
    chance,
    steps,
)
from stigmergy_env.model.kernels.arrays import Block, Scratch
from stigmergy_env.model.kernels.lanes import LANES
from stigmergy_env.model.observation import observation_size
from stigmergy_env.model.pheromones import Pheromones, as_pheromones, warn_if_gradient_drowns
from stigmergy_env.model.scores import total_mass
from stigmergy_env.model.terrain import Terrain, moves_edges
from stigmergy_env.model.threads import Team, checked_threads, steps_at_once
from stigmergy_env.model.workspace import Sizes
from stigmergy_env.worlds.scenarios import as_world
from stigmergy_env.worlds.timeline import loads
from stigmergy_env.worlds.world import World

NO_EPISODE = "there is no episode yet: call reset() first"
_CELLS_SWEPT_FREE, _CELLS_SWEPT_PER_ANT = 1024, 4  # such a sweep costs less than the ants' moves
_SMALLEST_DEFERRED_SCALE = 1e-15
# A stream needs 4, and is written at every draw. Were two in one cache line, the threads that
# work on them would take that line from each other all the time.
_WORDS_A_STREAM = 16
_CALLBACK_NS = 300  # a guess at what a compiled policy takes for one cell


class Colonies:
    """Runs of one world under one set of rules, as ants, as counts or as the mean field.

    `n_agents` and `n_runs` come checked by the caller, who knows their public names.
    `extra_bytes` is what the caller will allocate for each run, `observed` whether it will ask for
    observations, and `marks` whether it may send marks; all count towards the memory check.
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
        marks: bool = False,
        extra_bytes: float = 0,
    ) -> None:
        self.world = as_world(world)
        self.pheromones = as_pheromones(pheromones)
        self.slots = one_of("slots", slots, slot_orders.SLOT_ORDERS)
        self.n_slots = slot_orders.checked_n_slots(n_slots, self.world.max_degree)
        self.n_agents, self.n_runs = n_agents, n_runs
        self._route, self._observed = route, observed
        self._threads = checked_threads(threads)
        self._time = 0
        self._state: State | None = None

        sizes = Sizes.of(self.world, n_agents, route, self.n_slots, observed)
        limits.require_memory(
            sizes.bytes_needed(n_runs, self._threads, marks, bool(self.world.events))
            + n_runs * extra_bytes,
            f"{n_runs:,} × {n_agents:,} ants on {len(self.world.nodes):,} vertices with "
            f"{self.n_slots:,} slots",
            "ask for fewer ants, steps, runs or environments at a time",
        )
        warn_if_gradient_drowns(self.world, self.pheromones)
        self._derive()

    @property
    def state(self) -> State:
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
    def has_stepped(self) -> bool:
        return self._time > 0

    @property
    def population(self) -> float:
        """The total mass of a run: its ants, or 1 in the mean field."""
        return total_mass(self.n_agents)

    def reset(self, seed: int | None) -> None:
        """Put every ant at the nest. Without a seed the random streams go on, or start afresh."""
        seed = optional_seed(seed)
        runs, sizes, full = self.n_runs, self._sizes, self._terrain.full
        fresh = seed is not None or self._state is None
        # Slots only order what is observed.
        order = slot_orders.vertex_order(full) if self._observed else np.empty(0, np.uint16)
        state = State(
            field=np.full((runs, sizes.cells), self.pheromones.initial),
            scale=np.ones((runs, 1)),
            occupied=np.full((runs, sizes.room), full.nest, dtype=np.uint32),
            mass=np.full((runs, sizes.room), self.population),
            n_occupied=np.ones((runs, 1), dtype=np.int64),
            stream=_streams(seed, runs) if fresh else self.state.stream.copy(),
            slot_edge=np.tile(order, (runs, 1)),
            cell=np.full((runs, sizes.ants), full.nest, dtype=np.uint32),
            trips=np.zeros((runs, sizes.ants), dtype=np.uint32),
            last_delivery=np.zeros((runs, sizes.ants), dtype=np.uint32),
        )
        if self._observed and self.slots == "shuffled":
            steps.shuffle_slots(full, state.stream, state.slot_edge)
        self._state, self._time, self._order_of_all_edges = state, 0, state.slot_edge
        self._set_slots(full, state.slot_edge)
        self._stock = np.zeros((runs, len(self._terrain.piles) + 1))
        self._noise_seed = np.zeros((runs, 1), dtype=np.uint64)
        if self.pheromones.noise:
            self._noise_seed = self._draw_units(1).view(np.uint64)
        if self.world.events:
            self._terrain.reset()
            self._workspaces.clear()
        self._pass_time(0)

    def field(self) -> Floats:
        """(runs, 2, V)"""
        return (self.state.field * self.state.scale).reshape(self.n_runs, 2, -1)

    def density(self) -> Floats:
        """(runs, 2, V), summing to 1 in each run."""
        mass = np.zeros((self.n_runs, self._sizes.cells))
        steps.spread_mass(self.state, mass)
        mass /= self.population
        return mass.reshape(self.n_runs, 2, -1)

    def neighbours(self) -> NDArray[np.int64]:
        """(runs, V, n_slots): the vertex that each slot leads to, -1 if it is empty."""
        return slot_orders.neighbours(self._terrain.graph, self.state.slot_edge, self.n_slots)

    def stock(self) -> Floats:
        """(runs, V): the loads left, which in the mean field are per ant; inf where endless."""
        stock = np.zeros((len(self.state.field), len(self.world.nodes)))
        stock[:, self._terrain.piles] = self._stock[:, :-1]
        stock[:, self._terrain.is_endless] = math.inf
        return stock

    def hops_to_goal(self) -> Floats:
        """(runs, 2V): from each cell to the nearest present goal of its layer, over open edges."""
        return self._terrain.hops_to_goal(self._stock[:, :-1] > 0)

    def observe_ants(self) -> Observations:
        """(runs, ants, obs_size)"""
        obs = self._observe(self.state.cell, np.arange(self.n_runs + 1) * self._sizes.ants)
        return obs.reshape(*self.state.cell.shape, -1)

    def observe_occupied(self) -> Observations:
        """(rows, obs_size): a row for each occupied cell, run after run."""
        return self._observe(self.state.occupied, self._first_rows())

    def observe_everywhere(self) -> Observations:
        """(runs·2V, obs_size): a row for each cell, run after run."""
        cells = np.tile(np.arange(self._sizes.cells, dtype=np.uint32), (self.n_runs, 1))
        return self._observe(cells, np.arange(self.n_runs + 1) * self._sizes.cells)

    def adopt_field(self, other: "Colonies") -> None:
        """Replace the pheromones by those of a batch of the same shape."""
        self.state.field[:], self.state.scale[:] = other.state.field, other.state.scale
        self._knows_highest = False

    def draw_units(self) -> Floats:
        """(runs, ants): uniform numbers, each run's from its own stream."""
        return self._draw_units(self._sizes.ants)

    def step_by_actions(
        self, actions: NDArray[np.int64], marks: bool
    ) -> tuple[Floats, Observations]:
        """Move each ant by its checked action; return the runs' deliveries and observations."""
        delivered, obs = np.empty(self.n_runs), self._empty_observations(*actions.shape)
        cost = self._sizes.step_cost + obs.size // self.n_runs // 2
        given = self.n_slots, self._knows_highest, actions
        self._knows_highest = False
        self._run(steps.step_by_actions, cost, marks, *given, delivered, obs)
        has_changed = self._pass_time(1)
        self._knows_highest = not has_changed
        return delivered, self.observe_ants() if has_changed else obs

    def step_by_weights(self, weights: Floats) -> Floats:
        """Move by checked weights for the rows of `observe_occupied`; return the delivered mass."""
        delivered = self._use_weights(steps.step_by_weights, weights)
        self._pass_time(1)
        return delivered

    def total_after_move(self, weights: Floats, values: Floats) -> Floats:
        """(runs,): see the kernel of this name. It takes no step."""
        return self._use_weights(steps.total_after_move, weights, values.copy())

    def follow_gradient(self, epsilon: float, contrast: bool, delivered: Floats, most: int) -> None:
        """Take from one to `most` ε-greedy steps, filling their columns of `delivered`."""
        cost = self._sizes.step_cost
        count = self._stretch(cost, most)
        self._run(steps.follow_gradient, count * cost, False, count, epsilon, contrast, delivered)
        self._pass_time(count)

    def follow_callback(self, callback: Callback, delivered: Floats, most: int) -> None:
        """Likewise for a compiled policy."""
        cost = self._sizes.step_cost + _CALLBACK_NS * self._sizes.room
        count = self._stretch(cost, most)
        given = count, callback.code.address, callback.parameters, delivered
        self._run(steps.follow_callback, count * cost, callback.marks, *given, fail=callback.fail)
        self._pass_time(count)

    def __getstate__(self) -> dict[str, Any]:
        derived = ("_sizes", "_rules", "_terrain", "_workspaces", "_teams")
        kept = {name: value for name, value in vars(self).items() if name not in derived}
        return kept | {"_knows_highest": False, "_state": self._state and State(*self._state[:-2])}

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        vars(self).update(pickled if "n_agents" in pickled else _from_first_release(pickled))
        self._derive()
        if self._state is not None:  # Ray's object store gives the arrays back read-only
            self._state = State._make(array.copy() for array in self._state)
            self._stock, self._noise_seed = self._stock.copy(), self._noise_seed.copy()
            self._terrain.catch_up(self._time)
            self._set_slots(self._terrain.graph, self._state.slot_edge)

    def _derive(self) -> None:
        """Make what follows from the settings, and is left out of a pickle."""
        self._sizes = Sizes.of(self.world, self.n_agents, self._route, self.n_slots, self._observed)
        sweeps = self._sizes.cells <= _CELLS_SWEPT_FREE + _CELLS_SWEPT_PER_ANT * self.n_agents
        self._rules = Rules(
            evaporation=self.pheromones.evaporation,
            diffusion=self.pheromones.diffusion,
            bonus=self.pheromones.bonus,
            deposit=DEPOSITS.index(self.pheromones.deposit),
            route=self._route,
            population=self.population,
            smallest_scale=1.0 if sweeps else _SMALLEST_DEFERRED_SCALE,
        )
        self._terrain = Terrain(self.world)
        self._knows_highest = False
        self._workspaces: dict[tuple[int, bool], tuple[Scratch, Block]] = {}
        self._teams: dict[object, Team] = defaultdict(partial(Team, self._threads))  # by kernel

    def _pass_time(self, count: int) -> bool:
        """Count steps that were taken, let the events that are due happen, and say if any did."""
        self._time, self._knows_highest = self._time + count, False
        terrain = self._terrain
        if self._time < terrain.next_change:
            return False
        (change,) = terrain.catch_up(self._time)
        self._workspaces.clear()
        for vertex, stock in change.food.items():
            pile = terrain.pile_of[terrain.full.size + vertex]
            self._stock[:, pile] = 0 if math.isinf(stock) else loads(stock, self.n_agents)
        if change.wipe:
            self.state.field[:] = 0
        if self._observed and moves_edges(change):
            order = self._order_of_all_edges
            order = slot_orders.among_open_edges(order, terrain.full, terrain.is_open)
            self._set_slots(terrain.graph, order)
        return True

    def _set_slots(self, graph: Graph, order: slot_orders.Order) -> None:
        """Set the order of the slots, and make the parts of the state that are kept for speed."""
        targets = slot_orders.targets(graph, order, self.world.max_degree)
        highest = np.empty((self.n_runs, self._sizes.room + LANES))
        self._state = self.state._replace(slot_edge=order, slot_target=targets, highest=highest)

    def _stretch(self, cost_ns: int, most: int) -> int:
        """How many steps the kernel may take before it returns to Python."""
        until_change = self._terrain.next_change - self.time
        return int(min(most, until_change, steps_at_once(self.n_runs, cost_ns)))

    def _run(
        self,
        kernel: Callable[..., int | None],
        cost_ns: int,
        marks: bool,
        *more: Any,
        fail: Callable[[Observations, Floats], None] | None = None,
    ) -> None:
        """Call a kernel of `steps.py` on all runs, given the rough cost of one.

        If it returns a number of rows, `fail` gets those of the observations and the weights.
        """
        beyond = self._beyond(marks)
        shared = kernel, beyond is None, self._terrain.graph, self._rules, self.state, beyond

        def job(begin: int, end: int) -> None:
            scratch, block = self._workspace(marks)
            n_rows = call_directly(*shared, scratch, block, begin, end, self._time, *more)
            if n_rows and fail:
                fail(scratch.senses[:n_rows], scratch.weights[:n_rows])

        self._teams[kernel].share(job, self.n_runs, cost_ns)

    def _beyond(self, marks: bool) -> Beyond | None:
        terrain, noise = self._terrain, self.pheromones.noise
        if not (marks or noise or len(terrain.piles)):
            return None
        n_marks = N_MARKS if marks else 1
        return Beyond(n_marks, noise, terrain.piles, terrain.pile_of, self._stock, self._noise_seed)

    def _workspace(self, marks: bool) -> tuple[Scratch, Block]:
        key, terrain = (threading.get_ident(), marks), self._terrain
        if key not in self._workspaces:
            n_marks = N_MARKS if marks else 1
            self._workspaces[key] = self._sizes.workspace(
                terrain.graph, n_marks, len(terrain.piles)
            )
        return self._workspaces[key]

    def _use_weights(self, kernel: Callable[..., None], weights: Floats, *more: Any) -> Floats:
        out, marks = np.empty(self.n_runs), weights.shape[1] > self.n_slots
        self._run(kernel, self._sizes.step_cost, marks, weights, self._first_rows(), *more, out)
        return out

    def _observe(self, cells: Indices, first_rows: NDArray[np.int64]) -> Observations:
        out = self._empty_observations(first_rows[-1])
        self._run(steps.observe_cells, 1 + out.size // self.n_runs, False, cells, first_rows, out)
        return out

    def _empty_observations(self, *shape: int) -> Observations:
        return np.empty((*shape, observation_size(self.n_slots)), dtype=np.float32)

    def _first_rows(self) -> NDArray[np.int64]:
        first_rows = np.zeros(self.n_runs + 1, dtype=np.int64)
        self.state.n_occupied.cumsum(out=first_rows[1:])
        return first_rows

    def _draw_units(self, count: int) -> Floats:
        units = np.empty((self.n_runs, count))
        chance.draw_units(self.state.stream, units)
        return units


def _streams(seed: int | None, n_runs: int) -> NDArray[np.uint64]:
    """A row for each run. Run i depends on the seed and i alone; no other seed's runs meet it."""
    children = np.random.SeedSequence(seed).spawn(n_runs)
    streams = np.zeros((n_runs, _WORDS_A_STREAM), dtype=np.uint64)
    streams[:, :4] = [np.random.SFC64(child).state["state"]["state"] for child in children]
    return streams


def _from_first_release(pickled: dict[str, Any]) -> dict[str, Any]:
    """Version 0.1 kept the route and the swarm's size in the rules, and had no piles or noise."""
    kept = ["world", "pheromones", "slots", "n_slots", "n_runs"]
    kept += ["_observed", "_threads", "_time", "_state"]
    rules, n_runs = pickled["_rules"], pickled["n_runs"]
    return {name: pickled[name] for name in kept} | {
        "n_agents": math.inf if rules.route == DENSITY else int(rules.population),
        "_route": rules.route,
        "_stock": np.zeros((n_runs, 1)),
        "_noise_seed": np.zeros((n_runs, 1), dtype=np.uint64),
    }
