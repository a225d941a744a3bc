"""The scripted rules, which climb the gradient. `simulate` runs them compiled."""

import math
from dataclasses import dataclass, field, fields
from typing import ClassVar, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stigmergy_env.checks import one_of, real_number
from stigmergy_env.model.callback import Callback, CallbackPolicy, shipped_callback
from stigmergy_env.model.kernels import DEPOSITS, N_MARKS, Floats, callbacks
from stigmergy_env.model.kernels.arrays import ERASE, LAY
from stigmergy_env.model.observation import split_observation


@dataclass(frozen=True, repr=False)
class GradientPolicy(CallbackPolicy):
    """With probability ε any neighbour, otherwise one of the best."""

    epsilon: float
    deposit: str | None = field(default=None, kw_only=True, repr=False)
    _contrast: ClassVar[bool] = False  # whether best means by climbed − laid, not climbed alone

    def __post_init__(self) -> None:
        object.__setattr__(self, "epsilon", real_number("epsilon", self.epsilon, 0, 1))
        if self.deposit is not None:
            one_of("deposit", self.deposit, DEPOSITS)

    def __call__(self, obs: ArrayLike) -> Floats:
        parts = split_observation(obs)
        filled, best = parts.filled > 0, parts.best > 0
        if self._contrast:
            # This is climbed − laid, up to a shift and a positive factor that all slots share.
            share = parts.climbed_share[..., None].astype(np.float64)
            score = np.where(filled, share * parts.climbed - (1 - share) * parts.laid, -np.inf)
            best = score == score.max(axis=-1, keepdims=True)
        probabilities = _evenly(self.epsilon, filled)
        probabilities += _evenly(1 - self.epsilon, best)
        return probabilities

    def __callback__(self) -> Callback:
        return _callback(self, margin=math.inf)

    def __repr__(self) -> str:
        """Tables name a policy by this, so a deposit shows only if there is one."""
        names = [each.name for each in fields(self) if each.repr] + ["deposit"] * bool(self.deposit)
        settings = ", ".join(f"{name}={getattr(self, name)!r}" for name in names)
        return f"{type(self).__qualname__}({settings})"


class ContrastPolicy(GradientPolicy):
    _contrast = True


@dataclass(frozen=True, repr=False)
class ErasingPolicy(GradientPolicy):
    """It erases where `climbed_here` is at least the margin, unless the field is blank there."""

    margin: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "margin", real_number("margin", self.margin, -1, 1))

    def __call__(self, obs: ArrayLike) -> Floats:
        parts, moves = split_observation(obs), super().__call__(obs)
        blank = (parts.climbed_here == 0) & (parts.climbed_level == -1)
        mark = np.where((parts.climbed_here >= np.float64(self.margin)) & ~blank, ERASE, LAY)
        by_mark = [moves * (mark == each)[..., None] for each in range(N_MARKS)]
        return np.concatenate(by_mark, axis=-1)

    def __callback__(self) -> Callback:
        return _callback(self, self.margin)


def is_scripted(policy: object) -> TypeGuard[GradientPolicy]:
    """Whether it is one of these rules and does nothing else; a subclass may do otherwise."""
    calls = GradientPolicy.__call__, ErasingPolicy.__call__
    return isinstance(policy, GradientPolicy) and type(policy).__call__ in calls


def kernel_settings(policy: GradientPolicy) -> tuple[float, bool]:
    """How the policy moves: its ε, and whether it subtracts the laid field."""
    return policy.epsilon, policy._contrast


def _callback(policy: GradientPolicy, margin: float) -> Callback:
    """An ant never erases under an infinite margin, and so needs no marks."""
    parameters = np.array([*kernel_settings(policy), margin])
    return Callback(
        shipped_callback(callbacks.scripted_callback), parameters, math.isfinite(margin)
    )


def _evenly(probability: float, among: NDArray[np.bool_]) -> Floats:
    # A product with ones is several times faster than sum() along a short axis.
    shares: Floats = probability / (among @ np.ones(among.shape[-1]))[..., None] * among
    return shares
