"""EfficiencyCallback under the real Stable-Baselines3."""

import csv

import numpy as np
import pytest
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import VecNormalize

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_env.sb3 import SwarmVecEnv

WORLD, RULES = "double-bridge", se.Pheromones(0.1, deposit="proportional")
TRIAL = {"n_agents": 50, "steps": 40, "runs": 2, "seed": 3}


def ppo():
    env = VecNormalize(SwarmVecEnv(WORLD, 4, 1, 30, pheromones=RULES, reward="progress"))
    return PPO("MlpPolicy", env, n_steps=16, n_epochs=2, learning_rate=0.01, seed=0)


def score(model):
    return se.simulate(WORLD, sb.from_sb3(model), pheromones=RULES, **TRIAL).efficiency.mean()


def test_it_logs_the_curve_and_keeps_the_best_model(tmp_path):
    model, plain = ppo(), ppo()
    callback = sb.EfficiencyCallback(WORLD, 100, tmp_path / "best.zip", **TRIAL)
    model.set_logger(configure(str(tmp_path), ["csv"]))
    model.set_random_seed(0)
    model.learn(320, callback).logger.close()
    steps, scores = zip(*callback.curve, strict=True)
    assert steps == (0, 128, 256, 320)
    assert len(set(scores)) > 1
    assert scores[-1] == score(model)
    assert score(tmp_path / "best.zip") == max(scores) == callback.best_efficiency
    rows = csv.DictReader((tmp_path / "progress.csv").read_text().splitlines())
    assert callback.curve == [
        (int(row["time/total_timesteps"]), float(row["eval/efficiency"]))
        for row in rows
        if row["eval/efficiency"]
    ]
    plain.set_random_seed(0)
    weights = [each.policy.parameters_to_vector() for each in (model, plain.learn(320))]
    np.testing.assert_array_equal(*weights)


def test_several_worlds_are_averaged_for_any_algorithm():
    env = SwarmVecEnv("lattice", 4, 1)
    model = DQN("MlpPolicy", env, buffer_size=100, exploration_final_eps=0.9, seed=0)
    callback = sb.EfficiencyCallback([WORLD, "lattice"], **TRIAL)
    policy = sb.from_sb3(model.learn(16, callback))
    each = [se.simulate(world, policy, **TRIAL).efficiency for world in (WORLD, "lattice")]
    assert callback.curve[-1] == (16, np.mean(each))
    assert np.mean(each) > 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"steps": 5}, "give more steps"),
        ({"worlds": "lattic"}, "lattic"),
        ({"every": 0}, "every=0"),
    ],
)
def test_a_bad_setting_is_refused_before_the_training(settings, message):
    model = ppo()
    with pytest.raises(ValueError, match=message):
        model.learn(64, sb.EfficiencyCallback(**{"worlds": WORLD} | settings))
    assert model.num_timesteps == 0
