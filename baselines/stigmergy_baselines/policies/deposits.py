"""Giving any policy a deposit, without changing how it runs."""

import copy
import warnings
from typing import Any

from numpy.typing import ArrayLike

from stigmergy_baselines.policies.neighbour_network import NetworkPolicy
from stigmergy_env import CompiledPolicy, MemoryPolicy, Policy
from stigmergy_env.model.callback import Callback, CallbackPolicy, callback_of
from stigmergy_env.model.gradient import is_scripted
from stigmergy_env.model.kernels import Observations
from stigmergy_env.model.pheromones import Deposit
from stigmergy_env.model.policy import deposit_of, slot_settings


def with_deposit(policy: Policy | MemoryPolicy, deposit: Deposit) -> Policy | MemoryPolicy:
    """A policy that acts as this one and has that deposit. The given one stays as it is."""
    if isinstance(policy, _Labelled):
        policy = policy.policy
    if deposit_of(policy) == deposit:
        return policy
    if isinstance(policy, MemoryPolicy):
        return _LabelledWithMemory(policy, deposit)
    if is_scripted(policy):
        changed = copy.copy(policy)
        vars(changed)["deposit"] = deposit  # it is frozen, and a subclass may take other arguments
        return changed
    if isinstance(policy, CompiledPolicy) and type(policy) in (CompiledPolicy, NetworkPolicy):
        return compiled_with_deposit(policy, deposit)
    return (_LabelledCallback if callback_of(policy) else _LabelledFunction)(policy, deposit)


def compiled_with_deposit(policy: CompiledPolicy, deposit: Deposit) -> CompiledPolicy:
    """`with_deposit` for a policy whose parameters must stay at hand."""
    if isinstance(policy, NetworkPolicy):
        return NetworkPolicy(policy.parameters, deposit)
    return CompiledPolicy(policy.function, policy.parameters, policy.marks, deposit)


def overruled(name: str, policy: Policy | MemoryPolicy, deposit: Deposit) -> Policy | MemoryPolicy:
    """`with_deposit`, with a warning if the policy was made for another."""
    if (own := deposit_of(policy)) not in (None, deposit):
        warnings.warn(
            f"policy {name!r} was made for the deposit {own!r} and runs under {deposit!r}, as "
            f"asked: leave {deposit!r} out to score it as it was made",
            stacklevel=3,
        )
    return with_deposit(policy, deposit)


class _Labelled:
    def __init__(self, policy: Any, deposit: Deposit) -> None:
        self.policy, self.deposit = policy, deposit
        self.slots, self.n_slots = slot_settings(policy)
        # Hashes and workers tell by this which installed package a policy comes from.
        self.__module__ = getattr(policy, "__module__", __name__)

    def __repr__(self) -> str:
        return f"{self.policy!r}@{self.deposit}"


class _LabelledFunction(_Labelled):
    def __call__(self, obs: Any) -> Any:
        return self.policy(obs)


class _LabelledCallback(_LabelledFunction, CallbackPolicy):
    __qualname__ = "_LabelledProgram"  # as stored hashes and pickles have it

    def __callback__(self) -> Callback:
        callback: Callback = self.policy.__callback__()
        return callback


_LabelledProgram = _LabelledCallback


class _LabelledWithMemory(_Labelled):
    def initial_state(self, n: int, /) -> Any:
        return self.policy.initial_state(n)

    def step(self, obs: Observations, state: Any, /) -> tuple[ArrayLike, Any]:
        answer: tuple[ArrayLike, Any] = self.policy.step(obs, state)
        return answer
