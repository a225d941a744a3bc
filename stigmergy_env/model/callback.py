"""Policies that can run inside the kernel, as the callbacks of `kernels/callbacks.py`."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from stigmergy_env.compiling import compile_callback
from stigmergy_env.model.actions import checked_output, n_actions
from stigmergy_env.model.kernels import Floats, Observations, callbacks
from stigmergy_env.model.observation import slots_in

_ROWS_AT_ONCE = 128  # keeps a network's layers in cache


class Callback(NamedTuple):
    code: Any  # a compiled callback; held, since its address is good only while it lives
    parameters: Floats
    marks: bool
    # Given observations on which the code failed, it raises an error that says why.
    explain: Callable[[Observations], None] | None = None
    called_every: int = 0  # `simulate` calls the policy itself at every so many steps; 0 is never

    def weights_for(self, obs: ArrayLike) -> Floats:
        obs = np.asarray(obs)
        width = n_actions(slots_in(obs.shape), self.marks)
        rows = np.array(obs, dtype=np.float32, order="C").reshape(-1, obs.shape[-1])
        weights = np.empty((len(rows), width))
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            some = slice(first, first + _ROWS_AT_ONCE)
            if not callbacks.ask(self.code.address, rows[some], self.parameters, weights[some]):
                self.fail(rows[some], weights[some])
        return weights.reshape(*obs.shape[:-1], width)

    def fail(self, obs: Observations, weights: Floats) -> NoReturn:
        """Raise the reason why these observations led to no usable weights."""
        if self.explain:
            self.explain(obs)
        checked_output(obs.shape, weights)
        raise ValueError("the policy failed, but not when asked again: keep randomness out of it")


class CallbackPolicy:
    """A policy that has a Callback, which `simulate` then runs in place of calling it."""

    def __callback__(self) -> Callback:
        raise NotImplementedError

    def __call__(self, obs: ArrayLike) -> Floats:
        return self.__callback__().weights_for(obs)


def callback_of(policy: object) -> Callback | None:
    """None if the policy has none, or is of a subclass that has its own way to answer a call."""
    if not isinstance(policy, CallbackPolicy):
        return None
    for kind in type(policy).__mro__:
        if "__callback__" in vars(kind):
            return policy.__callback__()
        if "__call__" in vars(kind):
            break
    return None


@cache
def shipped_callback(function: Callable[[Any], int]) -> Any:
    """The code of one of our own callbacks, compiled on first use and cached on disk."""
    return compile_callback(function, callbacks.SIGNATURE, cached=True)
