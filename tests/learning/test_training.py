"""Training on a tiny budget: what it stores, that it resumes exactly, and that it learns."""

import csv
import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import stigmergy_env as se
from example_scripts import run_example
from stigmergy_baselines import Contrast, RandomWalk, load_policy, validation_worlds
from stigmergy_baselines.cli import main
from stigmergy_baselines.jobs import ResultsFolder
from stigmergy_baselines.legacy.pretrained import LearnedPolicy
from stigmergy_baselines.legacy.training.ppo import actor_weights, train_round
from stigmergy_baselines.legacy.training.rounds import train_with
from stigmergy_baselines.legacy.training.settings import TrainingSettings
from stigmergy_baselines.legacy.training.tracers import Tracers

TINY = TrainingSettings(
    rounds=3,
    rollouts=3,
    world_sizes=(10,),
    ants=(12, 40),
    episode_steps=(50, 150),
    mean_field_share=0.2,
    swarms=8,
    minibatch=256,
    validation_steps=60,
)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    train_with(TINY, folder, lambda _: None)
    return folder


def test_it_keeps_the_checkpoint_that_validates_best(trained):
    rows = list(csv.DictReader((trained / "curve.csv").read_text().splitlines()))
    best = max(rows, key=lambda row: float(row["score"]))
    assert [row["round"] for row in rows] == ["1", "2", "3"]
    assert [row for row in rows if row["chosen"] == "1"] == [best]
    assert load_policy(trained).training["round"] == int(best["round"])
    assert (trained / "curve.png").read_bytes().startswith(b"\x89PNG")


def test_the_sb3_model_and_the_plain_weights_agree(trained):
    swarm, rng = se.Swarm("obstacle", 50, n_slots=8), np.random.default_rng(0)
    obs = swarm.reset(seed=0)
    for _ in range(100):
        obs, _ = swarm.step(se.sample_actions(Contrast(), obs, rng))
    model, weights = load_policy(trained / "model.zip"), load_policy(trained / "weights.npz")
    np.testing.assert_allclose(weights(obs), model(obs), atol=1e-5)


def test_it_learns():
    model = train_round(replace(TINY, rollouts=50), 1, None, lambda _: None)

    def score(policy):
        return se.simulate(validation_worlds()[0], policy, 100, 500, 4, 0).efficiency.mean()

    assert score(LearnedPolicy(actor_weights(model), {})) > 10 * score(RandomWalk())


def test_an_interrupted_run_ends_as_an_unbroken_one(trained, tmp_path):
    def interrupt(done):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train_with(TINY, tmp_path, interrupt)
    assert load_policy(tmp_path).training["round"] == 1
    shares = []
    train_with(TINY, tmp_path, shares.append)
    assert (shares[0], shares[-1]) == (1 / 3, 1)
    for name in ("checkpoints/round-003.npz", "weights.npz", "curve.csv"):
        assert (tmp_path / name).read_bytes() == (trained / name).read_bytes()


def test_a_finished_folder_never_goes_back_to_an_earlier_round(trained, monkeypatch):
    written = []
    monkeypatch.setattr(ResultsFolder, "write", lambda _, name, data: written.append((name, data)))
    train_with(TINY, trained, lambda _: None)
    assert written
    assert all((trained / name).read_bytes() == data for name, data in written)


def test_an_unfinished_folder_of_format_1_goes_on(tmp_path):
    folder = shutil.copytree(
        Path(__file__).parents[1] / "fixtures/training-format-1", tmp_path / "on"
    )
    first = (folder / "checkpoints/round-001.npz").read_bytes()
    settings = TrainingSettings(**json.loads((folder / "settings.json").read_text())["settings"])
    train_with(settings, folder, lambda _: None)
    assert (folder / "checkpoints/round-001.npz").read_bytes() == first
    assert load_policy(folder / "checkpoints/round-002.npz").training["round"] == 2


def test_a_folder_with_other_settings_is_refused_untouched(trained):
    before = (trained / "weights.npz").read_bytes()
    with pytest.raises(ValueError, match="seed is 0 there and 1 here"):
        train_with(replace(TINY, seed=1), trained, lambda _: None)
    assert (trained / "weights.npz").read_bytes() == before


def test_the_command_trains_and_says_where_the_policy_is(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(
        "stigmergy_baselines.legacy.training.rounds.validation_worlds",
        lambda: ["double-bridge"] * 2,
    )
    assert (
        main(["train", "--out", str(tmp_path), "--rounds", "1", "--rollouts", "1", "--seed", "7"])
        == 0
    )
    assert str(tmp_path / "weights.npz") in capsys.readouterr().out
    assert load_policy(tmp_path).training["settings"]["seed"] == 7


@pytest.mark.parametrize("option", ["--rounds=0", "--rollouts=-1", "--seed=-1"])
def test_the_command_refuses_bad_settings_and_writes_nothing(tmp_path, capsys, option):
    assert main(["train", "--out", str(tmp_path / "new"), option]) == 2
    assert option[2:] in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_tracers_sense_the_mean_field():
    world, rng = se.scenario("obstacle"), np.random.default_rng(0)
    tracers = Tracers(world, 5, reward="progress", n_slots=6)
    obs = tracers.reset(seed=0)
    for _ in range(80):
        obs, _ = tracers.step(se.sample_actions(RandomWalk(), obs, rng))
    expected = se.simulate(world, Contrast(), math.inf, 80).field
    assert np.array_equal(tracers.field, expected)
    around = tracers.neighbours[0, tracers.positions[0, 0]]
    highest = expected[0, int(tracers.carrying[0, 0]), around[around >= 0]].max()
    assert se.split_observation(obs[0, 0]).laid_level == pytest.approx(np.log10(highest) / 10)


def test_the_epsilon_schedule_example(capsys):
    run_example("epsilon_schedule", world="double-bridge", max_cycles=40, training_steps=160)
    lines = capsys.readouterr().out.splitlines()
    expected = se.simulate("double-bridge", load_policy("epsilon-greedy:0.1"), math.inf, 40)
    assert lines[2].split()[3:] == ["0.1", f"{expected.efficiency[0]:.3f}"]
    assert 0 < float(lines[-2].removeprefix("learned schedule")) <= 1
