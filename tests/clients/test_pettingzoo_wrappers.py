"""PettingZoo's own wrappers and conversions, around both forms of the environment."""

import random
from functools import partial

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test
from pettingzoo.utils import average_total_reward, conversions, wrappers

import stigmergy_env as se

pytest.importorskip("pettingzoo", minversion="1.27", reason="most of these wrappers are newer")

ANTS, STEPS = 4, 100
parallel = partial(se.parallel_env, "double-bridge", ANTS, STEPS)
turn_by_turn = partial(se.env, "double-bridge", ANTS, STEPS)


def choice(agent, obs, step):
    degree = int(se.split_observation(obs).filled.sum())
    return random.Random(f"{agent} {step}").randrange(degree)


def parallel_episode(env):
    obs, _ = env.reset(seed=1)
    history = {agent: [(seen.tolist(), 0)] for agent, seen in obs.items()}
    while env.agents:
        actions = {agent: choice(agent, obs[agent], len(history[agent])) for agent in env.agents}
        obs, rewards, *_ = env.step(actions)
        for agent, seen in obs.items():
            history[agent].append((seen.tolist(), rewards[agent]))
    return history, env.state().tolist()


def aec_episode(env):
    env.reset(seed=1)
    history = {agent: [] for agent in env.agents}
    for agent in env.agent_iter():
        obs, reward, terminated, truncated, _ = env.last()
        history[agent].append((obs.tolist(), reward))
        env.step(None if terminated or truncated else choice(agent, obs, len(history[agent])))
    return history, env.state().tolist()


@pytest.fixture(scope="module")
def plain():
    history, state = parallel_episode(parallel())
    assert any(reward for steps in history.values() for _, reward in steps)
    return history, state


@pytest.mark.parametrize(
    "wrap",
    [
        wrappers.BaseWrapper,
        wrappers.OrderEnforcingWrapper,
        wrappers.AssertOutOfBoundsWrapper,
        partial(wrappers.TerminateIllegalWrapper, illegal_reward=-1),
        partial(wrappers.MultiEpisodeEnv, num_episodes=1),
        lambda env: conversions.parallel_to_aec(conversions.aec_to_parallel(env)),
        lambda _: conversions.parallel_to_aec(parallel()),
    ],
)
def test_aec_wrappers_leave_the_episode_as_it_is(wrap, plain):
    assert aec_episode(wrap(turn_by_turn())) == plain


@pytest.mark.parametrize(
    "wrap",
    [
        wrappers.BaseParallelWrapper,
        wrappers.BlackDeathParallelV4,
        wrappers.FlattenObservationParallelV1,
        wrappers.PadObservationsParallelV1,
        wrappers.PadActionSpaceParallelV1,
        wrappers.ClipRewardParallelV1,
        partial(wrappers.MultiEpisodeParallelEnv, num_episodes=1),
        lambda _: conversions.aec_to_parallel(turn_by_turn()),
        lambda _: conversions.aec_to_parallel(wrappers.OrderEnforcingWrapper(turn_by_turn())),
    ],
)
def test_parallel_wrappers_leave_the_episode_as_it_is(wrap, plain):
    assert parallel_episode(wrap(parallel())) == plain


@pytest.mark.parametrize(
    "wrap",
    [
        wrappers.AgentIndicatorParallelV1,
        wrappers.RescaleObservationParallelV1,
        wrappers.NanRandomParallelV1,
        partial(wrappers.DtypeObservationParallelV1, dtype=np.float64),
        partial(wrappers.DelayObservationParallelV1, delay=2),
        partial(wrappers.FrameSkipParallelV1, num_frames=7),
        partial(wrappers.StickyActionParallelV1, repeat_action_probability=0.5),
        partial(wrappers.MultiEpisodeParallelEnv, num_episodes=2),
        wrappers.FrameStackV3,
    ],
)
def test_wrappers_that_change_the_episode_pass_the_api_test(wrap):
    parallel_api_test(wrap(parallel()), num_cycles=3 * STEPS)


def test_the_turn_based_conversion_plays_to_the_end():
    env = conversions.turn_based_aec_to_parallel(wrappers.BaseWrapper(turn_by_turn()))
    env.reset(seed=0)
    for _ in range(ANTS * STEPS):
        *_, truncations, _ = env.step(dict.fromkeys(env.agents, 0))
    assert all(truncations.values())


def test_terminate_illegal_reads_our_mask():
    env = wrappers.TerminateIllegalWrapper(turn_by_turn(), illegal_reward=-1)
    env.reset(seed=0)
    env.last()
    env.step(2)  # the nest has one neighbour
    assert all(env.terminations.values())
    assert env.rewards["ant_0"] == -1
    for _ in env.agent_iter():
        env.step(None)
    assert env.agents == []


def test_average_total_reward():
    assert 0 < average_total_reward(turn_by_turn(), max_episodes=10) <= ANTS * STEPS / 10
