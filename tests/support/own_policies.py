"""Policies such as users write, for `--policy own_policies:NAME`."""

import math

import numpy as np

import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy, Eraser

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


class Wide:
    """As a saved model, which brings its own slot settings."""

    slots, n_slots = "fixed", 5

    def __call__(self, obs):
        assert se.split_observation(obs).filled.shape[-1] == self.n_slots
        return leaning(obs)


def erasing(obs):
    return Eraser(0.3)(obs)


def erasing_by_slot(obs):
    """Its moves ignore the order of the slots, but it erases only on the way to slot 0."""
    moves, first = EpsilonGreedy(0.3)(obs), first_slot(obs)
    return np.concatenate([moves * (1 - first), 0 * moves, moves * first], axis=-1)


def _shun(ant, parameters, weights):
    for slot in range(len(ant.filled)):
        pull = parameters[0] * ant.climbed[slot] - parameters[1] * ant.laid[slot]
        weights[slot] = ant.filled[slot] * math.exp(pull + parameters[2] * slot)


shun = se.CompiledPolicy(_shun, [4.0, 2.0, 0.0])
shun_by_slot = shun.with_parameters([4.0, 2.0, 0.5])
topping_up = EpsilonGreedy(0.1, deposit="top-up")
