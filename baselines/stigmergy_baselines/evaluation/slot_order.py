"""Finding out whether a mean field is one number, or hangs on the order of the slots."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_baselines.policies.precautions import fresh, probabilities
from stigmergy_env import MemoryPolicy, Policy, Runs, split_observation
from stigmergy_env.model.actions import checked_output
from stigmergy_env.model.callback import Callback, CallbackPolicy, callback_of
from stigmergy_env.model.gradient import is_scripted
from stigmergy_env.model.kernels import SLOT_PARTS, Floats, Observations
from stigmergy_env.model.policy import deposit_of, slot_settings

_CALLS_BETWEEN_TRIALS = 25
# A network that sums over its slots in float32 rounds differently in another order, by up to this.
_FLOAT32_NOISE = 1e-4
_SAME_SCORE = 1e-5  # a tenth of the tables' last digit


def needed_runs(
    run: Callable[[AnyPolicy, int], Runs],
    policy: AnyPolicy,
    n_agents: float,
    runs: int,
    slots: str,
    noisy: bool = False,
) -> tuple[Runs, bool]:
    """The outcome of `run(policy, runs)`, and whether its first run is the exact value.

    `noisy` says that the observations have noise, which makes every mean field random.
    """
    if math.isinf(n_agents) and not (noisy or isinstance(policy, MemoryPolicy)):
        if is_scripted(policy):
            return run(policy, 1), True
        with suppress(HeedsSlotOrder):
            # Two runs, since they differ if the policy draws random numbers of its own, or if
            # rounding breaks its ties. Then one run would not be the exact value.
            pair = run(_on_trial(policy) if slots == "shuffled" else fresh(policy), 2)
            if np.ptp(pair.efficiency) < _SAME_SCORE:
                return pair, True
    return run(fresh(policy), runs), False


class HeedsSlotOrder(Exception):
    """The policy's choice of neighbour changed with the order of the slots."""


class OrderBlind:
    """A policy that is now and then asked again with its slots reordered, and must agree.

    Equal scores under a few shuffles would prove little: "always slot 0" scores 0 under most.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy = fresh(policy)
        self._rng = np.random.default_rng(0)
        self._calls = 0
        self.slots, self.n_slots = slot_settings(policy)
        self.deposit = deposit_of(policy)

    def __call__(self, obs: Observations) -> ArrayLike:
        due = self._calls % _CALLS_BETWEEN_TRIALS == 0
        self._calls += 1
        return self._tried(obs) if due else self._policy(obs)

    def _tried(self, obs: Observations) -> Floats:
        reordered = obs.copy()
        parts = split_observation(reordered)
        # Neighbours stay in the first slots, and the empty ones where they are.
        keys = np.where(parts.filled > 0, self._rng.random(parts.filled.shape), 1)
        order = keys.argsort(axis=-1, kind="stable")
        for part in parts[:SLOT_PARTS]:
            part[...] = np.take_along_axis(part, order, axis=-1)
        again = checked_output(obs.shape, fresh(self._policy)(reordered))
        weights = checked_output(obs.shape, self._policy(obs))
        by_mark = weights.reshape(*order.shape[:-1], -1, order.shape[-1])
        expected = np.take_along_axis(by_mark, order[..., None, :], axis=-1).reshape(weights.shape)
        change = probabilities(expected) - probabilities(again)
        if np.abs(change).max() > _FLOAT32_NOISE:
            raise HeedsSlotOrder
        return weights


class _OrderBlindCallback(OrderBlind, CallbackPolicy):
    """The same trials at the same steps, with the steps between them left to the kernel."""

    def __call__(self, obs: Any) -> Floats:
        return self._tried(obs)

    def __callback__(self) -> Callback:
        callback: Callback = self._policy.__callback__()  # type: ignore[attr-defined]
        return callback._replace(called_every=_CALLS_BETWEEN_TRIALS)


def _on_trial(policy: Policy) -> OrderBlind:
    return (_OrderBlindCallback if callback_of(policy) else OrderBlind)(policy)
