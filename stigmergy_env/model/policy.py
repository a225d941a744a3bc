"""What a policy is, and the settings that it may bring along."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

from numpy.typing import ArrayLike

from stigmergy_env.model.kernels import DEPOSITS, Observations
from stigmergy_env.model.pheromones import Pheromones, as_pheromones

Policy = Callable[[Observations], ArrayLike]
"""From observations (..., obs_size) to weights (..., n_slots), or (..., 3·n_slots) with marks."""


@runtime_checkable
class MemoryPolicy(Protocol):
    """A policy that keeps a state for each ant, and so runs ant by ant."""

    def initial_state(self, n: int, /) -> Any:
        """The state of n ants that have just left the nest."""

    def step(self, obs: Observations, state: Any, /) -> tuple[ArrayLike, Any]:
        """From observations (n, obs_size) to weights, as a Policy's, and the next state."""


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


def slot_settings(
    policy: object, slots: str | None = None, n_slots: int | None = None
) -> tuple[str, int | None]:
    """The given settings, and for None the policy's own, which a saved model has."""
    return (
        getattr(policy, "slots", "shuffled") if slots is None else slots,
        getattr(policy, "n_slots", None) if n_slots is None else n_slots,
    )


def deposit_of(policy: object) -> str | None:
    """The deposit that a policy was made for. Anything else under that name is not ours."""
    deposit = getattr(policy, "deposit", None)
    return deposit if isinstance(deposit, str) and deposit in DEPOSITS else None


def pheromones_for(
    policy: object, pheromones: Pheromones | None = None, noise: float | None = None
) -> Pheromones:
    """The given settings, or for None the paper's with the policy's deposit; then the noise."""
    rules, own = as_pheromones(pheromones), deposit_of(policy)
    if own is not None and pheromones is None:
        rules = replace(rules, deposit=own)
    elif own is not None and own != rules.deposit:
        warnings.warn(
            f"the policy was made for deposit={own!r} and runs under deposit={rules.deposit!r}, "
            f"as the given settings say: give deposit={own!r} there to score it as it was made",
            stacklevel=3,
        )
    return rules if noise is None else replace(rules, noise=noise)
