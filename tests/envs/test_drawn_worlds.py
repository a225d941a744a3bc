"""A family in the PettingZoo environments, and the score of an episode that a reset has ended."""

import math

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pettingzoo import test as zoo

import stigmergy_env as se
from reference_worlds import house
from stigmergy_baselines import EpsilonGreedy

STREETS = se.family("streets", size=8, distance=2)
world_or_family = pytest.mark.parametrize("world", [house(), STREETS], ids=["world", "family"])


def played(env, seed=None):
    """The last info of an episode."""
    (obs, _), rng = env.reset(seed=seed), np.random.default_rng(0)
    while env.agents:
        obs, *_, infos = env.step(se.sample_actions(EpsilonGreedy(), obs, rng))
    return infos["ant_0"]


@pytest.mark.parametrize("worlds", [STREETS, "maze", [house(), "lattice", STREETS]], ids=str)
def test_pettingzoos_checkers(worlds):
    zoo.parallel_api_test(se.parallel_env(worlds, 3, 10), num_cycles=25)
    zoo.api_test(se.env(worlds, 3, 10), num_cycles=25)
    zoo.state_test(se.env(worlds, 3, 10), se.parallel_env(worlds, 3, 10))


def test_each_reset_draws_the_world_that_a_vector_environment_does():
    env, batch, names = se.parallel_env(STREETS, 3), se.SwarmVectorEnv(STREETS, 3, 1), set()
    for seed in (0, None, None, 1):
        assert_array_equal(list(env.reset(seed=seed)[0].values()), batch.reset(seed=seed)[0])
        assert env.swarm.world.name == batch.worlds[0].name
        names.add(env.swarm.world.name)
    assert len(names) == 4


def test_the_state_is_pooled_in_bands_from_the_nest_to_the_food():
    env = se.parallel_env([STREETS, se.family("maze", size=9)], 20, 30)
    for seed in range(4):
        played(env, seed)
        swarm, world = env.swarm, env.swarm.world
        hops = [nx.shortest_path_length(world.graph, end) for end in (world.nest, world.food)]
        way = np.array([hops[0][v] / (hops[0][v] + hops[1][v]) for v in world.nodes])
        expected = np.zeros((4, 16))
        for band in range(16):
            inside = (way >= band / 16) & ((way < (band + 1) / 16) | (band == 15))
            if inside.any():
                expected[:2, band] = swarm.field[0][:, inside].mean(axis=1)
                expected[2:, band] = swarm.density[0][:, inside].sum(axis=1)
        assert_allclose(env.state(), expected.ravel(), rtol=1e-6)
        assert env.state() in env.state_space


def test_there_is_no_swarm_before_the_first_world_is_drawn():
    env = se.parallel_env(STREETS, render_mode="rgb_array")
    for call in (lambda: env.swarm, env.state, env.render):
        with pytest.raises(RuntimeError, match=r"call reset\(\)"):
            call()


@world_or_family
def test_the_score_outlives_the_reset(world):
    env = se.parallel_env(world, 10, 40)
    assert math.isnan(env.last_efficiency)
    first = played(env, 0)["efficiency"]
    assert math.isnan(env.last_efficiency)
    second = played(env)["efficiency"]
    assert env.last_efficiency == first
    for _ in range(2):
        env.reset()
        assert env.last_efficiency == second != first


@world_or_family
def test_the_score_outlives_an_automatic_reset(world):
    env = se.SwarmVectorEnv(world, 10, 3, 40, autoreset_mode="SameStep")
    env.reset(seed=0)
    assert_array_equal(env.last_efficiency, [math.nan] * 3)
    for actions in np.random.default_rng(0).integers(3, size=(40, 30)):
        infos = env.step(actions)[4]
    assert_array_equal(env.last_efficiency.repeat(10), infos["final_info"]["efficiency"])
    assert env.last_efficiency.max() > 0


@pytest.mark.parametrize(
    ("name", "hint"), [("room.map", "load_world"), ("maze:7", r"sample\(7\)"), ("mace", "'maze'")]
)
def test_a_name_that_is_no_world_gets_a_hint(name, hint):
    with pytest.raises(ValueError, match=hint):
        se.parallel_env(name)
