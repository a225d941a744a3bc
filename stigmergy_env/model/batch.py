"""BatchState: the arrays of a batch of independent runs, and the events that change them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stigmergy_env import limits
from stigmergy_env.compiling import require_jit
from stigmergy_env.model.graphs import Changes, OpenGraphs
from stigmergy_env.model.kernels import (
    DEPOSITS,
    N_MARKS,
    Extensions,
    Floats,
    Rules,
    State,
    rng,
    steps,
    topology,
)
from stigmergy_env.model.kernels.arrays import FIRST_EDGE, FIRST_VERTEX, NEST, Block, Scratch
from stigmergy_env.model.kernels.simd import LANES
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.model.scores import Outcome, total_mass
from stigmergy_env.model.workspace import sizes_of
from stigmergy_env.worlds.events import Event
from stigmergy_env.worlds.timeline import change_by, loads
from stigmergy_env.worlds.world import World

NO_EPISODE = "there is no episode yet: call reset() first"
ALL = slice(None)
_CELLS_SWEPT_FREE, _CELLS_SWEPT_PER_ANT = 1024, 4  # such a sweep costs less than the ants' moves
# A stream needs 4, and is written at every draw. Were two in one cache line, the threads that
# work on them would take that line from each other all the time.
_WORDS_A_STREAM = 16


@dataclass(frozen=True)
class BatchSettings:
    """What all runs of a batch share. The caller has checked it, and knows its public names."""

    n_agents: float
    representation: int
    pheromones: Pheromones
    slots: str
    n_slots: int
    threads: int
    marks: bool = False  # whether ants that are given actions may skip and erase
    reward: str = "delivery"
    observed: bool = True  # whether anyone will ask for observations


class BatchState:
    """Runs as single ants, as counts or as the mean field, in one world or in a world each.

    `stepping.py` moves it on. Methods that take `runs` need them to be in one world.

    Args:
        worlds: One, or one for each run.
        extra_bytes: What the caller will allocate for each run, for the memory check.

    Attributes:
        last_outcome: Of the last episode that a reset ended, if there was one.
        knows_highest: Whether `state.highest` is that of the present field.
        workspaces: Working space, by thread and by whether it holds marks.
    """

    _stock: Floats
    _hops: NDArray[np.int32]
    _has_stale_hops: NDArray[np.bool_]
    _was_spent: NDArray[np.bool_]

    def __init__(
        self, worlds: Sequence[World], n_runs: int, settings: BatchSettings, extra_bytes: float = 0
    ) -> None:
        self.worlds, self.n_runs, self.settings = list(worlds), n_runs, settings
        self.last_outcome: Outcome | None = None
        self._state: State | None = None
        self._time = 0
        self._derive(extra_bytes)
        self.noise = np.full((n_runs, 1), settings.pheromones.noise)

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
    def has_started(self) -> bool:
        return self._state is not None

    def world_of(self, run: int) -> World:
        return self.worlds[run % len(self.worlds)]

    def outcome(self, runs: slice = ALL) -> Outcome:
        """What the single ants of these runs, in any worlds, have delivered so far."""
        worlds = self.worlds[runs] if len(self.worlds) > 1 else self.worlds
        return Outcome(worlds, self.state.trips[runs].sum(axis=1, dtype=np.int64), self._time)

    def outcome_at_reset(self) -> Outcome | None:
        """The `last_outcome` that a reset would leave. A second reset in a row ends no episode."""
        return self.outcome() if self._time and self.sizes.ants else self.last_outcome

    def reset(
        self,
        seed: int | Sequence[int] | None,
        noise: Floats | None = None,
        density: Floats | None = None,
        field: Floats | None = None,
    ) -> None:
        """Put every ant at the nest.

        Args:
            seed: One for the batch, or one for each run. For None the random streams go on, or
                start afresh.
            noise: (runs,), in place of that of the pheromones.
            density, field: (2V,), to start a single mean-field run from.
        """
        goes_on = seed is None and self._state is not None
        streams = self.state.stream.copy() if goes_on else _streams(seed, self.n_runs)
        self.last_outcome = self.outcome_at_reset()
        self._allocate(streams)
        if self.settings.observed:  # slots only order what is observed
            is_shuffled = self.settings.slots == "shuffled"
            topology.order_slots(self.graphs.full, streams, is_shuffled, self._slot_order)
        if noise is not None:
            self.noise = noise.reshape(-1, 1).astype(np.float64)
        if (noisy := np.flatnonzero(self.noise)).size:
            own_streams, units = streams[noisy], np.empty((len(noisy), 1))
            rng.draw_units(own_streams, units)
            streams[noisy], self._noise_seed[noisy] = own_streams, units.view(np.uint64)
        if density is not None:
            cells = np.flatnonzero(density)
            self.state.occupied[0, : len(cells)], self.state.n_occupied[0] = cells, len(cells)
            self.state.mass[0, : len(cells)] = density[cells]
        if field is not None:
            self.state.field[:] = field
        self._move_graphs_to(-1)
        self.pass_time(0)

    def pass_time(self, count: int) -> bool:
        """Count steps that were taken, let the events that are due happen, and say if any did."""
        self._time, self.knows_highest = self._time + count, False
        if self._time < self.graphs.next_change:
            return False
        self._follow(self.graphs.catch_up(self._time))
        return True

    def add_event(self, event: Event) -> None:
        """Let an event happen now, as if the only world had always had it."""
        (world,) = self.worlds
        world = world.with_events(event)
        if event.step != self.time:
            raise ValueError(f"{event!r} is not due now: give it the step {self.time}")
        change = change_by(world, event)
        self.worlds, self.knows_highest = [world], False
        if not self._stock.size:
            self._stock = np.zeros(self._first_vertex[-1])
        self.graphs.add_now(change)
        vars(self).pop("_pile_places", None)
        self._follow([(0, change)])

    def extensions(self, marks: bool) -> Extensions | None:
        if not (marks or self._is_noisy or len(self.graphs.piles)):
            return None
        n_marks = N_MARKS if marks else 1
        return Extensions(n_marks, self.graphs.piles, self._stock, self.noise, self._noise_seed)

    def field(self, runs: slice = ALL) -> Floats:
        """(runs, 2, V)"""
        scale = self.state.scale[runs]
        unscaled = self.state.field[self._vertices(runs, layers=2)].reshape(len(scale), -1)
        return (unscaled * scale).reshape(len(scale), 2, -1)

    def density(self, runs: slice = ALL) -> Floats:
        """(runs, 2, V), summing to 1 in each run."""
        state, n_runs = self.state, len(self.state.scale[runs])
        mass = np.zeros((n_runs, 2 * len(self.world_of(runs.start or 0).nodes)))
        steps.spread_mass(state.occupied[runs], state.mass[runs], state.n_occupied[runs], mass)
        mass /= self.rules.population
        return mass.reshape(n_runs, 2, -1)

    def stock(self, runs: slice = ALL) -> Floats:
        """(runs, V): the loads left, which in the mean field are per ant; inf where endless."""
        n_runs, (first, last) = len(self.state.scale[runs]), self._span_of_world(runs)
        finite = self._stock[self._vertices(runs)] if self._stock.size else np.zeros(n_runs)
        is_endless = self.graphs.now.is_source[first + last : 2 * last]
        return np.where(is_endless, math.inf, finite.reshape(n_runs, -1))

    def neighbours(self, runs: slice = ALL) -> NDArray[np.int64]:
        """(runs, V, n_slots): the vertex that each slot leads to, -1 if it is empty."""
        graphs, (begin, end, _) = self.graphs.now, runs.indices(self.n_runs)
        (first, last), world = self._span_of_world(runs), begin % len(self.worlds)
        start = graphs.start[first + world : last + world + 1]
        bounds = self._first_edge[[begin, end]] + np.array([begin, end]) * graphs.max_degree
        targets = self.state.slot_target[slice(*bounds)].reshape(end - begin, -1)
        found = np.full((end - begin, last - first, self.settings.n_slots), -1, dtype=np.int64)
        is_filled = np.arange(self.settings.n_slots) < np.diff(start)[:, None]
        found[:, is_filled] = targets[:, : start[-1]]
        return found

    def hops_to_goal(self) -> NDArray[np.int32]:
        """For each cell of each run, joined like the field: the hops to the nearest present goal.

        The next call may change the array.
        """
        if self._stock.size:
            places, run_of_place = self._pile_places
            is_spent = self._stock[places] == 0
            if is_spent.shape == self._was_spent.shape:  # else an event has made all hops stale
                self._has_stale_hops[run_of_place[is_spent != self._was_spent]] = True
            self._was_spent = is_spent
        if self._has_stale_hops.any():
            if not self._hops.size:
                self._hops = np.empty(len(self.state.field), dtype=np.int32)
            runs, queue = np.flatnonzero(self._has_stale_hops), np.empty(self.sizes.cells, "u4")
            topology.find_hops(self.graphs.now, self._stock, runs, queue, self._hops)
            self._has_stale_hops[:] = False
        return self._hops

    def arrays_of(self, runs: slice = ALL) -> dict[str, NDArray[Any]]:
        """Views of all that decides how these runs go on."""
        state, (begin, end, _) = self.state, runs.indices(self.n_runs)
        by_run = "scale occupied mass n_occupied stream cell trips last_delivery"
        return {name: getattr(state, name)[runs] for name in by_run.split()} | {
            "field": state.field[self._vertices(runs, layers=2)],
            "stock": self._stock[self._vertices(runs)],
            "slot_order": self._slot_order[self._first_edge[begin] : self._first_edge[end]],
            "noise": self.noise[runs],
            "noise_seed": self._noise_seed[runs],
        }

    def resume(self, time: int, parts: Sequence[Mapping[str, NDArray[Any]]]) -> None:
        """Go on from the `arrays_of` runs that got that far in the same worlds: all, or each."""
        self._allocate(np.zeros((self.n_runs, _WORDS_A_STREAM), dtype=np.uint64))
        count = self.n_runs // len(parts)
        for k, given in enumerate(parts):
            for name, array in self.arrays_of(slice(k * count, (k + 1) * count)).items():
                length = min(array.shape[-1], given[name].shape[-1])  # either may have spare space
                array[..., :length] = given[name][..., :length]
        self._time = time
        self._move_graphs_to(time)

    def __getstate__(self) -> dict[str, Any]:
        kept = ("worlds", "n_runs", "settings", "last_outcome", "noise", "_time")
        arrays = self.arrays_of() if self.has_started else None
        return {name: vars(self)[name] for name in kept} | {"arrays": arrays}

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        arrays = pickled.pop("arrays")
        # Ray's object store gives arrays back read-only, so all are copied.
        vars(self).update(pickled, noise=pickled["noise"].copy(), _state=None)
        self._derive()
        if arrays:
            self.resume(self._time, [arrays])

    def _derive(self, extra_bytes: float = 0) -> None:
        """Make what follows from the worlds and the settings, and is left out of a pickle."""
        require_jit()
        worlds, n_runs, settings = self.worlds, self.n_runs, self.settings
        n_agents, pheromones = settings.n_agents, settings.pheromones
        self.sizes = sizes = sizes_of(
            worlds, n_agents, settings.representation, settings.n_slots, settings.observed
        )
        limits.require_memory(
            sizes.bytes_needed(n_runs, len(worlds), settings.threads, settings.marks)
            + n_runs * extra_bytes,
            f"{n_runs:,} × {n_agents:,} ants on {sizes.mean_cells / 2:,.0f} vertices with "
            f"{settings.n_slots:,} slots",
            "ask for fewer ants, steps, runs or environments at a time",
        )
        self.rules = Rules(
            evaporation=pheromones.evaporation,
            diffusion=pheromones.diffusion,
            bonus=pheromones.bonus,
            deposit=DEPOSITS.index(pheromones.deposit),
            representation=settings.representation,
            population=total_mass(n_agents),
            most_cells_swept=float(_CELLS_SWEPT_FREE + _CELLS_SWEPT_PER_ANT * n_agents),
        )
        self.graphs = OpenGraphs(worlds)
        self.workspaces: dict[tuple[int, bool], tuple[Scratch, Block]] = {}
        self.knows_highest = False
        table, copies = self.graphs.full.table, n_runs // len(worlds)
        counts = np.diff(table[:, [FIRST_VERTEX, FIRST_EDGE]], axis=0).repeat(copies, axis=0)
        self._first_vertex, self._first_edge = np.cumsum(np.insert(counts, 0, 0, axis=0), axis=0).T
        # These three are columns, with a row for each run.
        self.n_vertices, self.first_cell = counts[:, :1], 2 * self._first_vertex[:-1, None]
        self.distance = np.repeat([[world.distance] for world in worlds], copies, axis=0)

    def _allocate(self, streams: NDArray[np.uint64]) -> None:
        """Make new arrays for time 0, less the order of the slots."""
        n_runs, sizes, graphs = self.n_runs, self.sizes, self.graphs.full
        n_vertices, n_edges = self._first_vertex[-1], self._first_edge[-1] * sizes.observed
        nests = graphs.table[:-1, NEST, None]
        self._state = State(
            field=np.full(2 * n_vertices, self.settings.pheromones.initial),
            scale=np.ones((n_runs, 1)),
            occupied=np.full((n_runs, sizes.capacity), nests, dtype=np.uint32),
            mass=np.full((n_runs, sizes.capacity), self.rules.population),
            n_occupied=np.ones((n_runs, 1), dtype=np.int64),
            stream=streams,
            slot_edge=np.empty(n_edges, dtype=np.uint16),
            cell=np.full((n_runs, sizes.ants), nests, dtype=np.uint32),
            trips=np.zeros((n_runs, sizes.ants), dtype=np.uint32),
            last_delivery=np.zeros((n_runs, sizes.ants), dtype=np.uint32),
            slot_target=np.zeros(n_edges + n_runs * graphs.max_degree, dtype=np.uint32),
            highest=np.empty((n_runs, sizes.capacity + LANES)),
        )
        self._time, self.knows_highest = 0, False
        self._slot_order = np.empty(n_edges, dtype=np.uint16)  # of all edges, open or not
        self._stock = np.zeros(n_vertices * any(world.events for world in self.worlds))
        self._noise_seed = np.zeros((n_runs, 1), dtype=np.uint64)
        self._hops, self._has_stale_hops = np.empty(0, np.int32), np.ones(n_runs, dtype=bool)
        self._was_spent = np.empty(0, dtype=bool)

    def _move_graphs_to(self, time: int) -> None:
        """Set the graphs and the slots as the events up to that time leave them."""
        self._is_noisy = bool(self.noise.any())
        self.graphs.reset()
        self.graphs.catch_up(time)
        self._fill_slots(np.arange(self.n_runs))

    def _follow(self, changes: Changes) -> None:
        """Do what changes mean for the runs, once the graphs have taken them."""
        copies, has_new_edges = self.n_runs // len(self.worlds), np.zeros(self.n_runs, dtype=bool)
        for world, change in changes:
            runs = slice(world * copies, (world + 1) * copies)
            for vertex, stock in change.food.items():
                found = 0 if math.isinf(stock) else loads(stock, self.settings.n_agents)
                self._stock[self._vertices(runs)].reshape(copies, -1)[:, vertex] = found
            if change.wipe:
                self.state.field[self._vertices(runs, layers=2)] = 0
            if len(change.closed) or len(change.opened):
                has_new_edges[runs] = True
            self._has_stale_hops[runs] = True
        self._fill_slots(np.flatnonzero(has_new_edges))

    def _fill_slots(self, runs: NDArray[np.int64]) -> None:
        if not self.settings.observed:
            self.workspaces.clear()  # they hold a copy of the graph in place of slots
            return
        graphs, state = self.graphs, self.state
        rank = np.empty(graphs.full.max_degree, dtype=np.uint16)
        slots = rank, state.slot_edge, state.slot_target
        topology.fill_slots(graphs.full, graphs.is_open, self._slot_order, runs, *slots)

    @cached_property
    def _pile_places(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Where each pile of each run lies in the stock, and the run that it belongs to."""
        copies = self.n_runs // len(self.worlds)
        runs = np.arange(self.n_runs).repeat(self.graphs.piles_a_world.repeat(copies))
        return self._first_vertex[runs] + np.tile(self.graphs.piles, copies), runs

    def _vertices(self, runs: slice, layers: int = 1) -> slice:
        """Where these runs lie in an array that has so many values for each vertex."""
        begin, end, _ = runs.indices(self.n_runs)
        return slice(layers * self._first_vertex[begin], layers * self._first_vertex[end])

    def _span_of_world(self, runs: slice) -> list[int]:
        """Where the vertices of these runs' world begin and end in the graphs."""
        world = (runs.start or 0) % len(self.worlds)
        span: list[int] = self.graphs.full.table[world : world + 2, FIRST_VERTEX].tolist()
        return span


def _streams(seed: int | Sequence[int] | None, n_runs: int) -> NDArray[np.uint64]:
    """A row for each run. Run i depends on the seed and i alone; no other seed's runs meet it."""
    if isinstance(seed, Sequence):  # each is then the first run of its own seed
        children = [np.random.SeedSequence(own, spawn_key=(0,)) for own in seed]
    else:
        children = np.random.SeedSequence(seed).spawn(n_runs)
    streams = np.zeros((n_runs, _WORDS_A_STREAM), dtype=np.uint64)
    streams[:, :4] = [np.random.SFC64(child).state["state"]["state"] for child in children]
    return streams
