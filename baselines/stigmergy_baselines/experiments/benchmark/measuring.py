"""What a worker does: the runs of a policy on one world at one swarm size."""

from collections.abc import Sequence

import numpy as np

from stigmergy_baselines.evaluation.slot_order import needed_runs
from stigmergy_baselines.jobs import Arrays
from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_env import Runs, World, simulate
from stigmergy_env.toolkit import slot_settings

METRICS = ("efficiency", "first_delivery", "trip_length", "never_delivered")


def measure(
    policy: AnyPolicy, world: World, size: float, steps: int, runs: int, seed: int
) -> Arrays:
    """Each metric as (runs,), or as (1,) in a mean field whose runs would all be the same."""

    def run(policy: AnyPolicy, runs: int) -> Runs:
        return simulate(world, policy, size, steps, runs, seed, threads=1)

    outcome, exact = needed_runs(run, policy, size, runs, slot_settings(policy)[0])
    return {metric: getattr(outcome, metric)[: 1 if exact else runs] for metric in METRICS}


def try_candidates(
    candidates: Sequence[AnyPolicy], world: World, size: float, steps: int, runs: int, seed: int
) -> Arrays:
    """The efficiency as (candidates, runs)."""
    outcomes = [measure(policy, world, size, steps, runs, seed) for policy in candidates]
    return {"efficiency": np.array([outcome["efficiency"] for outcome in outcomes])}
