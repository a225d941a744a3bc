"""Finding out whether a policy heeds the order of the slots."""

import numpy as np
from numpy.typing import ArrayLike

from stigmergy_env import split_observation
from stigmergy_env.model.kernels import SLOT_PARTS, Floats, Senses
from stigmergy_env.model.policy import Policy, checked_output

_CALLS_BETWEEN_TRIALS = 25
_FLOAT32_NOISE = 1e-4  # in the probabilities of a network that sums over its slots


class HeedsSlotOrder(Exception):
    """The policy's choice of neighbour changed with the order of the slots."""


class OrderBlind:
    """A policy that is now and then asked again with its slots reordered, and must agree.

    Equal scores under a few shuffles would prove little: "always slot 0" scores 0 under most.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._rng = np.random.default_rng(0)
        self._calls = 0

    def __call__(self, obs: Senses) -> ArrayLike:
        due = self._calls % _CALLS_BETWEEN_TRIALS == 0
        self._calls += 1
        if not due:
            return self._policy(obs)
        reordered = obs.copy()
        parts = split_observation(reordered)
        # Neighbours stay in the first slots, and the empty ones where they are.
        keys = np.where(parts.filled > 0, self._rng.random(parts.filled.shape), 1)
        order = keys.argsort(axis=-1, kind="stable")
        for part in parts[:SLOT_PARTS]:
            part[...] = np.take_along_axis(part, order, axis=-1)
        weights = checked_output(obs.shape, self._policy(obs))
        again = checked_output(obs.shape, self._policy(reordered))
        change = _shares(np.take_along_axis(weights, order, axis=-1)) - _shares(again)
        if np.abs(change).max() > _FLOAT32_NOISE:
            raise HeedsSlotOrder
        return weights


def _shares(weights: Floats) -> Floats:
    total = weights.sum(axis=-1, keepdims=True)
    return weights / np.where(total > 0, total, 1)
