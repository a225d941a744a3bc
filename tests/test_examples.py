"""Each example, on a tiny budget. Those in examples/clients run under `make test-clients`."""

import math
import re
import runpy

import pytest

import stigmergy_env as se
from example_scripts import EXAMPLES, run_example
from stigmergy_baselines import from_sb3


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


def test_ppo_stands_in_the_table_beside_epsilon_greedy(capfd):
    run_example("train_ppo", ant_steps=1, n_envs=1, steps=200)
    table = capfd.readouterr().out
    rows = dict(re.findall(r"^(\S+) +top-up +(\d\.\d{4}) ", table, flags=re.MULTILINE))
    assert list(rows) == ["runs/ppo.zip", "epsilon-greedy:0.01"]
    again = se.simulate("lattice", from_sb3("runs/ppo.zip"), 200, 200, runs=16, seed=0)
    assert rows["runs/ppo.zip"] == f"{again.efficiency.mean():.4f}"


def test_the_central_critic_improves_its_actor(capsys):
    run_example("central_critic", max_cycles=60, episodes=12, learning_rate=0.01)
    before, after = efficiencies(capsys.readouterr().out)
    assert after > 2 * before


def test_plain_ppo_keeps_its_best_model_with_marks_under_top_up(capsys, monkeypatch):
    monkeypatch.setattr("torch.set_num_threads", lambda _: None)  # it would outlast the test
    tiny = {"ant_steps": 64, "ants": 2, "swarms": 2, "rollout": 16, "minibatch": 64}
    run_example("plain_ppo", seed=3, worlds="double-bridge", steps=60, **tiny)
    model = from_sb3("runs/ppo-3.zip")
    assert (model.deposit, model.marks) == ("top-up", True)
    again = se.simulate("double-bridge", model, 200, 60, seed=0).efficiency[0]
    assert max(efficiencies(capsys.readouterr().out)) == round(again, 3) > 0
