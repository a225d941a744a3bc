"""The aggregates against scipy's."""

import math

import numpy as np
import pytest
from scipy import stats

from interval_coverage import coverage, coverage_over_seeds
from stigmergy_baselines import suite_worlds
from stigmergy_baselines.evaluation import statistics
from stigmergy_baselines.evaluation.statistics import (
    estimate,
    interquartile_mean,
    probability_of_improvement,
)
from stigmergy_baselines.experiments.benchmark.protocol import Condition
from stigmergy_baselines.experiments.benchmark.scores import Scores


def scores(seed, worlds=18, runs=8):
    """Worlds that differ far more than runs do, with ties."""
    noise = np.random.default_rng(seed).normal(0, 0.1, (worlds, runs))
    return (np.linspace(0, 1, worlds)[:, None] + noise).clip(0, 1).round(2)


def scipy_interval(statistic, strata):
    """scipy redraws each sample by itself, which is stratification."""
    n = len(strata[0])
    level = 1 - 2 * stats.norm.cdf(-math.sqrt(n / (n - 1)) * stats.t.ppf(0.975, n - 1))
    found = stats.bootstrap(
        strata, statistic, method="percentile", confidence_level=level, random_state=1
    )
    return tuple(found.confidence_interval)


@pytest.mark.parametrize("shape", [(1, 1), (3, 1), (18, 1), (6, 3), (5, 3), (18, 8)])
def test_interquartile_mean(shape):
    sample = scores(0, *shape)
    assert interquartile_mean(sample) == pytest.approx(stats.trim_mean(sample.ravel(), 0.25))


def test_probability_of_improvement_is_the_mean_mann_whitney_statistic():
    ours, theirs = scores(0) + 0.03, scores(1, runs=5)
    ours[0] = theirs[0, 0]
    expected = stats.mannwhitneyu(ours, theirs, axis=1).statistic.mean() / (8 * 5)
    assert probability_of_improvement(ours, theirs) == pytest.approx(expected)
    assert probability_of_improvement(ours, ours) == 0.5


def test_the_interval_of_the_interquartile_mean():
    def pooled(*worlds, axis):
        return stats.trim_mean(np.concatenate(worlds, axis=axis), 0.25, axis=axis)

    _, low, high = estimate(interquartile_mean, scores(0))
    expected = scipy_interval(pooled, tuple(scores(0)))
    assert (low, high) == pytest.approx(expected, abs=0.05 * (high - low))


def test_the_interval_of_the_probability_of_improvement():
    def chance(*worlds, axis):
        pairs = zip(worlds[:4], worlds[4:], strict=True)
        tests = [stats.mannwhitneyu(x, y, axis=axis, method="asymptotic") for x, y in pairs]
        return np.mean([test.statistic for test in tests], axis=0) / 64

    ours, theirs = scores(0, worlds=4), scores(1, worlds=4)
    _, low, high = estimate(probability_of_improvement, ours, theirs)
    expected = scipy_interval(chance, (*ours, *theirs))
    assert (low, high) == pytest.approx(expected, abs=0.05 * (high - low))


@pytest.mark.parametrize("draw", ["normal", "exponential"])
def test_the_interval_holds_the_truth_in_95_of_100_trials(draw, monkeypatch):
    """Plain percentiles hold it in 92 here."""
    monkeypatch.setattr(statistics, "RESAMPLES", 1000)
    pool = getattr(np.random.default_rng(0), draw)(size=(5, 2000)) + np.arange(5)[:, None]
    assert 0.94 < coverage(interquartile_mean, [pool], trials=400) < 0.995


def test_the_point_estimates_pool_the_seeds():
    ours, theirs = np.array([scores(seed) + 0.02 for seed in range(3)]).clip(0, 1), scores(9)
    assert estimate(interquartile_mean, ours).value == pytest.approx(
        stats.trim_mean(ours.ravel(), 0.25)
    )
    by_seed = [stats.mannwhitneyu(seed, theirs, axis=1).statistic.mean() / 64 for seed in ours]
    found = estimate(probability_of_improvement, ours, theirs)
    assert found.value == pytest.approx(np.mean(by_seed))


def test_a_seed_is_redrawn_on_all_worlds_at_once():
    """Redrawn within each of so many worlds, the seeds' differences would average out."""
    levels = np.array([0.3, 0.4, 0.5, 0.6, 0.7])
    sample = np.broadcast_to(levels[:, None, None], (5, 18, 2))
    low, high = statistics._bootstrap_ends(interquartile_mean, [sample])
    assert (low, high) == pytest.approx((0.3, 0.7))


def test_copies_of_one_policy_give_no_narrower_an_interval():
    _, *alone = estimate(interquartile_mean, scores(0))
    _, *copied = estimate(interquartile_mean, np.array([scores(0)] * 5))
    assert copied == pytest.approx(alone, abs=0.05 * np.ptp(alone))


@pytest.mark.parametrize("spreads", [(0.08, 0, 0.005), (0.03, 0.15, 0.003)])
def test_with_five_seeds_the_intervals_hold_the_truth_in_9_of_10_trials(spreads, monkeypatch):
    """The bootstrap alone holds the probability of improvement in 3 of 4."""
    monkeypatch.setattr(statistics, "RESAMPLES", 500)
    assert coverage_over_seeds("normal", spreads, 5, trials=300, shape=(4, 3)).min() >= 0.9


def summary_of(first_delivery, trip_length, never_delivered):
    runs = {
        "efficiency": np.zeros(len(first_delivery)),
        "first_delivery": np.array(first_delivery),
        "trip_length": np.array(trip_length),
        "never_delivered": np.array(never_delivered),
    }
    return Scores(
        "policy", "saturated", Condition("static", 20), {}, [{suite_worlds()[0]: runs}]
    ).summary  # 2k is 28


def test_a_run_with_no_delivery_counts_as_the_worst():
    lost = math.nan
    few = summary_of([28, 56, lost], [1, 3, lost], [0, 0.5, 1])
    assert (few["first_delivery_ratio"], few["trip_length"]) == (2, 3)
    assert (few["no_delivery"], few["never_delivered"]) == (1 / 3, 0.5)
    most = summary_of([28, lost, lost], [1, lost, lost], [0, 1, 1])
    assert most["first_delivery_ratio"] == most["trip_length"] == math.inf


def test_untracked_ants_are_not_mistaken_for_lost_ones():
    assert math.isnan(summary_of([28], [math.nan], [math.nan])["trip_length"])


def test_a_world_that_was_run_once_weighs_as_much_as_the_others():
    runs = [{"efficiency": np.array([1.0])}, {"efficiency": np.zeros(8)}]
    by_world = dict(zip(suite_worlds(), runs, strict=False))
    mixed = Scores("policy", "saturated", Condition("static", math.inf), {}, [by_world])
    assert mixed.iqm == (0.5, 0.5, 0.5)
