"""Many worlds in one batch: each environment is just what a Swarm of its own would be."""

import copy
import math
import pickle
import tracemalloc
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

import stigmergy_env as se
from reference_beyond import changing_bridge
from reference_worlds import house

STEPS = 80
TOP_UP = se.Pheromones(deposit="top-up", noise=0.3)
LEVELS = [0, 0.02, 0.1]
SHOWN = "positions carrying field density neighbours stock deliveries efficiency steps"


class OwnSource:
    """Cycles of any length with a pile, as a user might write."""

    max_degree = 2

    def sample(self, seed):
        return se.World(nx.cycle_graph(5 + seed % 700), 0, 2).with_events(se.Food(3, 3, 1.5))


WORLDS = [house(), changing_bridge(), OwnSource(), se.World(nx.star_graph(9), 1, 2)]


def shown(swarm):
    return {name: getattr(swarm, name) for name in SHOWN.split()}


def seeds_of_the_first_episode(seed, n_envs, n_sources):
    for rng in np.random.default_rng(seed).spawn(n_envs):
        rng.integers(n_sources)
        yield rng.integers(2**63, size=2).tolist()[1]


@pytest.mark.parametrize("reward", ["delivery", "team", "progress"])
@pytest.mark.parametrize("noise", [None, LEVELS])
def test_each_environment_runs_as_a_swarm_of_its_own(reward, noise):
    settings = {"reward": reward, "marks": True, "n_slots": 9}
    envs = se.SwarmVectorEnv(WORLDS, 6, 12, STEPS, pheromones=TOP_UP, noise=noise, **settings)
    obs, _ = envs.reset(seed=3)
    assert len({len(world.nodes) for world in envs.worlds}) > 4
    alone = [
        se.Swarm(each.world, 6, pheromones=each.pheromones, **settings) for each in envs.swarms
    ]
    seeds = seeds_of_the_first_episode(3, 12, len(WORLDS))
    assert_array_equal(obs, np.hstack([*map(se.Swarm.reset, alone, seeds)])[0])
    for actions in np.random.default_rng(0).integers(27, size=(STEPS, 12, 1, 6)):
        obs, rewards, *_ = envs.step(actions.ravel())
        expected = zip(*map(se.Swarm.step, alone, actions), strict=True)
        assert_equal([obs, rewards], [np.hstack(each)[0] for each in expected])
    assert_equal([*map(shown, envs.swarms)], [*map(shown, alone)])
    assert sum(swarm.deliveries.sum() for swarm in alone) > 20


@pytest.mark.parametrize("world", [house(), [house(), "double-bridge"]], ids=["one", "drawn"])
def test_each_episode_of_each_environment_draws_a_noise(world):
    def draws(n_envs, seed):
        envs = se.SwarmVectorEnv(world, 1, n_envs, 1, pheromones=TOP_UP, noise=LEVELS)
        for own in (seed, None):
            envs.reset(seed=own)
            yield [swarm.pheromones for swarm in envs.swarms]

    first, second = draws(300, seed=0)
    counts = Counter(first + second)
    assert counts.keys() == {replace(TOP_UP, noise=level) for level in LEVELS}
    assert all(150 < count < 250 for count in counts.values())
    assert first != second
    assert list(draws(9, seed=0)) == [first[:9], second[:9]] != list(draws(9, seed=1))


def test_in_one_world_an_environment_reads_with_the_noise_that_it_drew():
    envs = se.SwarmVectorEnv("double-bridge", 3, 9, STEPS, pheromones=TOP_UP, noise=LEVELS)
    swarms = {
        level: se.Swarm("double-bridge", 3, 9, pheromones=replace(TOP_UP, noise=level))
        for level in LEVELS
    }
    envs.reset(seed=1), [swarm.reset(seed=1) for swarm in swarms.values()]
    drawn = [swarm.pheromones.noise for swarm in envs.swarms]
    assert {*drawn} == {*LEVELS}
    for actions in np.random.default_rng(0).integers(3, size=(20, 9, 3)):
        by_level = {level: swarm.step(actions)[0] for level, swarm in swarms.items()}
        expected = np.vstack([by_level[level][i] for i, level in enumerate(drawn)])
        assert_array_equal(envs.step(actions.ravel())[0], expected)


def test_noise_changes_no_world():
    plain, noisy = (se.SwarmVectorEnv(OwnSource(), 1, 5, noise=noise) for noise in (None, LEVELS))
    for seed in (0, None):
        plain.reset(seed=seed), noisy.reset(seed=seed)
        assert [w.nodes for w in plain.worlds] == [w.nodes for w in noisy.worlds]


def test_sb3s_environment_draws_the_same_noise():
    sb3 = pytest.importorskip("stigmergy_env.sb3")
    ours, theirs = (
        make(house(), 2, 9, noise=LEVELS) for make in (se.SwarmVectorEnv, sb3.SwarmVecEnv)
    )
    ours.reset(seed=4), theirs.seed(4), theirs.reset()
    assert [s.pheromones for s in ours.swarms] == [s.pheromones for s in theirs.swarms]


@pytest.mark.parametrize("noise", [[], [0.1, -1], [math.nan], "0.1", [[0.1]], True])
def test_bad_noise_is_refused(noise):
    with pytest.raises(ValueError, match=r"noise=.*give"):
        se.SwarmVectorEnv(house(), noise=noise)


@pytest.mark.parametrize("world", [changing_bridge(), WORLDS], ids=["one", "drawn"])
def test_a_pickle_goes_on_alike_and_into_the_next_episode(world):
    envs = se.SwarmVectorEnv(world, 4, 6, STEPS, reward="progress", marks=True, noise=LEVELS)
    plans = np.random.default_rng(0).integers(9, size=(STEPS + 20, 24))
    envs.reset(seed=0), [envs.step(actions) for actions in plans[:30]], envs.swarms
    other = pickle.loads(pickle.dumps(envs))
    for actions in plans[30:]:
        assert_equal(envs.step(actions), other.step(actions))
    assert_equal([*map(shown, envs.swarms)], [*map(shown, other.swarms)])
    assert_equal([s.last_efficiency[0] for s in other.swarms], envs.last_efficiency)


def test_one_environment_steps_only_as_a_copy():
    envs = se.SwarmVectorEnv(WORLDS, 4, 5, STEPS, noise=LEVELS)
    envs.reset(seed=0), envs.step([1] * 20)
    with pytest.raises(RuntimeError, match="deepcopy"):
        envs.swarms[2].step([[0] * 4])
    ahead = copy.deepcopy(envs.swarms[2])
    for _ in range(9):
        assert_array_equal(ahead.step([[2] * 4])[0][0], envs.step([2] * 20)[0][8:12])


def test_a_source_that_understates_its_degree_is_refused_and_the_episode_goes_on():
    source = OwnSource()
    envs = se.SwarmVectorEnv(source, 1, 2)
    envs.reset(seed=0)
    worlds, source.sample = envs.worlds, lambda seed: house()
    with pytest.raises(ValueError, match="n_slots=2 cannot hold"):
        envs.reset()
    envs.step([0, 0])
    assert (envs.worlds, envs.swarms[0].steps) == (worlds, 1)


def test_memory_follows_the_sum_of_the_worlds_sizes():
    large = se.World(nx.cycle_graph(20_000), 0, 2)
    envs = se.SwarmVectorEnv([large] + [house()] * 99, 1, 200)
    envs.reset(seed=1)
    tracemalloc.start()
    envs.reset(seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert large in envs.worlds
    assert peak < 3e6 + 200 * sum(len(world.nodes) for world in envs.worlds) < 200 * 20_000 * 16
