"""The mean field step by step, and when it counts as settled."""

import math

import numpy as np

from stigmergy_baselines.policies.scripted import EpsilonGreedy
from stigmergy_env import Pheromones, simulate
from stigmergy_env.model.kernels import Floats

SETTLED = 0.05  # in ‖y(t) − y(∞)‖₁, which is 2.5% of the ants out of place
PAPER_SETTLING_TIME = 300


def trajectory(
    world: str, epsilon: float, steps: int, pheromones: Pheromones | None = None
) -> tuple[Floats, Floats]:
    """y(t), (steps + 1, 2, V), and the delivery flow that led to each, (steps + 1,)."""
    policy = EpsilonGreedy(epsilon)
    run = simulate(world, policy, math.inf, steps, pheromones=pheromones, record=1, threads=1)
    assert run.recording is not None
    return run.recording.density, np.concatenate([[0], run.deliveries[0]])


def distances(densities: Floats, target: Floats) -> Floats:
    """(times,): the 1-norm of the difference."""
    norms: Floats = np.abs(densities - target).sum(axis=(1, 2))
    return norms


def settling_time(to_limit: Floats) -> float:
    """The step from which the distance stays under SETTLED, or NaN if the run ends above it."""
    time = np.flatnonzero(to_limit >= SETTLED).max(initial=-1) + 1
    return float(time) if time < len(to_limit) else math.nan
