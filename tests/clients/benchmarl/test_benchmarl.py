import csv
import warnings

import numpy as np
import pytest
import torch

from example_scripts import EXAMPLES

with warnings.catch_warnings():  # this TorchRL warns of its own classes as it defines them
    warnings.simplefilter("ignore", DeprecationWarning)
    from benchmarl.algorithms import MappoConfig, QmixConfig

pytestmark = pytest.mark.filterwarnings(
    "ignore:PettingZoo in TorchRL is tested using version",
    "ignore::DeprecationWarning",
    "ignore:size_average and reduce",
)

STEPS = 80


@pytest.fixture
def example(tmp_path, monkeypatch):
    """As a module, since BenchMARL pickles its task and callbacks."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES / "clients")
    import benchmarl_mappo

    return benchmarl_mappo


def logged(experiment, name):
    (file,) = experiment.folder_name.rglob(f"{name}.csv")
    return [float(row[1]) for row in csv.reader(file.read_text().splitlines())]


@pytest.mark.parametrize("algorithm", [MappoConfig, QmixConfig])
def test_the_logs_hold_the_efficiency_of_the_collected_episodes(algorithm, example, monkeypatch):
    expected, log = [], example.LogEfficiency.on_batch_collected

    def count_deliveries(callback, batch):
        before, after = (
            example.se.split_observation(part["ant", "observation"].numpy()).carrying
            for part in (batch, batch["next"])
        )
        expected.append((before > after).sum() / (2 * 16 * (STEPS // 10)))
        log(callback, batch)

    monkeypatch.setattr(example.LogEfficiency, "on_batch_collected", count_deliveries)
    experiment = example.main(algorithm, batches=4, max_cycles=STEPS)
    assert logged(experiment, "collection_efficiency") == pytest.approx(expected)
    assert max(expected) > 0
    assert logged(experiment, "eval_efficiency")[-1] == pytest.approx(example.score(experiment))


@pytest.mark.parametrize("algorithm", [MappoConfig, QmixConfig])
def test_the_policy_draws_as_the_actor_does(algorithm, example):
    experiment = example.main(algorithm, batches=2, max_cycles=STEPS)
    seen = experiment.test_env.rollout(20)[-1].select(
        ("ant", "observation"), ("ant", "action_mask")
    )
    with torch.no_grad(), example.set_exploration_type(example.ExplorationType.RANDOM):
        picks = experiment.policy(seen.expand(4000).clone())["ant", "action"].numpy()
    shares = (picks[..., None] == np.arange(3)).mean(axis=0)
    chances = example.as_policy(experiment)(seen["ant", "observation"].numpy()[:11])
    np.testing.assert_allclose(chances, shares[:11], atol=0.03)


def test_the_actor_is_scored_as_it_was_trained(example):
    rules = example.se.Pheromones(deposit="top-up", noise=0.1)
    settings = {"pheromones": rules, "slots": "fixed", "n_slots": 4}
    experiment = example.main(batches=1, max_cycles=STEPS, marks=True, **settings)
    policy = example.as_policy(experiment)
    runs = example.se.simulate("double-bridge", policy, 16, STEPS, runs=8, seed=0, **settings)
    assert policy(np.ones(24, np.float32)).shape == (12,)
    assert example.score(experiment) == runs.efficiency.mean() > 0


def test_mappo_learns(example):
    experiment = example.main()
    scores = logged(experiment, "eval_efficiency")
    assert scores[-1] > 2 * scores[0]
