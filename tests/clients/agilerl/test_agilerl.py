"""AgileRL, and with it the oldest PettingZoo that the package takes."""

import warnings
from contextlib import closing
from functools import partial

import numpy as np
import pettingzoo
import pytest
from pettingzoo import test as zoo

import stigmergy_env as se
from example_scripts import run_example

with warnings.catch_warnings():  # AgileRL warns of its own classes as it defines them
    warnings.simplefilter("ignore", DeprecationWarning)
    from agilerl.algorithms import IPPO, MADDPG
    from agilerl.vector.pz_async_vec_env import AsyncPettingZooVecEnv

pytestmark = pytest.mark.filterwarnings("ignore:`torch.jit.script_method` is deprecated")

ANTS, STEPS = 3, 20
make = partial(se.parallel_env, "double-bridge", ANTS, STEPS, reward="progress")


def learner(algorithm, **settings):
    env = make()
    spaces = env.observation_spaces.values(), env.action_spaces.values()
    return algorithm(*map(list, spaces), env.possible_agents, batch_size=16, **settings)


@pytest.mark.parametrize("world", ["double-bridge", se.family("maze", size=8)], ids=str)
def test_the_checkers_of_pettingzoo_1_26(world):
    assert pettingzoo.__version__.startswith("1.26")
    zoo.parallel_api_test(se.parallel_env(world, ANTS, STEPS), num_cycles=2 * STEPS)
    zoo.api_test(se.env(world, ANTS, STEPS), num_cycles=2 * STEPS)
    zoo.parallel_seed_test(partial(se.parallel_env, world, ANTS, STEPS))


def test_its_vector_environment_plays_our_episode_within_the_masks():
    twin = make()
    agent = learner(MADDPG)
    with closing(AsyncPettingZooVecEnv([make, make])) as envs:
        (obs, infos), (expected, _) = envs.reset(seed=3), twin.reset(seed=3)
        while twin.agents:
            actions = agent.get_action(obs, infos)[0]
            for ant in twin.agents:
                np.testing.assert_array_equal(obs[ant][0], expected[ant])
                assert se.split_observation(expected[ant]).filled[actions[ant][0]]
            obs, rewards, _, _, infos = envs.step(actions)
            expected, earned, *_ = twin.step({ant: both[0] for ant, both in actions.items()})
            assert {ant: both[0] for ant, both in rewards.items()} == pytest.approx(earned)


def test_ippo_fails_on_masks_as_the_docs_say():
    obs, infos = make().reset(seed=0)
    with pytest.raises(ValueError, match="truth value of an array"):
        learner(IPPO).get_action(obs, infos)


def test_the_example_trains_ippo():
    agent = run_example("clients/agilerl_ippo", steps=200, max_cycles=STEPS)
    assert np.isfinite(agent.fitness).all()
    assert np.max(agent.steps) >= 200
