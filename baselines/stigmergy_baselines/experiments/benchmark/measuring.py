"""What a worker does: the runs of a policy on one world, in one task at one swarm size."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stigmergy_baselines.evaluation.slot_order import needed_runs
from stigmergy_baselines.jobs import Arrays
from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_baselines.policies.scripted import slowness
from stigmergy_env import Runs, World, simulate
from stigmergy_env.model.policy import slot_settings

METRICS = ("efficiency", "first_delivery", "trip_length", "never_delivered")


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


def measure(policy: AnyPolicy, trial: Trial, over_time: bool = False) -> Arrays:
    """Each metric as (runs,), or as (1,) in a mean field whose runs would all be the same.

    `over_time` adds "deliveries": (steps,) those per ant in each step, as a mean over the runs.
    """
    world, size, steps, runs, seed, noise = trial

    def run(policy: AnyPolicy, runs: int) -> Runs:
        return simulate(world, policy, size, steps, runs, seed, noise=noise, threads=1)

    outcome, exact = needed_runs(run, policy, size, runs, slot_settings(policy)[0], noise > 0)
    found = {metric: getattr(outcome, metric)[: 1 if exact else runs] for metric in METRICS}
    if over_time:
        found["deliveries"] = outcome.deliveries.mean(axis=0).astype(np.float32)
    return found


def try_candidates(candidates: Sequence[AnyPolicy], trial: Trial) -> Arrays:
    """The efficiency as (candidates, runs)."""
    return {"efficiency": np.array([measure(policy, trial)["efficiency"] for policy in candidates])}
