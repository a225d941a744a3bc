from contextlib import closing
from itertools import combinations

import numpy as np
import pytest
import supersuit
from stable_baselines3 import PPO

import stigmergy_env as se
from example_scripts import run_example
from stigmergy_baselines import from_sb3

ANTS, COPIES, STEPS = 6, 4, 30


def recipe(processes, **settings):
    env = se.parallel_env("lattice", ANTS, STEPS, **settings)
    env = supersuit.pettingzoo_env_to_vec_env_v1(env)
    return closing(supersuit.concat_vec_envs_v1(env, COPIES, processes, "stable_baselines3"))


@pytest.mark.parametrize("processes", [0, 2])
def test_copies_and_episodes_all_differ_under_the_same_actions(processes):
    actions = np.random.default_rng(0).integers(6, size=(STEPS, 1, ANTS)).repeat(COPIES, axis=1)
    episodes = []
    with recipe(processes) as env:
        env.reset()
        for _ in range(2):
            seen = np.array([env.step(row.ravel())[0] for row in actions])
            episodes += np.split(seen, COPIES, axis=1)
    assert not any(np.array_equal(*pair) for pair in combinations(episodes, 2))


@pytest.mark.parametrize("processes", [0, 2])
def test_the_last_step_keeps_its_infos(processes):
    with recipe(processes) as env:
        env.reset()
        for step in range(1, STEPS + 1):
            obs, _, dones, infos = env.step(np.zeros(env.num_envs, dtype=int))
            assert (dones == (step == STEPS)).all()
    for row, info in zip(obs, infos, strict=True):
        assert info.keys() == {"action_mask", "deliveries", "efficiency", "terminal_observation"}
        np.testing.assert_array_equal(info["action_mask"], se.split_observation(row).filled)


@pytest.mark.parametrize("processes", [0, 2])
def test_a_model_trained_through_supersuit_keeps_its_slot_settings(processes, tmp_path):
    with recipe(processes, slots="fixed", n_slots=7) as env:
        PPO("MlpPolicy", env, n_steps=32).learn(1).save(tmp_path / "model")
    policy = from_sb3(tmp_path / "model")
    assert (policy.slots, policy.n_slots) == ("fixed", 7)


def test_the_supersuit_example(capsys):
    run_example("clients/supersuit_ppo", ant_steps=1)
    assert 0 < float(capsys.readouterr().out.removeprefix("efficiency")) <= 1
