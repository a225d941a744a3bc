"""SwarmVecEnv under the real Stable-Baselines3."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stigmergy_env as se
from reference_worlds import house

pytest.importorskip("sb3_contrib")

from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecCheckNan, VecFrameStack, VecMonitor, VecNormalize

from stigmergy_env.sb3 import SwarmVecEnv

STREETS = se.family("streets", size=8, distance=2)
TINY = {"n_steps": 12, "batch_size": 72, "n_epochs": 1, "policy_kwargs": {"net_arch": [8]}}
world_or_family = pytest.mark.parametrize("world", [house(), STREETS], ids=["world", "family"])


def test_it_is_a_swarm_in_one_row_that_resets_in_the_last_step():
    env, swarm = (
        SwarmVecEnv(house(), 3, 2, 20, reward="team"),
        se.Swarm(house(), 3, 2, reward="team"),
    )
    env.seed(4)
    obs, rng = env.reset(), np.random.default_rng(0)
    for seed in (4, None):
        expected = swarm.reset(seed)
        for step in range(1, 21):
            assert_array_equal(obs, expected.reshape(6, -1), strict=True)
            assert_array_equal(
                env.action_masks(), se.split_observation(obs).filled > 0, strict=True
            )
            actions = rng.integers(3, size=6)
            obs, rewards, dones, infos = env.step(actions)
            expected, earned = swarm.step(actions.reshape(2, 3))
            assert_array_equal(rewards, np.float32(earned).ravel(), strict=True)
            assert dones.tolist() == [info["TimeLimit.truncated"] for info in infos]
            assert dones.tolist() == ["terminal_observation" in info for info in infos]
            assert dones.tolist() == [step == 20] * 6
        assert_array_equal(
            [info["terminal_observation"] for info in infos], expected.reshape(6, -1)
        )
        assert_array_equal([info["deliveries"] for info in infos], swarm.deliveries.repeat(3))
        assert_array_equal([info["efficiency"] for info in infos], swarm.efficiency.repeat(3))


@world_or_family
def test_ppo_repeats_under_a_seed(world):
    def trained(seed):
        env = VecNormalize(VecMonitor(VecCheckNan(SwarmVecEnv(world, 3, 2, 9, reward="progress"))))
        return PPO("MlpPolicy", env, seed=seed, **TINY).learn(144).policy.parameters_to_vector()

    first = trained(0)
    assert_array_equal(trained(0), first)
    assert not np.array_equal(trained(1), first)


def test_neighbouring_seeds_share_no_environment():
    """SB3 deals seed + i to slot i, so that elsewhere seeds 0 and 1 share all slots but one."""
    env, walks = SwarmVecEnv("lattice", 1, 8, n_slots=7), set()
    for seed in range(3):
        env.seed(seed)
        env.reset()
        seen = np.stack([env.step(np.full(8, 6))[0] for _ in range(20)], axis=1)
        walks |= {walk.tobytes() for walk in seen}
    assert len(walks) == 24


def test_ppo_bootstraps_from_the_last_observation():
    """No ant delivers in 3 steps, so a reward in PPO's buffer can only be that value."""
    model = PPO("MlpPolicy", SwarmVecEnv("lattice", 3, 2, 3), seed=0, **TINY).learn(72)
    rewarded = model.rollout_buffer.rewards != 0
    assert rewarded.T.tolist() == [[False, False, True] * 4] * 6


@world_or_family
@pytest.mark.parametrize("marks", [False, True])
def test_maskable_ppo_picks_only_filled_slots(world, marks):
    env = SwarmVecEnv(world, 3, 2, 9, n_slots=8, marks=marks)
    env = VecNormalize(VecMonitor(env), norm_obs=False)
    buffer = MaskablePPO("MlpPolicy", env, seed=0, **TINY).learn(144).rollout_buffer
    filled = np.tile(se.split_observation(buffer.observations).filled, 3 if marks else 1)
    assert_array_equal(buffer.action_masks, filled)
    assert np.take_along_axis(filled, buffer.actions.astype(int), axis=-1).all()


@world_or_family
def test_vec_monitor_and_vec_normalize_see_whole_episodes(world):
    monitor = VecMonitor(SwarmVecEnv(world, 20, 1, 16), info_keywords=("efficiency",))
    env, twin = VecNormalize(monitor), SwarmVecEnv(world, 20, 1, 16)
    for each in (env, twin):
        each.seed(0)
        each.reset()
    for actions in np.random.default_rng(0).integers(3, size=(16, 20)):
        infos, raw_infos = env.step(actions)[3], twin.step(actions)[3]
    episodes = [info["episode"] for info in infos]
    assert {episode["l"] for episode in episodes} == {16}
    assert sum(episode["r"] for episode in episodes) == infos[0]["deliveries"] > 0
    assert episodes[0]["efficiency"] == infos[0]["deliveries"] / (20 * 4)
    for info, raw in zip(infos, raw_infos, strict=True):
        assert_allclose(
            info["terminal_observation"], env.normalize_obs(raw["terminal_observation"])
        )


def test_frames_can_be_stacked_and_a_model_evaluated():
    env = VecMonitor(VecFrameStack(SwarmVecEnv(house(), 3, 2, 9), 2))
    model = PPO("MlpPolicy", env, seed=0, **TINY)
    _, lengths = evaluate_policy(model, env, 12, deterministic=False, return_episode_rewards=True)
    assert lengths == [9] * 12


def test_the_slots_answer_sb3s_questions():
    env = SwarmVecEnv(house(), 3, 2)
    env.reset()
    assert env.get_attr("render_mode", [1, 2]) == [None, None]
    assert env.has_attr("action_masks")
    assert not env.has_attr("goal")
    assert_array_equal(env.env_method("action_masks", indices=4), env.action_masks()[[4]])
    assert [world.nest for world in env.worlds] == [0, 0]
    with pytest.raises(AttributeError, match=r"'max_cycles'.*build a new"):
        env.set_attr("max_cycles", 5)
    with pytest.raises(AttributeError, match="'reset'"):
        env.env_method("reset")


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_subproc_vec_env_forks_after_a_threaded_simulation():
    script = """
import math, gymnasium, numpy as np, stigmergy_env as se
from stable_baselines3.common.vec_env import SubprocVecEnv
from stigmergy_baselines import EpsilonGreedy

runs = se.simulate("lattice", EpsilonGreedy(0.5), math.inf, 60, runs=8, threads=2)
make = lambda: gymnasium.make("stigmergy/MeanFieldEpsilon-v0", max_cycles=60)
envs = SubprocVecEnv([make, make], start_method="fork")
envs.reset()
infos = [envs.step(np.zeros((2, 1)))[3] for _ in range(60)][-1]
envs.close()
np.testing.assert_allclose([info["efficiency"] for info in infos], runs.efficiency[:2])
"""
    # The limit only ends a deadlock. A busy machine may take minutes.
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=900)
    assert done.returncode == 0, done.stderr.decode()
