"""simulate: whole runs of a policy, from one ant to the mean field."""

import math
from collections.abc import Callable, Collection, Iterable
from functools import partial
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from stigmergy_env import limits
from stigmergy_env.checks import checked_progress, optional_seed, whole_number
from stigmergy_env.model import runs as results
from stigmergy_env.model.actions import checked_output, pick_actions
from stigmergy_env.model.callback import Callback, callback_of
from stigmergy_env.model.colonies import Colonies
from stigmergy_env.model.gradient import ErasingPolicy, GradientPolicy, is_scripted, kernel_settings
from stigmergy_env.model.kernels import ANTS, COUNTS, DENSITY, Floats
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.model.policy import (
    MemoryPolicy,
    Policy,
    pheromones_for,
    require_policy,
    slot_settings,
)
from stigmergy_env.worlds.scenarios import as_world
from stigmergy_env.worlds.timeline import warn_if_events_are_missed
from stigmergy_env.worlds.world import World

MOST_TRACKED_ANTS = 20_000  # about where counts become the faster route on `lattice`

_Advance = Callable[[int], None]  # takes at least one step, and at most the given number


def simulate(
    world: World | str,
    policy: Policy | MemoryPolicy,
    n_agents: float = 200,
    steps: int = 2000,
    runs: int = 1,
    seed: int | None = None,
    *,
    pheromones: Pheromones | None = None,
    noise: float | None = None,
    slots: str | None = None,
    n_slots: int | None = None,
    record: int | Iterable[int] | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> results.Runs:
    """Run a policy, independently `runs` times. Run i of a seed is the same in any batch.

    The policy is called once a step, from the calling thread, on one row for each occupied vertex
    of each layer and run. A policy with memory gets one row for each ant instead. The scripted
    policies and a `CompiledPolicy` run inside the kernel, on all threads.

    Args:
        world: A World or a scenario's name.
        n_agents: The number of ants, or `math.inf` for the mean field.
        seed: None draws fresh entropy.
        pheromones: The field's settings. None takes the paper's, with the policy's attribute
            `deposit` if it has one.
        noise: The senses' noise σ, in place of that in `pheromones`.
        slots, n_slots: As for `Swarm`. None takes the policy's attribute of the same name, which
            a saved model has, and otherwise "shuffled" and the world's highest degree.
        record: Fill `Runs.recording` every so many steps from 0, or at the listed times.
        threads: How many to use, by default one for each core. It changes no result.
        progress: Called now and then with the share of the work that is done.
    """
    world, seed = as_world(world), optional_seed(seed)
    n_agents, route = _choose_route(policy, n_agents)
    steps = whole_number("steps", steps, 1, limits.MAX_STEPS)
    runs = whole_number("runs", runs, 1, limits.MAX_RUNS)
    limits.require_memory(
        9 * runs * steps,
        f"{runs:,} runs of {steps:,} steps",
        "ask for fewer runs or steps at a time",
    )
    progress = checked_progress(progress)
    slots, n_slots = slot_settings(policy, slots, n_slots)
    times = _times_to_record(record, steps, world)
    pheromones = pheromones_for(policy, pheromones, noise)
    fused = _fused(policy, route, pheromones)
    colonies = Colonies(
        world,
        n_agents=n_agents,
        n_runs=runs,
        route=route,
        pheromones=pheromones,
        slots=slots,
        n_slots=n_slots,
        threads=threads,
        observed=fused is None,
        extra_bytes=9 * steps,
    )
    warn_if_events_are_missed(world, steps, stacklevel=3)
    colonies.reset(seed)
    delivered = np.empty((runs, steps))
    recording = results.empty_recording(times, world)

    advance: _Advance
    if fused:
        advance = partial(colonies.follow_gradient, *kernel_settings(fused), delivered)
    elif isinstance(policy, MemoryPolicy):
        advance = _ant_by_ant(policy, colonies, delivered)
    elif callback := callback_of(policy):
        advance = _by_callback(policy, callback, colonies, delivered)
    else:
        advance = _cell_by_cell(policy, colonies, delivered)
    for index, stop in enumerate([*times.tolist(), steps]):
        while colonies.time < stop:
            advance(stop - colonies.time)
            progress(colonies.time / steps)
        if index < len(times):
            results.record(recording, index, colonies)
    return results.summarise(colonies, delivered, None if record is None else recording)


def _choose_route(policy: Policy | MemoryPolicy, n_agents: float) -> tuple[float, int]:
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


def _fused(policy: object, route: int, pheromones: Pheromones) -> GradientPolicy | None:
    """The policy, if it can read the field directly and do just what it would on observations."""
    if not is_scripted(policy) or isinstance(policy, MemoryPolicy | ErasingPolicy):
        return None
    # There the last bit of a probability decides ties, and the two paths round differently.
    hangs_on_rounding = route == DENSITY and pheromones.deposit == "proportional"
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


def _by_callback(
    policy: Policy, callback: Callback, colonies: Colonies, delivered: Floats
) -> _Advance:
    by_call = _cell_by_cell(policy, colonies, delivered)

    def advance(most: int) -> None:
        until_call = -colonies.time % callback.called_every if callback.called_every else most
        if until_call:
            colonies.follow_callback(callback, delivered, min(most, until_call))
        else:
            by_call(most)

    return advance


def _cell_by_cell(policy: Policy, colonies: Colonies, delivered: Floats) -> _Advance:
    def advance(_: int) -> None:
        obs, step = colonies.observe_occupied(), colonies.time
        delivered[:, step] = colonies.step_by_weights(checked_output(obs.shape, policy(obs)))

    return advance


def _ant_by_ant(policy: MemoryPolicy, colonies: Colonies, delivered: Floats) -> _Advance:
    memory, obs = policy.initial_state(colonies.state.cell.size), colonies.observe_ants()

    def advance(_: int) -> None:
        nonlocal memory, obs
        obs, step = obs.reshape(-1, obs.shape[-1]), colonies.time
        shape, answer = obs.shape, policy.step(obs, memory)
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise ValueError(
                f"the policy's step returned a {type(answer).__name__}: return the pair "
                "(probabilities, state)"
            )
        output, memory = answer
        weights, n_slots = checked_output(shape, output), colonies.n_slots
        actions = pick_actions(weights, n_slots, colonies.draw_units())
        delivered[:, step], obs = colonies.step_by_actions(actions, weights.shape[-1] > n_slots)

    return advance
