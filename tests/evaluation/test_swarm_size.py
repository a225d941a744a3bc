"""ants_needed: its search on curves whose answer is known, and on real runs."""

import math
import warnings

import numpy as np
import pytest

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.evaluation.swarm_size import fewest_ants


def smooth(answer):
    """It gains 0.1 for each doubling of the swarm, and is 0.8 at the answer."""

    def sample(n, runs, seed):
        mean = min(0.8 + 0.1 * math.log2(n / answer), 0.9)
        return np.random.default_rng(seed).normal(max(mean, 0.15), 0.04, runs)

    return sample


def all_or_nothing(answer):
    """A run finds the trail or does not, and 8 in 10 do at the answer."""
    return lambda n, runs, seed: (
        1.0 * (np.random.default_rng(seed).random(runs) < 1 - 0.2 ** ((n / answer) ** 2))
    )


@pytest.mark.parametrize("curve", [smooth, all_or_nothing])
@pytest.mark.parametrize("answer", [50, 700, 3e10])
def test_the_answer_is_within_about_a_tenth(curve, answer):
    errors = [fewest_ants(curve(answer), 0.8, seed) / answer - 1 for seed in range(30)]
    assert np.mean(np.abs(errors) < 0.1) >= 0.9
    assert np.abs(errors).max() < 0.2


@pytest.mark.parametrize(
    ("reaches", "answer"),
    [
        (lambda n: True, 1),
        (lambda n: n >= 7, 7),
        (lambda n: 5 <= n <= 12 or n > 1000, 5),
        (lambda n: False, None),
    ],
)
def test_small_answers_are_exact_and_the_first_crossing_counts(reaches, answer):
    assert fewest_ants(lambda n, runs, _: np.full(runs, 1.0 * reaches(n)), 0.8, 0) == answer


@pytest.mark.parametrize("answer", [3000, 3e8])
def test_a_flat_curve_ends_soon_and_with_a_warning(answer):
    def search(seed):
        spent = []

        def flat(n, runs, seed):
            spent.append(runs)
            mean = 0.8 + 0.015 * math.log(n / answer)
            return np.random.default_rng(seed).normal(mean, 0.07, runs)

        with warnings.catch_warnings(record=True, action="always") as caught:
            fewest_ants(flat, 0.8, seed)
        return sum(spent), any("rough figure" in str(each.message) for each in caught)

    runs, warned = np.transpose([search(seed) for seed in range(20)])
    assert np.median(runs) < 1000
    assert warned.mean() >= 0.9


def test_the_search_ends_early_for_a_policy_with_memory_and_says_so():
    with pytest.warns(UserWarning, match="ended at 10,000 ants"):
        assert fewest_ants(lambda n, runs, _: np.full(runs, n > 1e4), 0.8, 0, True) is None


def test_many_more_runs_agree_with_the_answer():
    policy = sb.EpsilonGreedy(0.05, deposit="top-up")
    n = sb.ants_needed("lattice", policy, efficiency=0.5, steps=300)
    fewer, more = (
        se.simulate("lattice", policy, round(n * factor), 300, 600, seed=1).efficiency.mean()
        for factor in (0.85, 1.15)
    )
    assert fewer < 0.5 < more


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"efficiency": 80}, "efficiency=80"), ({"steps": 10}, "less than one round trip")],
)
def test_bad_input(settings, message):
    with pytest.raises(ValueError, match=message):
        sb.ants_needed("lattice", "random", **settings)
