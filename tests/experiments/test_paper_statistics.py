"""The numbers that the paper's experiments derive from runs."""

import math

import numpy as np
import pytest

import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy
from stigmergy_baselines.experiments.paper import errors, moments, settling, sizes, tables
from stigmergy_baselines.experiments.paper.plan import FULL, QUICK, seed_of


def test_pooled_batches_give_the_papers_moments_of_all_runs():
    world, rules = se.scenario("double-bridge"), se.Pheromones(diffusion=0.99)
    jobs = moments.batch_jobs("pool", world, rules, 12, [40, 90], runs=20, batches=4)
    norms = moments.norms_of([job.function(*job.args) for job in jobs])

    for index, steps in enumerate([40, 90]):
        batches = [
            se.simulate(
                world, EpsilonGreedy(0.5), 12, steps, 5, seed_of(job.name), pheromones=rules
            )
            for job in jobs
        ]
        errors = np.concatenate([b.density for b in batches]) - se.theory.limit_density(world, 0.5)
        mean = errors.sum(axis=0) / 20
        variance = ((errors - mean) ** 2).sum(axis=0) / 20
        assert norms.mean_norm[index] == pytest.approx(math.sqrt((mean**2).sum()))
        assert norms.variance_norm[index] == pytest.approx(math.sqrt((variance**2).sum()))


def test_standard_errors_match_the_spread_of_repeated_experiments():
    # Each of the 2,000 "times" is an experiment of its own: 10 batches of 30 runs.
    runs = np.random.default_rng(0).gamma(2, size=(10, 30, 2000, 2, 2))
    norms = moments.norms_of([{"mean": b.mean(axis=0), "variance": b.var(axis=0)} for b in runs])
    for values, standard_errors in (norms[:2], norms[2:]):
        assert np.sqrt((standard_errors**2).mean()) == pytest.approx(values.std(), rel=0.05)


@pytest.mark.parametrize(
    ("distances", "time"),
    [([2, 0.01, 0.06, 0.04, 0.01], 3), ([0.01, 0.01], 0), ([2, 0.01, 0.06], math.nan)],
)
def test_settling_means_staying_close(distances, time):
    assert settling.settling_time(np.array(distances)) == pytest.approx(time, nan_ok=True)


@pytest.mark.parametrize(
    ("means", "size"),
    [
        ((0.1, 0.46, 0.5), 100),
        ((0.5, 0.44, 0.54), 1000),
        ((0.5, 0.56, 0.5), 1000),
        ((0.5, 0.5, 0.5), 10),
        ((0.5, 0.5, 0.4), None),
    ],
)
def test_close_to_the_mean_field_means_at_all_larger_sizes_too(means, size):
    scores = dict(zip((10, 100, 1000, math.inf), np.array([*means, 0.5])[:, None], strict=True))
    assert sizes.close_from(scores) == size


@pytest.mark.parametrize("plan", [FULL, QUICK], ids=["full", "quick"])
def test_a_plan_makes_as_many_runs_as_it_says_each_from_its_own_seed(plan):
    for experiment, totals in (
        (tables, {plan.table_runs, plan.placement_runs}),
        (errors, {plan.error_runs}),
    ):
        design = experiment.jobs(plan).values()
        assert {sum(job.args[-2] for job in jobs) for jobs in design} == totals
        seeds = [job.args[-1] for jobs in design for job in jobs]
        assert len(set(seeds)) == len(seeds)
