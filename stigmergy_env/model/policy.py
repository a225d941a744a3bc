"""What a policy is, how its output is checked, and how actions are drawn from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, TypeGuard, TypeVar, overload, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stigmergy_env.checks import real_number
from stigmergy_env.model import kernels
from stigmergy_env.model.kernels import Floats, Senses
from stigmergy_env.model.observation import slots_in, split_observation

_Agent = TypeVar("_Agent")
_LARGEST_WEIGHT = 1e300  # so that the sum of a row is finite

Policy = Callable[[Senses], ArrayLike]
"""From observations (..., obs_size) to move probabilities (..., n_slots)."""


@runtime_checkable
class MemoryPolicy(Protocol):
    """A policy that keeps a state for each ant, and so runs ant by ant."""

    def initial_state(self, n: int, /) -> Any:
        """The state of n ants that have just left the nest."""

    def step(self, obs: Senses, state: Any, /) -> tuple[ArrayLike, Any]:
        """From observations (n, obs_size) to move probabilities (n, n_slots) and the next state."""


@dataclass(frozen=True)
class GradientPolicy:
    """With probability ε any neighbour, otherwise one of the best. `simulate` compiles these."""

    epsilon: float
    _contrast: ClassVar[bool] = False  # whether best means by climbed − laid, not climbed alone

    def __post_init__(self) -> None:
        object.__setattr__(self, "epsilon", real_number("epsilon", self.epsilon, 0, 1))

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


def _evenly(probability: float, among: NDArray[np.bool_]) -> Floats:
    # A product with ones is several times faster than sum() along a short axis.
    shares: Floats = probability / (among @ np.ones(among.shape[-1]))[..., None] * among
    return shares


def is_compiled(policy: object) -> TypeGuard[GradientPolicy]:
    """Whether the fused kernel does just what this policy does; a subclass may do otherwise."""
    return isinstance(policy, GradientPolicy) and type(policy).__call__ is GradientPolicy.__call__


def slowness(policy: object) -> int:
    """Roughly its cost over a compiled policy's, for ordering jobs and showing progress."""
    return 1 if is_compiled(policy) else 20


def kernel_settings(policy: GradientPolicy) -> tuple[float, bool]:
    """All that the fused kernel needs to know: ε, and whether to subtract the laid field."""
    return policy.epsilon, policy._contrast


def slot_settings(
    policy: object, slots: str | None = None, n_slots: int | None = None
) -> tuple[str, int | None]:
    """The given settings, and for None the policy's own, which a saved model has."""
    return (
        getattr(policy, "slots", "shuffled") if slots is None else slots,
        getattr(policy, "n_slots", None) if n_slots is None else n_slots,
    )


def checked_weights(name: str, weights: object, shape: tuple[int, ...]) -> Floats:
    """Move weights as a float64 array of the given shape, finite and not negative."""
    try:
        array = np.asarray(weights).astype(np.float64, order="C", casting="same_kind", copy=False)
    except (TypeError, ValueError, RuntimeError) as error:
        raise ValueError(
            f"{name} is not an array of numbers ({error}): give one of shape {shape}"
        ) from None
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}: give {shape}, a weight for each slot")
    if array.size and not (array.min() >= 0 and array.max() <= _LARGEST_WEIGHT):
        bad = array[~((array >= 0) & (array <= _LARGEST_WEIGHT))][0]
        raise ValueError(
            f"{name} holds {'NaN' if np.isnan(bad) else bad}: give finite, non-negative "
            "probabilities, not logits"
        )
    return array


def checked_output(obs_shape: tuple[int, ...], output: object) -> Floats:
    """What a policy returned for observations of this shape, as checked weights."""
    return checked_weights("the policy's output", output, (*obs_shape[:-1], slots_in(obs_shape)))


def require_callable(policy: object) -> Policy:
    if isinstance(policy, MemoryPolicy) and not callable(policy):
        raise TypeError(
            f"policy={policy!r} has memory: give it to simulate, or keep its state in your own loop"
        )
    if isinstance(policy, type) or not callable(policy):
        raise TypeError(
            f"policy={policy!r} is not a policy: give a function from observations to move "
            "probabilities, or an instance such as EpsilonGreedy(0.5)"
        )
    return policy


def require_policy(policy: object) -> Policy | MemoryPolicy:
    """Either kind of policy. A class has the methods too, but is none."""
    if isinstance(policy, MemoryPolicy) and not isinstance(policy, type):
        return policy
    return require_callable(policy)


def pick_slots(weights: Floats, units: Floats) -> NDArray[np.int64]:
    """One slot from each row of checked weights, given one uniform number a row."""
    slots = np.empty(units.shape, dtype=np.int64)
    width = weights.shape[-1]
    kernels.pick_slots(weights.reshape(-1, width), units.ravel(), np.empty(width), slots.ravel())
    return slots


@overload
def sample_actions(
    policy: Policy, obs: Mapping[_Agent, Senses], rng: np.random.Generator
) -> dict[_Agent, int]: ...
@overload
def sample_actions(policy: Policy, obs: Senses, rng: np.random.Generator) -> NDArray[np.int64]: ...
def sample_actions(
    policy: Policy, obs: Mapping[_Agent, Senses] | Senses, rng: np.random.Generator
) -> dict[_Agent, int] | NDArray[np.int64]:
    """Draw an action for each observation, from one call of the policy.

    `obs` is an array (..., obs_size), which gives actions (...), or `parallel_env`'s dict, which
    gives a dict.
    """
    require_callable(policy)
    if not isinstance(rng, np.random.Generator):
        raise TypeError(f"rng={rng!r} is not a Generator: give numpy.random.default_rng(seed)")
    if isinstance(obs, Mapping):
        slots = sample_actions(policy, np.array(list(obs.values())), rng).tolist() if obs else []
        return dict(zip(obs, slots, strict=True))
    obs = np.asarray(obs)
    return pick_slots(checked_output(obs.shape, policy(obs)), rng.random(obs.shape[:-1]))
