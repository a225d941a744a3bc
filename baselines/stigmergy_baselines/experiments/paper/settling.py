"""When the mean field settles, and whether ρ and λ change its course."""

import math
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from stigmergy_baselines.experiments.paper.plan import EPSILON, WORLDS, Plan, cost_of
from stigmergy_baselines.jobs import Arrays, Job
from stigmergy_baselines.output.figures import File, csv_file
from stigmergy_baselines.policies.scripted import EpsilonGreedy
from stigmergy_env import Pheromones, simulate, theory
from stigmergy_env.model.kernels import Floats

SETTLED = 0.05  # in ‖y(t) − y(∞)‖₁, which is 2.5% of the ants out of place
PAPER_SETTLING_TIME = 300
_STEPS = 1000

_Key = tuple[str, float, float]  # world, ρ, λ


def jobs(plan: Plan) -> dict[_Key, list[Job]]:
    return {
        key: [Job(f"invariance {key}", _measure, key, cost_of(math.inf, _STEPS))]
        for key in product(WORLDS, plan.evaporations, plan.diffusions)
    }


def report(results: Mapping[_Key, list[Arrays]]) -> Iterator[File]:
    rows = (
        {
            "world": world,
            "evaporation": evaporation,
            "diffusion": diffusion,
            "steps": _STEPS,
            "settling_time": settling_time(run["to_limit"]),
            f"distance_to_limit_at_{PAPER_SETTLING_TIME}": run["to_limit"][PAPER_SETTLING_TIME],
            "last_distance_to_limit": run["to_limit"][-1],
            "largest_distance_to_default": run["to_default"].max(),
            "last_distance_to_default": run["to_default"][-1],
        }
        for (world, evaporation, diffusion), (run,) in results.items()
    )
    yield csv_file("invariance", rows)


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


def _measure(world: str, evaporation: float, diffusion: float) -> Arrays:
    default, _ = trajectory(world, EPSILON, _STEPS)
    densities, _ = trajectory(world, EPSILON, _STEPS, Pheromones(evaporation, diffusion))
    return {
        "to_limit": distances(densities, theory.limit_density(world, EPSILON)),
        "to_default": distances(densities, default),
    }
