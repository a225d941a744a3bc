"""SwarmVectorEnv, against Swarm and under Gymnasium's vector wrappers."""

import copy

import networkx as nx
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space
from gymnasium.wrappers import vector as wrappers
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import stigmergy_env as se
from reference_worlds import house
from stigmergy_baselines import EpsilonGreedy

STREETS = se.family("streets", size=8, distance=2)
both_modes = pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
world_or_family = pytest.mark.parametrize("world", [house(), STREETS], ids=["world", "family"])


def masks_of(obs):
    return se.split_observation(obs).filled.astype(np.int8)


@both_modes
def test_it_is_a_swarm_in_one_row_that_resets_as_its_mode_says(mode):
    env = se.SwarmVectorEnv(house(), 3, 2, 20, reward="progress", autoreset_mode=mode)
    swarm, rng = se.Swarm(house(), 3, 2, reward="progress"), np.random.default_rng(0)
    assert env.metadata["autoreset_mode"] is mode
    assert env.observation_space == batch_space(env.single_observation_space, 6)
    assert env.action_space == batch_space(env.single_action_space, 6)
    obs, infos = env.reset(seed=0)
    for seed in (0, None, None):
        expected = swarm.reset(seed).reshape(6, -1)
        for step in range(1, 21):
            assert_array_equal(obs, expected, strict=True)
            assert_array_equal(infos["action_mask"], masks_of(obs), strict=True)
            actions = rng.integers(3, size=6)
            obs, rewards, terminated, truncated, infos = env.step(actions)
            expected, earned = swarm.step(actions.reshape(2, 3))
            expected = expected.reshape(6, -1)
            assert_equal(
                [rewards, terminated, truncated], [earned.ravel(), [0] * 6, [step == 20] * 6]
            )
            assert step == 20 or infos.keys() == {"action_mask", "_action_mask"}

        if mode is AutoresetMode.SAME_STEP:
            last_obs, last_infos = np.stack(infos["final_obs"]), infos["final_info"]
        else:
            last_obs, last_infos = obs, infos
            obs, rewards, terminated, truncated, infos = env.step(actions)
            assert not np.any([rewards, terminated, truncated])
        assert_array_equal(last_obs, expected)
        assert_array_equal(last_infos["action_mask"], masks_of(expected))
        assert_array_equal(last_infos["deliveries"], swarm.deliveries.repeat(3))
        assert_array_equal(last_infos["efficiency"], swarm.efficiency.repeat(3))


@both_modes
@world_or_family
def test_gymnasiums_wrappers_see_whole_episodes(world, mode):
    env = se.SwarmVectorEnv(world, 5, 2, 24, autoreset_mode=mode)
    env = wrappers.RecordEpisodeStatistics(env)
    env = wrappers.NormalizeReward(wrappers.ClipReward(env, 0, 0.5))
    env, rng, episodes = wrappers.DictInfoToList(env), np.random.default_rng(0), 0
    obs, _ = env.reset(seed=0)
    for _ in range(75):
        obs, _, _, truncated, infos = env.step(se.sample_actions(EpsilonGreedy(), obs, rng))
        assert obs in env.observation_space
        if truncated.any():
            episodes += 1
            returns = np.reshape([info["episode"]["r"] for info in infos], (2, 5)).sum(axis=1)
            closing = [info.get("final_info", info) for info in infos]
            assert [info["episode"]["l"] for info in infos] == [24] * 10
            assert [info["deliveries"] for info in closing] == returns.repeat(5).tolist()
            assert_allclose([info["efficiency"] for info in closing], returns.repeat(5) / 30)
            assert returns.sum() > 0
    assert episodes == 3


@world_or_family
def test_observations_can_be_normalised(world):
    """Gymnasium's observation wrappers take the next-step mode only."""
    env = wrappers.NormalizeObservation(se.SwarmVectorEnv(world, 50, 2, 5))
    env.reset(seed=0)
    env.action_space.seed(0)
    seen = np.array([env.step(env.action_space.sample())[0] for _ in range(60)])
    assert abs(seen[30:].mean()) < 0.1


def test_a_reset_at_the_end_replaces_the_automatic_one():
    env = se.SwarmVectorEnv(house(), 1, 1, max_cycles=1)
    for _ in range(2):
        env.reset()
        assert env.step([0])[3].all()


def test_each_environment_draws_a_world_for_each_episode_whatever_the_batch():
    families = [STREETS, "maze"]
    small, large = (se.SwarmVectorEnv(families, 2, n, 1, autoreset_mode="SameStep") for n in (2, 5))
    assert small.single_action_space.n == 8
    assert_array_equal(small.reset(seed=0)[0], large.reset(seed=0)[0][:4])
    names = []
    for _ in range(4):
        names += [world.name for world in large.worlds]
        assert [world.name for world in small.worlds] == names[-5:-3]
        assert_array_equal(small.step([7] * 4)[0], large.step([7] * 10)[0][:4])
    large.reset(seed=1)
    names += [world.name for world in large.worlds]
    assert len(set(names)) == 25
    assert {name.split(":")[0] for name in names} == {"streets", "maze"}


def test_a_list_may_hold_worlds_and_scenarios():
    own = house()
    env = se.SwarmVectorEnv([own, "lattice"], 1, 30)
    obs, _ = env.reset(seed=0)
    assert set(env.worlds) == {own, se.scenario("lattice")}
    degrees = [world.graph.degree[world.nest] for world in env.worlds]
    assert masks_of(obs).sum(axis=1).tolist() == degrees


def test_each_environment_of_a_family_acts_and_scores_in_its_own_world():
    class Paths:
        """Worlds in which the first slot leads from the nest to the food."""

        max_degree = 2

        def sample(self, seed):
            return se.World(nx.path_graph(3 + seed % 4), 2 + seed % 4, 0)

    env = se.SwarmVectorEnv(Paths(), 2, 6, 20, slots="fixed")
    obs, _ = env.reset(seed=0)
    distances = np.repeat([world.distance for world in env.worlds], 2)
    assert len(set(distances)) > 1
    for step in range(1, 21):
        parts = se.split_observation(obs)
        obs, rewards, _, _, infos = env.step(parts.carrying * parts.filled[:, 1])
        assert_array_equal(rewards, step % (2 * distances) == 0)
    assert_array_equal(infos["efficiency"], 1)


@world_or_family
@pytest.mark.parametrize("bad", [[0, 0, 0, 9], [0, 0, 0, 0.5], [0, 0, 0], [[0, 0], [0, 0]], None])
def test_a_bad_action_leaves_every_environment_as_it_was(world, bad):
    env = se.SwarmVectorEnv(world, 2, 2)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match=r"^actions.*: give"):
        env.step(bad)
    for _ in range(3):
        assert_equal(env.step([2] * 4), twin.step([2] * 4))


def test_ants_cannot_be_reset_one_by_one():
    env = se.SwarmVectorEnv(house(), 2, 1)
    env.reset(options={"reset_mask": np.array([True, True])})
    with pytest.raises(ValueError, match=r"reset_mask.*together"):
        env.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(ValueError, match="autoreset_mode='Disabled'"):
        se.SwarmVectorEnv(autoreset_mode=AutoresetMode.DISABLED)


@pytest.mark.parametrize("world", [[], None, 3, [house(), 3]])
def test_what_is_neither_a_world_nor_a_family_is_refused(world):
    with pytest.raises(TypeError, match=r"world=.*a list of those"):
        se.SwarmVectorEnv(world)
