"""When the mean field settles, and whether ρ and λ change its course."""

import math
from collections.abc import Iterator, Mapping
from itertools import product

from stigmergy_baselines.experiments.paper import settling
from stigmergy_baselines.experiments.paper.plan import EPSILON, WORLDS, Plan, cost_of
from stigmergy_baselines.jobs import Arrays, Job
from stigmergy_baselines.output.figures import File, csv_file
from stigmergy_env import Pheromones, theory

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
            "settling_time": settling.settling_time(run["to_limit"]),
            f"distance_to_limit_at_{settling.PAPER_SETTLING_TIME}": run["to_limit"][
                settling.PAPER_SETTLING_TIME
            ],
            "last_distance_to_limit": run["to_limit"][-1],
            "largest_distance_to_default": run["to_default"].max(),
            "last_distance_to_default": run["to_default"][-1],
        }
        for (world, evaporation, diffusion), (run,) in results.items()
    )
    yield csv_file("invariance", rows)


def _measure(world: str, evaporation: float, diffusion: float) -> Arrays:
    default, _ = settling.trajectory(world, EPSILON, _STEPS)
    densities, _ = settling.trajectory(world, EPSILON, _STEPS, Pheromones(evaporation, diffusion))
    return {
        "to_limit": settling.distances(densities, theory.limit_density(world, EPSILON)),
        "to_default": settling.distances(densities, default),
    }
