"""The paper's error ν = q̂(t, n) − y(∞): its moments over runs that come in batches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stigmergy_baselines.experiments.paper.plan import EPSILON, cost_of, seed_of
from stigmergy_baselines.jobs import Arrays, Job
from stigmergy_baselines.policies.scripted import EpsilonGreedy
from stigmergy_env import Pheromones, World, simulate, theory
from stigmergy_env.model.kernels import Floats


class Norms(NamedTuple):
    """‖E ν‖₂ and ‖Var ν‖₂ with their standard errors, each (times,)."""

    mean_norm: Floats
    mean_norm_se: Floats
    variance_norm: Floats
    variance_norm_se: Floats

    def at(self, index: int) -> dict[str, float]:
        return {name: values[index] for name, values in self._asdict().items()}


def batch_jobs(
    name: str,
    world: World,
    pheromones: Pheromones,
    n_agents: int,
    times: Sequence[int],
    runs: int,
    batches: int,
) -> list[Job]:
    args = (world, pheromones, n_agents, times, runs // batches)
    cost = cost_of(n_agents, times[-1], runs // batches)
    names = (f"{name} batch {batch}" for batch in range(batches))
    return [Job(name, _measure, (*args, seed_of(name)), cost) for name in names]


def norms_of(batches: Sequence[Arrays]) -> Norms:
    """The norms over the runs of all batches, which are equally large.

    The standard errors are the jackknife's, which leaves out one batch at a time.
    """
    count = len(batches)
    means = np.stack([batch["mean"] for batch in batches])  # (batches, times, 2, V)
    squares = np.stack([batch["variance"] for batch in batches]) + means**2

    def norms(mean: Floats, square: Floats) -> Floats:
        both: Floats = np.linalg.norm([mean, square - mean**2], axis=(-2, -1))
        return both

    pooled = norms(means.mean(axis=0), squares.mean(axis=0))
    left_out = norms(*((sums.sum(axis=0) - sums) / (count - 1) for sums in (means, squares)))
    errors = np.sqrt(count - 1) * left_out.std(axis=1)
    return Norms(pooled[0], errors[0], pooled[1], errors[1])


def each_run(batches: Sequence[Arrays], score: str) -> Floats:
    return np.concatenate([batch[score] for batch in batches])


def _measure(
    world: World, pheromones: Pheromones, n_agents: int, times: Sequence[int], runs: int, seed: int
) -> Arrays:
    policy = EpsilonGreedy(EPSILON)
    batch = simulate(
        world,
        policy,
        n_agents,
        times[-1],
        runs,
        seed,
        pheromones=pheromones,
        record=times,
        threads=1,
    )
    assert batch.recording is not None
    return {
        "times": batch.recording.times,
        "mean": batch.recording.density - theory.limit_density(world, EPSILON, pheromones),
        "variance": batch.recording.density_variance,
        "efficiency": batch.efficiency,
        "first_delivery": batch.first_delivery,
        "never_delivered": batch.never_delivered,
    }
