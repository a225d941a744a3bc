"""The parallel and turn-by-turn environments, beyond what PettingZoo's checkers see."""

import copy
import math

import numpy as np
import pytest
from hypothesis import example, given
from numpy.testing import assert_array_equal, assert_equal

import stigmergy_env as se
from reference_ants import slots_by_map
from reference_worlds import STATIC_SCENARIOS, examples, house, pheromones, worlds
from stigmergy_baselines import EpsilonGreedy

ANTS = ["ant_0", "ant_1", "ant_2"]


@pytest.mark.parametrize("reward", ["delivery", "team", "progress"])
def test_the_parallel_env_is_a_swarm_in_dicts(reward):
    env, swarm = se.parallel_env(house(), 3, 40, reward=reward), se.Swarm(house(), 3, reward=reward)
    (obs, infos), expected = env.reset(seed=0), swarm.reset(seed=0)
    for step, slots in enumerate(np.random.default_rng(0).integers(3, size=(40, 3)), start=1):
        assert env.agents == ANTS
        assert_equal(obs, dict(zip(ANTS, expected[0], strict=True)))
        for ant, vertex in zip(ANTS, swarm.positions[0], strict=True):
            assert infos[ant].keys() == {"action_mask"}
            mask = np.int8(swarm.neighbours[0, vertex] >= 0)
            assert_array_equal(infos[ant]["action_mask"], mask, strict=True)
        backwards = dict(zip(ANTS[::-1], slots[::-1], strict=True))
        obs, rewards, terminations, truncations, infos = env.step(backwards)
        expected, expected_rewards = swarm.step([slots])
        assert rewards == dict(zip(ANTS, expected_rewards[0], strict=True))
        assert terminations == dict.fromkeys(ANTS, False)
        assert truncations == dict.fromkeys(ANTS, step == 40)
        assert_array_equal(env.state(), np.float32([swarm.field, swarm.density]).ravel())
    assert env.agents == []
    assert swarm.deliveries > 0
    for info in infos.values():
        assert info.keys() == {"action_mask", "deliveries", "efficiency"}
        assert (info["deliveries"], info["efficiency"]) == (swarm.deliveries, swarm.deliveries / 30)


@pytest.mark.parametrize("n_agents", [1, 3, 12])
def test_the_aec_env_is_the_parallel_env_in_turns(n_agents):
    aec, parallel = (
        make(house(), n_agents, 9, reward="progress") for make in (se.env, se.parallel_env)
    )
    for seed in (0, None):
        aec.reset(seed=seed)
        obs, infos = parallel.reset(seed=seed)
        rewards, rng = dict.fromkeys(obs, 0), np.random.default_rng(0)
        while parallel.agents:
            actions = se.sample_actions(EpsilonGreedy(), obs, rng)
            for ant in parallel.agents:
                assert aec.agent_selection == ant
                assert_equal(aec.last(), (obs[ant], rewards[ant], False, False, infos[ant]))
                aec.step(actions[ant])
            obs, rewards, _, _, infos = parallel.step(actions)
        for ant in aec.agent_iter():
            assert_equal(aec.last(), (obs.pop(ant), rewards[ant], False, True, infos[ant]))
            aec.step(None)
        assert not obs


