"""simulate: whole runs of a policy, from one ant to the mean field."""

import math
from collections.abc import Callable, Iterable
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from stigmergy_env import limits
from stigmergy_env.checks import optional_seed, whole_number
from stigmergy_env.model import runs as results
from stigmergy_env.model.colonies import Colonies
from stigmergy_env.model.kernels import ANTS, COUNTS, DENSITY, Floats
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.model.policy import (
    MemoryPolicy,
    Policy,
    checked_output,
    is_compiled,
    pick_slots,
    require_callable,
)
from stigmergy_env.model.threads import PIECE_NS
from stigmergy_env.worlds.scenarios import as_world
from stigmergy_env.worlds.world import World

MOST_TRACKED_ANTS = 20_000  # about where counts become the faster route on `lattice`
_FEWEST_STEPS_A_PIECE = 200  # a run that returns to the cache less often than this loses no speed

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
    slots: str | None = None,
    n_slots: int | None = None,
    record: int | Iterable[int] | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> results.Runs:
    """Run a policy, independently `runs` times. Run i of a seed is the same in any batch.

    The policy is called once a step, from the calling thread, on one row for each occupied vertex
    of each layer and run. A policy with memory gets one row for each ant instead.

    Args:
        world: A World or a scenario's name.
        n_agents: The number of ants, or `math.inf` for the mean field.
        seed: None draws fresh entropy.
        pheromones: The field's settings; None for the paper's.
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
    times = _times_to_record(record, steps, world)
    colonies = Colonies(
        world,
        n_agents=n_agents,
        n_runs=runs,
        route=route,
        pheromones=pheromones,
        slots=getattr(policy, "slots", "shuffled") if slots is None else slots,
        n_slots=getattr(policy, "n_slots", None) if n_slots is None else n_slots,
        threads=threads,
        observed=isinstance(policy, MemoryPolicy) or not is_compiled(policy),
        extra_bytes=9 * steps,
    )
    colonies.reset(seed)
    delivered = np.empty((runs, steps))
    recording = results.empty_recording(times, len(world.nodes))

    advance = _stepper(policy, colonies, delivered)
    for index, stop in enumerate([*times.tolist(), steps]):
        while colonies.time < stop:
            advance(stop - colonies.time)
            if progress:
                progress(colonies.time / steps)
        if index < len(times):
            results.record(recording, index, colonies)
    return results.summarise(colonies, delivered, None if record is None else recording)


def _choose_route(policy: Policy | MemoryPolicy, n_agents: float) -> tuple[float, int]:
    if isinstance(policy, MemoryPolicy) and not isinstance(policy, type):
        if isinstance(n_agents, Real) and n_agents > limits.MAX_SWARM_ANTS:
            raise ValueError(
                f"n_agents={n_agents!r} is too many for a policy with memory, which runs ant by "
                f"ant and has no mean field: give at most {limits.MAX_SWARM_ANTS:,}"
            )
        return whole_number("n_agents", n_agents, 1), ANTS
    require_callable(policy)
    if n_agents == math.inf:
        return math.inf, DENSITY
    n_agents = whole_number("n_agents", n_agents, 1, limits.MAX_ANTS)
    return n_agents, ANTS if n_agents <= MOST_TRACKED_ANTS else COUNTS


def _times_to_record(
    record: int | Iterable[int] | None, steps: int, world: World
) -> NDArray[np.int64]:
    times: range | list[int] = []
    if isinstance(record, Iterable):
        times = sorted({whole_number("record", time, 0, steps) for time in record})
    elif record is not None:
        times = range(0, steps + 1, whole_number("record", record, 1))
    limits.require_memory(
        len(times) * 48 * (len(world.nodes) + 1),
        f"recording {len(times):,} times on {len(world.nodes):,} vertices",
        "record less often",
    )
    return np.array(times, dtype=np.int64)


def _stepper(policy: Policy | MemoryPolicy, colonies: Colonies, delivered: Floats) -> _Advance:
    if isinstance(policy, MemoryPolicy):
        return _ant_by_ant(policy, colonies, delivered)
    if is_compiled(policy):
        # All runs advance together, in stretches short enough for Ctrl-C and for progress.
        one_piece = max(1, PIECE_NS // colonies.step_cost)
        stretch = min(one_piece, max(_FEWEST_STEPS_A_PIECE, 8 * one_piece // colonies.n_runs))
        return lambda most: colonies.follow_gradient(policy, min(most, stretch), delivered)

    def cell_by_cell(_: int) -> None:
        obs, step = colonies.observe_occupied(), colonies.time
        weights = checked_output(obs.shape, policy(obs))
        delivered[:, step] = colonies.step_by_weights(weights)

    return cell_by_cell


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
        actions = pick_slots(checked_output(shape, output), colonies.draw_units())
        delivered[:, step], obs = colonies.step_by_actions(actions)

    return advance
