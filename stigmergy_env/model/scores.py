"""The rewards, and the efficiency by which every policy is scored."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stigmergy_env.model.kernels import Floats
from stigmergy_env.model.optimum import optimal_deliveries
from stigmergy_env.worlds.world import World

Reward = Literal["delivery", "team", "progress"]
REWARDS = get_args(Reward)


class Outcome(NamedTuple):
    """What runs have delivered. It is scored only when asked, as the optimum may be slow."""

    worlds: Sequence[World]  # one, or one for each run
    deliveries: NDArray[np.int64]  # (runs,)
    steps: int

    def of(self, runs: slice) -> "Outcome":
        worlds = self.worlds[runs] if len(self.worlds) > 1 else self.worlds
        return Outcome(worlds, self.deliveries[runs], self.steps)

    def efficiency(self, n_agents: float) -> Floats:
        """(runs,)"""
        by_world = zip(self.deliveries.reshape(len(self.worlds), -1), self.worlds, strict=True)
        return np.concatenate([efficiency(made, n_agents, self.steps, w) for made, w in by_world])


def efficiency(deliveries: ArrayLike, n_agents: float, steps: int, world: World) -> Floats:
    """Deliveries over the most that ants could make, NaN if that is none.

    Those of the mean field, n_agents = inf, are per ant.
    """
    made, mass = np.asarray(deliveries, dtype=np.float64), total_mass(n_agents)
    most = optimal_deliveries(world, steps, n_agents)
    if most.is_integer():
        return made / (mass * most or math.nan)
    # A fraction times the ants is rounded: 49·(1/49) < 1. This way a perfect swarm scores just 1.
    return made / mass / most


def total_mass(n_agents: float) -> float:
    """The number of ants, or 1 in the mean field."""
    return 1.0 if math.isinf(n_agents) else float(n_agents)


def progress(
    hops_before: ArrayLike, hops_after: ArrayLike, arrived: ArrayLike, k: int | NDArray[np.int64]
) -> Floats:
    """(d before − d after) / 2k, plus ½ on arrival; d is the distance to the goal held before.

    It is linear, so averages over a density give the average reward.
    """
    reward: Floats = np.subtract(hops_before, hops_after) / (2 * k) + np.divide(arrived, 2)
    return reward
