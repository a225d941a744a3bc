"""What a policy is, and the settings that it may bring along."""

import pkgutil
import sys
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import Any, Protocol, cast, runtime_checkable

from numpy.typing import ArrayLike

from stigmergy_env.checks import warn
from stigmergy_env.model.kernels import DEPOSITS, Observations
from stigmergy_env.model.pheromones import Deposit, Pheromones, PheromonesLike, as_pheromones
from stigmergy_env.model.slots import SlotOrder

Policy = Callable[[Observations], ArrayLike]
"""From observations (..., obs_size) to weights (..., n_slots), or (..., 3·n_slots) with marks."""


@runtime_checkable
class MemoryPolicy(Protocol):
    """A policy that keeps a state for each ant.

    `simulate` runs it ant by ant, so it has no mean field. Any object with these methods is one.
    """

    def initial_state(self, n: int, /) -> Any:
        """Make the state of ants that have just left the nest.

        Args:
            n: The number of ants.

        Returns:
            Anything that `step` takes, such as an array with a row for each ant.
        """

    def step(self, obs: Observations, state: Any, /) -> tuple[ArrayLike, Any]:
        """Answer one step's observations. Row i is the same ant at every step.

        Args:
            obs: float32, (n, obs_size).
            state: From `initial_state`, or from the last step.

        Returns:
            Probabilities of shape (n, n_slots), or (n, 3·n_slots) with marks, and the next state.
        """


def require_callable(policy: object) -> Policy:
    if isinstance(policy, MemoryPolicy) and not callable(policy):
        raise TypeError(
            f"policy={policy!r} has memory: give it to simulate, or keep its state in your own loop"
        )
    if isinstance(policy, str | PathLike):
        raise TypeError(
            f"policy={policy!r} is not a policy but a name: give "
            f"stigmergy_baselines.load_policy({str(policy)!r})"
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


def call_policy(policy: Policy, obs: Observations) -> ArrayLike:
    """`policy(obs)`. A torch module that takes arrays is a policy; any other gets a hint."""
    try:
        return policy(obs)
    except Exception as error:  # a module that wants tensors may raise anything
        if (torch := sys.modules.get("torch")) and isinstance(policy, torch.nn.Module):
            raise TypeError(
                f"the torch module {type(policy).__name__} cannot take NumPy observations "
                f"({error}): make a policy of it with "
                "stigmergy_baselines.nn.from_torch(module, envs)"
            ) from error
        raise


def slot_settings(
    policy: object, slots: SlotOrder | None = None, n_slots: int | None = None
) -> tuple[SlotOrder, int | None]:
    """The given settings, and for None the policy's own, which a saved model has."""
    return (
        cast(SlotOrder, getattr(policy, "slots", "shuffled")) if slots is None else slots,
        getattr(policy, "n_slots", None) if n_slots is None else n_slots,
    )


def deposit_of(policy: object) -> Deposit | None:
    """The deposit that a policy was made for. Anything else under that name is not ours."""
    deposit = getattr(policy, "deposit", None)
    return deposit if isinstance(deposit, str) and deposit in DEPOSITS else None


def pheromones_for(
    policy: object, pheromones: PheromonesLike | None = None, noise: float | None = None
) -> Pheromones:
    """The given settings, or for None the paper's with the policy's deposit; then the noise."""
    rules, own = as_pheromones(pheromones), deposit_of(policy)
    if own is not None and pheromones is None:
        rules = replace(rules, deposit=own)
    elif own is not None and own != rules.deposit:
        warn(
            f"the policy was made for deposit={own!r} and runs under deposit={rules.deposit!r}, "
            f"as the given settings say: give deposit={own!r} there to score it as it was made"
        )
    return rules if noise is None else replace(rules, noise=noise)


def warn_if_deposit_is_lost(policy: object, name: str = "the policy") -> None:
    """For a policy that gives marks, and was given no pheromones. `deposit = None` is a choice."""
    if not hasattr(policy, "deposit"):
        warn(
            f"{name} gives marks but has no attribute `deposit`, so it runs under the paper's "
            "deposit, 'saturated'. A wrapper loses the deposit of the policy inside it: set "
            "wrapper.deposit = policy.deposit, or give pheromones=Pheromones(deposit=...)"
        )


def __getattr__(name: str) -> object:
    """Pickles of version 0.1 look for these two here."""
    if home := {"GradientPolicy": "gradient", "sample_actions": "actions"}.get(name):
        return pkgutil.resolve_name(f"stigmergy_env.model.{home}:{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
