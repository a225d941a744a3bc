"""The libraries' own checkers on every scenario. A warning fails the test."""

import dataclasses
from functools import partial

import gymnasium
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as zoo

import stigmergy_env as se
from reference_worlds import SCENARIOS

# The checkers' episodes are short, so they end before a scenario's events.
pytestmark = pytest.mark.filterwarnings("ignore:the run ends after")

every_scenario = pytest.mark.parametrize("name", SCENARIOS)
GYMNASIUM_IDS = ("stigmergy/MeanField-v0", "stigmergy/MeanFieldEpsilon-v0")


@every_scenario
@pytest.mark.parametrize("reward", ["delivery", "team", "progress"])
def test_pettingzoo_api(name, reward):
    settings = {"world": name, "n_agents": 4, "max_cycles": 30, "reward": reward}
    zoo.parallel_api_test(se.parallel_env(**settings), num_cycles=40)
    zoo.api_test(se.env(**settings), num_cycles=40)


@every_scenario
@pytest.mark.parametrize("slots", ["shuffled", "fixed"])
def test_pettingzoo_seed_and_state(name, slots):
    settings = {"world": name, "n_agents": 4, "max_cycles": 50, "slots": slots}
    zoo.parallel_seed_test(partial(se.parallel_env, **settings), num_cycles=60)
    zoo.seed_test(partial(se.env, **settings), num_cycles=60)
    zoo.state_test(se.env(**settings), se.parallel_env(**settings))


def early(world):
    """The world with its events at every other step from the start, and a wipe."""
    events = [dataclasses.replace(each, step=2 * i) for i, each in enumerate(world.events)]
    return se.World(world.graph, world.nest, world.food).with_events(*events, se.Wipe(9))


@every_scenario
def test_the_checkers_with_marks_noise_and_events(name):
    rules = se.Pheromones(deposit="top-up", noise=0.1)
    settings = {"world": early(se.scenario(name)), "max_cycles": 50, "pheromones": rules}
    parallel, aec = (
        partial(make, n_agents=3, marks=True, **settings) for make in (se.parallel_env, se.env)
    )
    zoo.parallel_api_test(parallel(), num_cycles=60)
    zoo.api_test(aec(), num_cycles=60)
    zoo.parallel_seed_test(parallel, num_cycles=60)
    zoo.seed_test(aec, num_cycles=60)
    zoo.state_test(aec(), parallel())
    check_env(gymnasium.make(GYMNASIUM_IDS[0], marks=True, **settings), skip_render_check=True)
    with pytest.warns(UserWarning, match="different from the unwrapped"):
        check_env(gymnasium.make(GYMNASIUM_IDS[1], **settings), skip_render_check=True)


@every_scenario
def test_pettingzoo_max_cycles(name):
    class Module:
        env = partial(se.foraging_v0.env, name, 5)
        parallel_env = partial(se.foraging_v0.parallel_env, name, 5)

    zoo.max_cycles_test(Module)


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="needs PettingZoo 1.27")
@pytest.mark.parametrize(
    ("kind", "creator"), [("parallel", se.parallel_env), ("aec", se.foraging_v0.raw_env)]
)
def test_pettingzoo_finds_the_environment_by_its_id(kind, creator):
    env = pettingzoo.make(kind, "stigmergy/foraging-v0", world="double-bridge", n_agents=2)
    assert type(env) is creator
    assert env.possible_agents == ["ant_0", "ant_1"]
    assert env.unwrapped.swarm.world is se.scenario("double-bridge")


@every_scenario
@pytest.mark.parametrize("env_id", GYMNASIUM_IDS)
def test_gymnasium_checker(env_id, name):
    env = gymnasium.make(env_id, world=name)
    if env is env.unwrapped:
        check_env(env, skip_render_check=True)
    else:
        with pytest.warns(UserWarning, match="different from the unwrapped"):
            check_env(env, skip_render_check=True)


@pytest.mark.parametrize("env_id", GYMNASIUM_IDS)
def test_gymnasium_rebuilds_and_vectorises_the_environment(env_id):
    env = gymnasium.make(env_id, world="double-bridge", max_cycles=3)
    assert gymnasium.make(env.spec).observation_space == env.observation_space
    envs = gymnasium.make_vec(env_id, 2, world="double-bridge", max_cycles=3)
    envs.reset(seed=0)
    ends = [envs.step(envs.action_space.sample())[3].all() for _ in range(7)]
    assert ends == [False, False, True, False, False, False, True]


@every_scenario
def test_sb3_checker(name):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    checker.check_env(gymnasium.make("stigmergy/MeanFieldEpsilon-v0", world=name))
    # It remarks on the two-dimensional observation and action, and on weights that start at 0.
    with pytest.warns(UserWarning, match="unconventional shape|symmetric and normalized"):
        checker.check_env(gymnasium.make("stigmergy/MeanField-v0", world=name))
