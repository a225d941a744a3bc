"""What a worker does: the runs of a policy on one world at one swarm size."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from stigmergy_baselines.jobs import Arrays
from stigmergy_baselines.loading import AnyPolicy
from stigmergy_baselines.slot_order import HeedsSlotOrder, OrderBlind
from stigmergy_env import World, simulate
from stigmergy_env.model.policy import MemoryPolicy, is_compiled

METRICS = ("efficiency", "first_delivery", "trip_length", "never_delivered")


def measure(
    policy: AnyPolicy, world: World, size: float, steps: int, runs: int, seed: int
) -> Arrays:
    """Each metric as (runs,), or as (1,) in a mean field whose runs would all be the same."""
    slot_settings: dict[str, Any] = {
        name: getattr(policy, name, None) for name in ("slots", "n_slots")
    }

    def run(policy: AnyPolicy, runs: int) -> Arrays:
        outcome = simulate(world, policy, size, steps, runs, seed, threads=1, **slot_settings)
        return {metric: getattr(outcome, metric) for metric in METRICS}

    if math.isfinite(size) or isinstance(policy, MemoryPolicy):
        return run(policy, runs)
    if is_compiled(policy):
        return run(policy, 1)
    try:
        return run(OrderBlind(policy), 1)
    except HeedsSlotOrder:
        return run(policy, runs)


def try_candidates(
    candidates: Sequence[AnyPolicy], world: World, size: float, steps: int, runs: int, seed: int
) -> Arrays:
    """The efficiency as (candidates, runs)."""
    outcomes = [measure(policy, world, size, steps, runs, seed) for policy in candidates]
    return {"efficiency": np.array([outcome["efficiency"] for outcome in outcomes])}
