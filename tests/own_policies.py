"""Policies such as users write, for `--policy own_policies:NAME`."""

import numpy as np

import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy

_rng = np.random.default_rng(0)


def blind(obs):
    """ε-greedy, written so that `simulate` cannot know it."""
    return EpsilonGreedy(0.3)(obs)


def first_slot(obs):
    chances = np.zeros_like(se.split_observation(obs).filled)
    chances[..., 0] = 1
    return chances


def leaning(obs):
    return se.split_observation(obs).filled + first_slot(obs)


def noisy(obs):
    return blind(obs) + _rng.random((len(obs), 1))


def raising(obs):
    return {}["no such\nkey"]


def logits(obs):
    return -se.split_observation(obs).filled


def too_wide(obs):
    return obs


class Counting:
    """A random walk with a memory."""

    def initial_state(self, n):
        return np.zeros(n)

    def step(self, obs, state):
        return se.split_observation(obs).filled, state + 1


class FailingLate:
    calls = 0

    def __call__(self, obs):
        self.calls += 1
        if self.calls > 20:
            raise RuntimeError("out of\nluck")
        return blind(obs)


class Annealing:
    calls = 0

    def __call__(self, obs):
        self.calls += 1
        return EpsilonGreedy(0.98**self.calls)(obs)
