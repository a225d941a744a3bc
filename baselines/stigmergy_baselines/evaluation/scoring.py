"""Scoring a policy: `evaluate`, and the runs and checks that it shares with the commands."""

import hashlib
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from stigmergy_baselines.evaluation.slot_order import needed_runs
from stigmergy_baselines.evaluation.splits import (
    TASK_STEPS,
    TASKS,
    fingerprint,
    suite_worlds,
    validation_worlds,
)
from stigmergy_baselines.jobs import Arrays
from stigmergy_baselines.output.text import size_label
from stigmergy_baselines.policies.by_name import AnyPolicy, is_bare_rule, load_policy
from stigmergy_baselines.policies.precautions import warn_of_slips
from stigmergy_baselines.policies.scripted import slowness
from stigmergy_env import Runs, World, limits, simulate
from stigmergy_env.checks import one_of, warn, whole_number
from stigmergy_env.model.kernels import Floats
from stigmergy_env.model.optimum import optimal_deliveries
from stigmergy_env.model.policy import pheromones_for, require_policy, slot_settings

METRICS = ("efficiency", "first_delivery", "trip_length", "never_delivered")

_WORLDS_BY_SPLIT = {"validation": validation_worlds, "test": suite_worlds}


def evaluate(
    policy: AnyPolicy | str | Path,
    task: Literal[
        "static", "blocked", "shortcut", "moved", "piles", "noisy", "noisy-moved", "storm"
    ] = "noisy-moved",
    split: Literal["validation", "test"] = "validation",
    n_agents: float = 200,
    runs: int = 2,
    seed: int = 0,
    *,
    threads: int | None = None,
) -> Floats:
    """Score one policy on a task of suite 2, in this process and with no folder.

    The task brings its events, its noise and its 3,000 steps. The policy brings its deposit and
    its slots. On the test worlds, the runs are the first of those that `benchmark` makes.

    Args:
        policy: A policy, or anything that `load_policy` takes. A scripted rule is not tuned.
        task: One of suite 2's.
        split: "validation" to choose settings and checkpoints, or "test" for a final score.
        n_agents: The number of ants, or `math.inf` for the mean field.
        runs: How many to make on each world.
        seed: The same seed gives the same runs.
        threads: How many to use, by default one for each core. It changes no result.

    Returns:
        The efficiencies, float64 of shape (worlds, runs). There are 10 worlds, in the order of
        `validation_worlds(2, task)` or `suite_worlds(2, task)`.

    Example:
        >>> import stigmergy_baselines as sb
        >>> sb.evaluate(sb.EpsilonGreedy(0.1, deposit="top-up"), "static", n_agents=20).shape
        (10, 2)
    """
    worlds = _WORLDS_BY_SPLIT[one_of("split", split, _WORLDS_BY_SPLIT)](2, task)
    size, seed = checked_size(n_agents), whole_number("seed", seed, 0)
    if split == "test" and isinstance(policy, str) and is_bare_rule(policy):
        warn(
            f"policy {policy!r} runs at its default settings, and may score far below the tuned "
            "rule of the benchmark: name those in summary.csv, as in 'eraser:0.001,-0.03@top-up'"
        )
    runs, policy = whole_number("runs", runs, 1, limits.MAX_RUNS), as_policy(policy)
    warn_of_slips("the policy", policy, worlds[0])
    efficiencies = np.empty((len(worlds), runs))
    for row, world in zip(efficiencies, worlds, strict=True):
        trial = Trial(world, size, TASK_STEPS, runs, seed_for(seed, world, size), TASKS[task].noise)
        row[:] = measure(policy, trial, threads=threads)["efficiency"]
    return efficiencies


def as_policy(given: object) -> AnyPolicy:
    return load_policy(given) if isinstance(given, str | Path) else require_policy(given)


def checked_size(n_agents: float) -> float:
    """A swarm's size as an int, or `math.inf` for the mean field."""
    if isinstance(n_agents, float) and n_agents == math.inf:
        return math.inf
    return whole_number("n_agents", n_agents, 1, limits.MAX_ANTS)


def seed_for(seed: int, world: World, size: float) -> int:
    """What `simulate` gets, for any policy, and whatever else is being run."""
    key = f"{seed} {fingerprint(world)} {size}".encode()
    return int(hashlib.sha256(key).hexdigest()[:8], 16)


class Trial(NamedTuple):
    """The arguments of `simulate`, but for the policy, which brings its own deposit."""

    world: World
    size: float
    steps: int
    runs: int
    seed: int
    noise: float = 0.0

    def cost(self, policy: AnyPolicy) -> float:
        """Roughly the occupied cells of all the runs, weighted by the policy's slowness."""
        cells = 2 * len(self.world.nodes)
        occupied = cells if self.size == math.inf else self.runs * min(cells, 5 * self.size**0.5)
        return float(occupied * slowness(policy))


def measure(
    policy: AnyPolicy, trial: Trial, over_time: bool = False, threads: int | None = 1
) -> Arrays:
    """Each metric as (runs,), or as (1,) in a mean field whose runs would all be the same.

    `over_time` adds "deliveries": (steps,) those per ant in each step, as a mean over the runs.
    """
    world, size, steps, runs, seed, noise = trial
    rules = pheromones_for(policy, noise=noise)

    def run(policy: AnyPolicy, runs: int) -> Runs:
        return simulate(world, policy, size, steps, runs, seed, pheromones=rules, threads=threads)

    outcome, exact = needed_runs(run, policy, size, runs, slot_settings(policy)[0], noise > 0)
    found = {metric: getattr(outcome, metric)[: 1 if exact else runs] for metric in METRICS}
    if over_time:
        found["deliveries"] = outcome.deliveries.mean(axis=0).astype(np.float32)
    return found


def require_round_trip(world: World, steps: int, sizes: Iterable[float] = (math.inf,)) -> None:
    """Refuse a run in which no ant could deliver, since its efficiency would be NaN."""
    for size in sizes:
        if optimal_deliveries(world, steps, size) == 0:
            raise ValueError(_why_no_delivery(world, steps, size))


def _why_no_delivery(world: World, steps: int, size: float) -> str:
    if optimal_deliveries(world, steps, math.inf) > 0:
        return (
            f"the stocks of {world.name!r} round to no whole load for {size_label(size)}, so "
            "nothing can be delivered: give more ants, or larger stocks"
        )
    if steps < (round_trip := 2 * world.distance):
        return (
            f"steps={steps} is less than one round trip from nest to food, 2k = {round_trip}, so "
            f"nothing can be delivered: give at least {round_trip} steps"
        )
    return (
        f"the events of {world.name!r} close the way or take the food away, so that no round trip "
        f"fits in steps={steps} and nothing can be delivered: give more steps, or other events"
    )
