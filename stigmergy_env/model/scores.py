"""The rewards, and the efficiency by which every policy is scored."""

import math

import numpy as np
from numpy.typing import ArrayLike

from stigmergy_env.model.kernels import Floats
from stigmergy_env.worlds.world import World, ends_of, hops_from

REWARDS = ("delivery", "team", "progress")


def efficiency(deliveries: ArrayLike, population: float, steps: int, world: World) -> Floats:
    """Deliveries ÷ (ants × ⌊steps / 2k⌋): 1 for ants that know the map, NaN under 2k steps."""
    round_trips = steps // (2 * world.distance)
    return np.asarray(deliveries, dtype=np.float64) / (population * round_trips or math.nan)


def hops_to_goal(world: World) -> Floats:
    """(2V,): from each cell to the food if it is a searcher's, to the nest if a carrier's."""
    nest, food = ends_of(world)
    return np.concatenate([hops_from(world, food), hops_from(world, nest)]).astype(np.float64)


def progress(hops_before: Floats, hops_after: Floats, arrived: ArrayLike, world: World) -> Floats:
    """(d before − d after) / 2k, plus ½ on arrival; d is the distance to the goal held before.

    `hops_after` counts to the goal held after the move, which on arrival is a new one k hops off.
    It is linear, so averages over a density give the average reward.
    """
    k, arrived = world.distance, np.asarray(arrived)
    reward: Floats = (hops_before - (hops_after - k * arrived)) / (2 * k) + arrived / 2
    return reward
