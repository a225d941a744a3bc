"""simulate: whole runs of a policy, from one ant to the mean field."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stigmergy_env import limits
from stigmergy_env.checks import callers_level, checked_progress, optional_seed, whole_number
from stigmergy_env.model import runs as results
from stigmergy_env.model import stepping
from stigmergy_env.model.actions import checked_output, pick_actions
from stigmergy_env.model.batch import BatchState
from stigmergy_env.model.callback import callback_of
from stigmergy_env.model.gradient import ErasingPolicy, GradientPolicy, is_scripted, kernel_settings
from stigmergy_env.model.kernels import ANTS, COUNTS, DENSITY, Floats, Observations
from stigmergy_env.model.pheromones import Pheromones, PheromonesLike, warn_if_gradient_drowns
from stigmergy_env.model.policy import (
    MemoryPolicy,
    Policy,
    call_policy,
    pheromones_for,
    require_policy,
    slot_settings,
    warn_if_deposit_is_lost,
)
from stigmergy_env.model.slots import SlotOrder
from stigmergy_env.model.swarm import checked_settings
from stigmergy_env.worlds.events import Event
from stigmergy_env.worlds.scenarios import as_world
from stigmergy_env.worlds.timeline import warn_about_run_length
from stigmergy_env.worlds.world import World

MOST_TRACKED_ANTS = 20_000  # about where counts become faster than single ants on `lattice`


def simulate(
    world: World | str,
    policy: Policy | MemoryPolicy,
    n_agents: float = 200,
    steps: int = 2000,
    runs: int = 1,
    seed: int | None = None,
    *,
    pheromones: PheromonesLike | None = None,
    noise: float | None = None,
    slots: SlotOrder | None = None,
    n_slots: int | None = None,
    record: int | Iterable[int] | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> results.Runs:
    """Run a policy for whole episodes, from one ant to the mean field.

    The policy is called once a step, from the calling thread. It gets a row for each occupied
    vertex of each layer and run, and not for each ant. So it must keep no state of its own; a
    `MemoryPolicy` may, and gets a row for each ant. The scripted policies and a `CompiledPolicy`
    run inside the kernel, on all threads.

    Args:
        world: A World, or a scenario's name.
        policy: A function from observations (rows, obs_size) to probabilities (rows, n_slots), or
            (rows, 3·n_slots) with marks. Or a `MemoryPolicy`.
        n_agents: The number of ants, up to 10¹², or `math.inf` for the mean field.
        steps: The length of each run. A world with a task needs the length that it was made for.
        runs: The number of independent runs. Run i of a seed is the same in any batch.
        seed: None draws fresh entropy.
        pheromones: The fields' settings, or a mapping of them. None takes the paper's, with the
            policy's attribute `deposit` if it has one.
        noise: The noise σ on what ants read, in place of that in `pheromones`.
        slots: As for `Swarm`. None takes the policy's attribute `slots`, or else "shuffled".
        n_slots: None takes the policy's attribute `n_slots`, or else the world's highest degree.
        record: Fill `Runs.recording` every so many steps from 0, or at the listed times.
        threads: How many to use, by default one for each core. It changes no result.
        progress: Called now and then with the share of the work that is done.

    Returns:
        `Runs`, whose `efficiency` is float64 of shape (runs,).

    Example:
        >>> import math
        >>> import stigmergy_env as se
        >>> from stigmergy_baselines import EpsilonGreedy
        >>> se.simulate("lattice", EpsilonGreedy(0.5), math.inf).efficiency.round(3)
        array([0.407])
    """
    world, progress = as_world(world), checked_progress(progress)
    steps = whole_number("steps", steps, 1, limits.MAX_STEPS)
    runs = whole_number("runs", runs, 1, limits.MAX_RUNS)
    limits.require_memory(
        9 * runs * steps,
        f"{runs:,} runs of {steps:,} steps",
        "ask for fewer runs or steps at a time",
    )
    times = _times_to_record(record, steps, world)
    simulation = Simulation(
        world,
        policy,
        n_agents,
        runs,
        seed,
        pheromones=pheromones,
        noise=noise,
        slots=slots,
        n_slots=n_slots,
        threads=threads,
        extra_bytes=9 * steps,
    )
    warn_about_run_length(world, steps, stacklevel=callers_level() + 1)
    batch, delivered = simulation.batch, np.empty((runs, steps))
    recording = results.empty_recording(times, world)
    for index, stop in enumerate([*times.tolist(), steps]):
        while (start := batch.time) < stop:
            mass = simulation.take_steps(stop - start)
            delivered[:, start : batch.time] = mass
            progress(batch.time / steps)
        if index < len(times):
            results.record(recording, index, batch)
    return results.summarise(batch, delivered, None if record is None else recording)


class Simulation:
    """Runs of a policy that are under way. It takes the arguments of `simulate`, which uses it."""

    def __init__(
        self,
        world: World | str,
        policy: Policy | MemoryPolicy,
        n_agents: float,
        runs: int = 1,
        seed: int | None = None,
        *,
        pheromones: PheromonesLike | None = None,
        noise: float | None = None,
        slots: SlotOrder | None = None,
        n_slots: int | None = None,
        threads: int | None = None,
        extra_bytes: float = 0,
    ) -> None:
        world, seed = as_world(world), optional_seed(seed)
        n_agents, representation = _choose_representation(policy, n_agents)
        rules = pheromones_for(policy, pheromones, noise)
        slots, n_slots = slot_settings(policy, slots, n_slots)
        settings = checked_settings(
            n_agents, representation, world.max_degree, rules, slots, n_slots, threads
        )
        self._policy, self._may_lack_deposit = policy, pheromones is None
        self._fused = _fused(policy, representation, rules)
        settings = replace(settings, observed=self._fused is None)
        self.batch = BatchState([world], runs, settings, extra_bytes)
        warn_if_gradient_drowns(world, rules)
        self.batch.reset(seed)
        self._has_memory = isinstance(policy, MemoryPolicy)
        self._callback = None if self._fused or self._has_memory else callback_of(policy)
        self._obs: Observations | None = None  # of single ants, for a policy with memory
        if isinstance(policy, MemoryPolicy):
            self._memory = policy.initial_state(self.batch.state.cell.size)
        self.field, self.density, self.stock = (
            self.batch.field,
            self.batch.density,
            self.batch.stock,
        )

    @property
    def time(self) -> int:
        return self.batch.time

    @property
    def world(self) -> World:
        """With the events that were added."""
        return self.batch.world_of(0)

    def add_event(self, event: Event) -> None:
        """Let an event of the present step happen, just as if the world had always had it."""
        self.batch.add_event(event)
        self._obs = None

    def advance(self, steps: int) -> Floats:
        """Take that many steps, and return their deliveries per ant, (runs, steps)."""
        stop, pieces = self.time + steps, [np.empty((self.batch.n_runs, 0))]
        while self.time < stop:
            pieces.append(self.take_steps(stop - self.time))
        return np.hstack(pieces) / self.batch.rules.population

    def take_steps(self, most: int) -> Floats:
        """Take from one to `most` steps, and return the mass delivered in each, (runs, steps)."""
        batch, callback = self.batch, self._callback
        if self._fused:
            return stepping.follow_gradient(batch, *kernel_settings(self._fused), most)
        if self._has_memory:
            return self._step_ant_by_ant(self._policy)[:, None]
        if callback:
            until_call = -batch.time % callback.called_every if callback.called_every else most
            if until_call:
                self._note_marks(callback.marks)
                return stepping.follow_callback(batch, callback, min(most, until_call))
        return self._step_cell_by_cell(self._policy)[:, None]

    def _step_cell_by_cell(self, policy: Any) -> Floats:
        obs = stepping.observe_occupied(self.batch)
        weights = checked_output(obs.shape, call_policy(policy, obs))
        self._note_marks(weights.shape[-1] > self.batch.settings.n_slots)
        return stepping.step_by_weights(self.batch, weights)

    def _step_ant_by_ant(self, policy: Any) -> Floats:
        batch, n_slots = self.batch, self.batch.settings.n_slots
        obs = stepping.observe_ants(batch) if self._obs is None else self._obs
        rows = obs.reshape(-1, obs.shape[-1])
        shape, answer = rows.shape, policy.step(rows, self._memory)
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise ValueError(
                f"the policy's step returned a {type(answer).__name__}: return the pair "
                "(probabilities, state)"
            )
        output, self._memory = answer
        weights = checked_output(shape, output)
        self._note_marks(marks := weights.shape[-1] > n_slots)
        actions = pick_actions(weights, n_slots, stepping.draw_units(batch))
        delivered, self._obs = stepping.step_by_actions(batch, actions, marks)
        return delivered

    def _note_marks(self, gives_marks: bool) -> None:
        if gives_marks and self._may_lack_deposit:
            self._may_lack_deposit = False
            warn_if_deposit_is_lost(self._policy)


def _choose_representation(policy: Policy | MemoryPolicy, n_agents: float) -> tuple[float, int]:
    if isinstance(require_policy(policy), MemoryPolicy):
        if isinstance(n_agents, Real) and n_agents > limits.MAX_SWARM_ANTS:
            raise ValueError(
                f"n_agents={n_agents!r} is too many for a policy with memory, which runs ant by "
                f"ant and has no mean field: give at most {limits.MAX_SWARM_ANTS:,}"
            )
        return whole_number("n_agents", n_agents, 1), ANTS
    if n_agents == math.inf:
        return math.inf, DENSITY
    n_agents = whole_number("n_agents", n_agents, 1, limits.MAX_ANTS)
    return n_agents, ANTS if n_agents <= MOST_TRACKED_ANTS else COUNTS


def _fused(policy: object, representation: int, pheromones: Pheromones) -> GradientPolicy | None:
    """The policy, if it can read the field directly and do just what it would on observations."""
    if not is_scripted(policy) or isinstance(policy, MemoryPolicy | ErasingPolicy):
        return None
    # There the last bit of a probability decides ties, and the two paths round differently.
    hangs_on_rounding = representation == DENSITY and pheromones.deposit == "proportional"
    return None if pheromones.noise or hangs_on_rounding else policy


def _times_to_record(
    record: int | Iterable[int] | None, steps: int, world: World
) -> NDArray[np.int64]:
    times: Collection[int] = ()
    if isinstance(record, Iterable):
        times = record if isinstance(record, Collection) else list(record)
    elif record is not None:
        times = range(0, steps + 1, whole_number("record", record, 1))
    limits.require_memory(
        len(times) * 56 * (len(world.nodes) + 1),
        f"recording {len(times):,} times on {len(world.nodes):,} vertices",
        "record less often",
    )
    return np.unique([whole_number("record", time, 0, steps) for time in times]).astype(np.int64)
