"""evaluate, against direct simulation and the published runs."""

import math
from typing import get_args, get_type_hints

import numpy as np
import pytest

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.evaluation.scoring import evaluate, seed_for
from stigmergy_baselines.evaluation.splits import TASKS

ERASER = sb.Eraser(0.05, 0.2, deposit="top-up")


def test_noisy_moved_is_moved_with_noise_on_the_validation_worlds():
    rules = se.Pheromones(deposit="top-up", noise=0.1)
    expected = [
        se.simulate(world, ERASER, 5, 3000, 2, seed_for(3, world, 5), pheromones=rules).efficiency
        for world in sb.validation_worlds(2, "moved")
    ]
    found = evaluate(ERASER, "noisy-moved", n_agents=5.0, seed=3)
    assert found.dtype == np.float64
    np.testing.assert_array_equal(found, expected)


def test_a_mean_field_that_is_run_once_fills_its_row():
    found = evaluate("epsilon-greedy:0.1", "static", n_agents=math.inf, runs=3)
    assert found.shape == (10, 3)
    assert (found == found[:, :1]).all()


def test_editors_offer_every_task():
    assert get_args(get_type_hints(evaluate)["task"]) == tuple(TASKS)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"task": "noisy_moved"}, "choose from .*'noisy-moved'"),
        ({"split": "train"}, "choose from 'validation', 'test'"),
        ({"n_agents": [20, 200]}, "n_agents="),
        ({"runs": 0}, "runs=0"),
        ({"seed": None}, "seed=None"),
    ],
)
def test_bad_input(settings, message):
    with pytest.raises(ValueError, match=message):
        evaluate(ERASER, **settings)


def test_a_rule_that_the_benchmark_would_tune_is_not_passed_off_as_its_row():
    with pytest.warns(UserWarning, match="runs at its default settings"):
        bare = sb.evaluate("eraser@top-up", "static", "test", n_agents=2, runs=1)
    default = sb.evaluate(sb.Eraser(deposit="top-up"), "static", "test", n_agents=2, runs=1)
    assert bare.tolist() == default.tolist()
