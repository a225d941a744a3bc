"""watch: policies side by side. It loads the drawing code only when it is called."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from stigmergy_baselines.evaluation.scoring import as_policy, checked_size
from stigmergy_baselines.experiments.benchmark.methods import listed, name_of
from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_env import Pheromones, World, limits
from stigmergy_env.checks import checked_progress, whole_number
from stigmergy_env.model.policy import pheromones_for
from stigmergy_env.worlds.scenarios import as_world
from stigmergy_env.worlds.world import task_steps_of

if TYPE_CHECKING:
    from stigmergy_baselines.experiments.viewing.replay import Replay

STEPS, CHANGING_STEPS = 500, 2000  # the scenarios with events are laid out for the second
DEFAULT_FRAMES, _MOST_FRAMES = 100, 10_000

_Given = AnyPolicy | str | Path


def watch(
    world: World | str,
    policies: _Given | Sequence[_Given] | Mapping[str, _Given],
    n_agents: float = 200,
    steps: int | None = None,
    seed: int = 0,
    *,
    every: int | None = None,
    pheromones: Pheromones | None = None,
    noise: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> "Replay":
    """Run each policy once, and return a replay that shows the runs side by side.

    Each run is the one that `simulate` gives for the same arguments.

    Args:
        world: A World or a scenario's name.
        policies: A policy or anything that `load_policy` takes, a list of those, or a dict of
            them by title.
        n_agents: The number of ants, or `math.inf` for the mean field.
        steps: The length of the runs. By default it is 500, or the length that the world's task
            was laid out for, or 2,000 in any other world with events.
        seed: The seed of every run.
        every: The steps between frames. By default there are about 100 frames.
        pheromones: The field's settings. None takes the paper's, with each policy's own deposit.
        noise: The observation noise σ, in place of that in `pheromones`.
        progress: Called now and then with the share of the runs that is done.

    Returns:
        The replay. As the last value of a notebook's cell, it shows a player. Its method
        `save("run.html")` writes that player as one file, and `save("run.gif")` writes a GIF.

    Example:
        >>> import stigmergy_baselines as sb
        >>> sb.watch("double-bridge", {"greedy": sb.EpsilonGreedy(0.1)}, n_agents=20, steps=50)
        <Replay of 'greedy' in 'double-bridge': 50 steps>
    """
    from stigmergy_baselines.experiments.viewing.replay import Replay

    world = as_world(world)
    times = frame_times(default_steps(world) if steps is None else steps, every)
    runs = []
    for name, given in _named(policies):
        policy = as_policy(given)
        runs.append((name, policy, pheromones_for(policy, pheromones, noise)))
    if not runs:
        raise ValueError(f"policies={policies!r} is empty: give at least one policy")
    n_agents, seed = checked_size(n_agents), whole_number("seed", seed, 0)
    return Replay(world, runs, n_agents, times, seed, checked_progress(progress))


def default_steps(world: World) -> int:
    """How long a replay of this world is, unless the user says."""
    return task_steps_of(world) or (CHANGING_STEPS if world.events else STEPS)


def frame_times(steps: int, every: int | None, prefix: str = "") -> list[int]:
    """The steps that get a frame. Errors put `prefix` before an argument's name, as "--"."""
    steps = whole_number(f"{prefix}steps", steps, 1, limits.MAX_STEPS)
    if every is None:
        every = math.ceil(steps / DEFAULT_FRAMES)
    every = whole_number(f"{prefix}every", every, math.ceil(steps / _MOST_FRAMES))
    return [*range(0, steps, every), steps]


def _named(policies: object) -> list[tuple[str, object]]:
    if isinstance(policies, Mapping):
        return [(str(name), given) for name, given in policies.items()]
    return [(name_of(given), given) for given in listed(policies)]
