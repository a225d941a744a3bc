"""The fault that docs/training.md warns of. If this fails, Tianshou has mended it."""

import numpy as np
from tianshou.env import PettingZooEnv

import stigmergy_env as se

ANTS, STEPS = 4, 20


def test_its_turn_based_wrapper_rewards_only_the_last_ant():
    env = PettingZooEnv(se.env("double-bridge", ANTS, STEPS, reward="progress"))
    seen, _ = env.reset(seed=0)
    own_turns, all_turns = np.zeros(ANTS), np.zeros(ANTS)
    for _ in range(ANTS * STEPS):
        actor = env.agent_idx[seen["agent_id"]]
        seen, rewards, *_ = env.step(0)
        own_turns[actor] += abs(rewards[actor])  # all that Tianshou's learners are given
        all_turns += np.abs(rewards)
    assert all_turns.all()
    assert own_turns.tolist() == [0, 0, 0, all_turns[-1]]
