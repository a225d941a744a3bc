"""Marks, noise and events reach the ants through every environment."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import stigmergy_env as se

ANTS, STEPS, N_SLOTS = 6, 100, 3
BRIDGE = [("short-1", "short-2")]
WORLD = se.scenario("double-bridge").with_events(
    se.Food(0, "long-3", 0.5),
    se.Close(20, BRIDGE),
    se.Wipe(40),
    se.Open(60, BRIDGE),
    se.Food(70, "long-2", 0.25),
)
ALL_ON = {"pheromones": se.Pheromones(deposit="top-up", noise=0.1), "marks": True}


def sb3_env(*args, **settings):
    pytest.importorskip("stable_baselines3")
    from stigmergy_env.sb3 import SwarmVecEnv

    return SwarmVecEnv(*args, **settings)


def stacked(by_agent, key=None):
    return np.array([value[key] if key else value for value in by_agent.values()])


# Each plays one episode, and yields the observations, masks and rewards of every step.


def play_parallel(actions):
    env = se.parallel_env(WORLD, ANTS, STEPS, **ALL_ON)
    assert env.action_space("ant_0").n == 3 * N_SLOTS
    env.reset(seed=0)
    for row in actions:
        obs, rewards, _, _, infos = env.step(dict(zip(env.agents, row, strict=True)))
        assert env.state() in env.state_space
        yield stacked(obs), stacked(infos, "action_mask"), stacked(rewards)
    return infos["ant_0"]["efficiency"]


def play_aec(actions):
    env = se.env(WORLD, ANTS, STEPS, **ALL_ON)
    env.reset(seed=0)
    for row in actions:
        for action in row:
            env.step(action)
        obs = [env.observe(ant) for ant in env.agents]
        yield obs, stacked(env.infos, "action_mask"), stacked(env.rewards)
    return env.infos["ant_0"]["efficiency"]


def play_vector(actions):
    env = se.SwarmVectorEnv(WORLD, ANTS, 1, STEPS, **ALL_ON)
    assert env.action_space.nvec.tolist() == [env.single_action_space.n] * ANTS == [9] * ANTS
    env.reset(seed=0)
    for row in actions:
        obs, rewards, _, _, infos = env.step(row)
        yield obs, infos["action_mask"], rewards
    return infos["efficiency"][0]


def play_sb3(actions):
    env = sb3_env(WORLD, ANTS, 1, STEPS + 1, **ALL_ON)
    assert env.action_space.n == 3 * N_SLOTS
    env.seed(0), env.reset()
    for row in actions:
        obs, rewards, *_ = env.step(row)
        yield obs, env.action_masks(), rewards
    env.reset()
    return env.last_efficiency[0]


@pytest.mark.parametrize("play", [play_parallel, play_aec, play_vector, play_sb3])
def test_each_is_a_swarm_with_everything_on(play):
    actions = np.random.default_rng(0).integers(3 * N_SLOTS, size=(STEPS, ANTS))
    swarm, steps = se.Swarm(WORLD, ANTS, **ALL_ON), play(actions)
    swarm.reset(seed=0)
    for row in actions:
        (obs, masks, rewards), expected = next(steps), swarm.step(row[None])
        assert_array_equal(obs, expected[0][0])
        assert_array_equal(rewards, expected[1][0])
        is_open = swarm.neighbours[0, swarm.positions[0]] >= 0
        assert_array_equal(masks, np.hstack([is_open] * 3))
    with pytest.raises(StopIteration) as end:
        next(steps)
    assert end.value.value == swarm.efficiency[0] > 0


def test_a_mark_without_marks_names_the_remedy():
    parallel, aec = se.parallel_env(WORLD, 1), se.env(WORLD, 1)
    vector, sb3 = se.SwarmVectorEnv(WORLD, 1, 1), sb3_env(WORLD, 1, 1)
    for env, skip in ((parallel, {"ant_0": 3}), (aec, 3), (vector, [3]), (sb3, [3])):
        env.reset()
        with pytest.raises(ValueError, match="marks=True"):
            env.step(skip)


@pytest.mark.parametrize("make", [se.parallel_env, se.env, se.SwarmVectorEnv, sb3_env])
@pytest.mark.parametrize(
    "world",
    [WORLD, se.family("rooms", size=8).changing("moved", steps=STEPS)],
    ids=["one", "drawn"],
)
@pytest.mark.parametrize(("max_cycles", "n_warnings"), [(30, 1), (STEPS, 0)])
def test_missed_events_are_warned_of_once(make, world, max_cycles, n_warnings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        env = make(world, 2, max_cycles=max_cycles)
        for _ in range(3):
            env.reset()
    assert ["misses some" in str(each.message) for each in caught] == [True] * n_warnings
