"""Each example, on a tiny budget. Those in examples/clients run under `make test-clients`."""

import csv
import math
import re
import runpy
from types import SimpleNamespace

import numpy as np
import pytest
import torch

import stigmergy_env as se
from example_scripts import EXAMPLES, run_example
from stigmergy_baselines import evaluate, from_sb3, load_policy, nn


@pytest.fixture(autouse=True)
def _outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def efficiencies(text):
    return [float(number) for number in re.findall(r"efficiency.*?(\d\.\d+)", text)]


def test_the_pettingzoo_loop_is_rewarded_for_each_delivery(capsys):
    run_example("pettingzoo_loop", n_agents=10, max_cycles=100)
    printed = capsys.readouterr().out
    reward, deliveries = map(int, re.search(r"reward (\d+)\n(\d+) deliveries", printed).groups())
    assert reward == deliveries > 0
    assert efficiencies(printed) == [deliveries / (10 * 10)]


def test_the_own_policy_runs_from_20_ants_to_the_mean_field(capsys):
    run_example("own_policy", steps=100, runs=1)
    scores = efficiencies(capsys.readouterr().out)
    policy = runpy.run_path(str(EXAMPLES / "own_policy.py"))["soft_contrast"]
    limit = se.simulate("lattice", policy, math.inf, 100, seed=1).efficiency[0]
    assert len(scores) == 5
    assert scores[-1] == round(limit, 3) > 0


def test_sb3s_ppo_stands_in_the_table_beside_epsilon_greedy(capfd):
    run_example("train_ppo", ant_steps=1, n_envs=1, steps=60)
    table = capfd.readouterr().out
    rows = dict(re.findall(r"^(\S+) +top-up +(\d\.\d{4}) ", table, flags=re.MULTILINE))
    assert list(rows) == ["runs/ppo.zip", "epsilon-greedy:0.01@top-up"]
    again = se.simulate("lattice", from_sb3("runs/ppo.zip"), 200, 60, runs=16, seed=0)
    assert rows["runs/ppo.zip"] == f"{again.efficiency.mean():.4f}"


@pytest.fixture
def mappo(monkeypatch):
    monkeypatch.setattr("torch.set_num_threads", lambda _: None)  # it would outlast the test
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / "mappo.py")))


def test_mappo_learns_to_forage_and_keeps_the_checkpoint_that_validates_best(mappo, tmp_path):
    small = {"n_envs": 64, "episode_steps": 256, "distance": (3, 5), "tasks": ("static",)}
    checks = {"validations": 2, "validation_tasks": ("static",), "validation_agents": 20}
    mappo.main(out="run", ant_steps=400_000, minibatch=1024, **small, **checks)
    with (tmp_path / "run" / "validation.csv").open() as file:
        scores = [float(row["mean"]) for row in csv.DictReader(file)]
    kept = evaluate(load_policy("run/best.npz"), "static", n_agents=20, runs=1).mean()
    assert len(scores) == 2
    assert kept == pytest.approx(max(scores), abs=1e-4)
    assert kept > 5 * evaluate("random@top-up", "static", n_agents=20, runs=1).mean()
    assert list((tmp_path / "run").glob("events.out.tfevents.*"))
    with pytest.raises(SystemExit, match="give a new --out"):
        mappo.main(out="run")


def test_mappos_advantages_bootstrap_from_the_value_at_the_time_limit(mappo):
    rewards, values = torch.rand(5, 3), torch.rand(6, 3)
    settings = mappo.Settings(discount=0.9, gae_lambda=1.0)
    returns = [
        sum(0.9**k * reward for k, reward in enumerate([*rewards[step:], values[-1]]))
        for step in range(5)
    ]
    found = mappo.advantages_of(rewards, values, settings)
    np.testing.assert_allclose(found, torch.stack(returns) - values[:-1], atol=1e-5)


@pytest.mark.parametrize("memory", [0, 3])
def test_mappos_minibatches_give_the_probabilities_of_the_rollout_again(mappo, memory):
    """Or the first ratio of an update would not be 1, as when a GRU starts from another state."""
    settings = mappo.Settings(memory=memory, n_envs=2, episode_steps=40, minibatch=64)
    actor = nn.NeighbourNetwork(memory)
    for parameter in actor.parameters():
        torch.nn.init.normal_(parameter, std=0.2)
    rollout = next(mappo.rollouts(settings, mappo.make_envs(settings), actor))
    parts = list(mappo.minibatches({key: rows[:40] for key, rows in rollout.items()}, settings))
    assert sum(part["move"].numel() for part in parts) == 40 * 8
    for part in parts:
        moves, marks, _ = actor.moves_and_marks(part["obs"], part["state"][0])
        again = mappo.log_prob_of(part["move"], moves) + mappo.log_prob_of(part["mark"], marks)
        assert torch.allclose(again, part["log_prob"], atol=1e-4)