@pytest.mark.parametrize("name", STATIC_SCENARIOS)
def test_ants_that_follow_the_map_score_exactly_one(name):
    env = se.parallel_env(name, 3, max_cycles=95)
    env.reset(seed=0)
    swarm = env.unwrapped.swarm
    by_map = slots_by_map(swarm.world, swarm.neighbours[0])
    while env.agents:
        slots = by_map[swarm.carrying[0].astype(int), swarm.positions[0]]
        *_, infos = env.step(dict(zip(ANTS, slots, strict=True)))
    assert infos["ant_0"]["efficiency"] == 1
    assert infos["ant_0"]["deliveries"] == 3 * (95 // (2 * swarm.world.distance))


@examples(20)
@given(worlds(), pheromones())
@example(house(), se.Pheromones(0.999, 0.99, bonus=1e20, initial=1e20))
@example(house(), se.Pheromones(0.999, 0.0, bonus=0.1))
@example(house(), se.Pheromones(1e-300, initial=1e-300))
def test_observations_and_states_lie_in_their_spaces(world, rules):
    env, rng = se.parallel_env(world, 8, 30, pheromones=rules), np.random.default_rng(0)
    obs, _ = env.reset(seed=0)
    space = env.observation_space("ant_0")
    assert space.is_bounded()
    assert space == se.parallel_env(world, 1).observation_space("ant_0")
    while env.agents:
        obs, *_ = env.step(se.sample_actions(EpsilonGreedy(), obs, rng))
        assert all(each in space for each in obs.values())
        assert env.state() in env.state_space


def test_each_ant_has_an_action_space_of_its_own():
    env = se.parallel_env("lattice", 3)
    assert env.action_space("ant_1") is env.action_space("ant_1")
    assert len({id(env.action_space(ant)) for ant in ANTS}) == 3
    for space in (env.action_space, env.observation_space):
        with pytest.raises(ValueError, match=r"agent='ant_3'.*'ant_2'"):
            space("ant_3")


@pytest.mark.parametrize("slot", [2.0, np.int8(2), np.array(2), np.array([2]), np.float32([2])])
def test_an_action_may_come_as_trainers_send_it(slot):
    env, twin = (se.parallel_env("lattice", 3) for _ in range(2))
    assert_equal(env.reset(seed=0), twin.reset(seed=0))
    for actions in (dict.fromkeys(ANTS, slot), dict.fromkeys(ANTS, 2) | {"ant_1": slot}):
        assert_equal(env.step(actions), twin.step(dict.fromkeys(ANTS, 2)))


BAD_SLOTS = [3, -1, 0.5, math.nan, math.inf, None, "1", 2**70, [0, 1], np.array([0, 1])]


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({"ant_0": 0, "ant_2": 0}, "lacks 'ant_1'"),
        ({}, "lacks 'ant_0'"),
        (dict.fromkeys([*ANTS, "ant_3"], 0), "'ant_3' is unknown"),
        ([0, 0, 0], "actions is a list"),
        *(({"ant_0": 0, "ant_1": bad, "ant_2": 0}, r"\['ant_1'\]=.*0 to 2") for bad in BAD_SLOTS),
    ],
)
def test_bad_actions_leave_the_parallel_env_as_it_was(actions, message):
    env = se.parallel_env("double-bridge", 3)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises((ValueError, TypeError), match=message):
        env.step(actions)
    for _ in range(6):
        assert_equal(env.step(dict.fromkeys(ANTS, 2)), twin.step(dict.fromkeys(ANTS, 2)))


@pytest.mark.parametrize("bad", BAD_SLOTS, ids=repr)
def test_a_bad_action_is_refused_in_its_own_turn(bad):
    env = se.env("double-bridge", 3)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"\['ant_0'\]=.*0 to 2"):
        env.step(bad)
    for ant in ANTS:
        assert env.agent_selection == ant
        env.step(0)
    assert env.unwrapped.swarm.steps == 1


def test_a_step_after_the_end_is_refused():
    env = se.parallel_env(house(), 1, max_cycles=1)
    env.reset()
    *_, infos = env.step({"ant_0": 0})
    assert math.isnan(infos["ant_0"]["efficiency"])
    for actions in ({"ant_0": 0}, {}):
        with pytest.raises(RuntimeError, match=r"max_cycles=1.*reset\(\)"):
            env.step(actions)


def test_the_aec_env_wants_none_at_the_end_and_nothing_after_it():
    env = se.env(house(), 1, max_cycles=1)
    env.reset()
    env.step(0)
    with pytest.raises(ValueError, match=r"action=0.*give None"):
        env.step(0)
    env.step(None)
    for call in (env.last, lambda: env.step(None)):
        with pytest.raises(RuntimeError, match=r"max_cycles=1.*reset\(\)"):
            call()


def test_the_aec_env_has_nothing_to_show_before_its_reset():
    env = se.env(house(), 1)
    for call in (env.agent_iter, env.last, env.state, lambda: env.observe("ant_0")):
        with pytest.raises(RuntimeError, match=r"call reset\(\) first"):
            call()
