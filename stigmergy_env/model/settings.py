"""settings_for: the arguments of an environment that suits a policy."""

import copy
from typing import Any, TypedDict

import numpy as np

from stigmergy_env.model.callback import callback_of
from stigmergy_env.model.gradient import is_scripted
from stigmergy_env.model.observation import observation_size, split_observation
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.model.policy import (
    MemoryPolicy,
    Policy,
    pheromones_for,
    require_policy,
    slot_settings,
    warn_if_deposit_is_lost,
)
from stigmergy_env.model.slots import SlotOrder

_SLOTS_OF_LATTICE = 6


class PolicySettings(TypedDict):
    pheromones: Pheromones
    marks: bool
    slots: SlotOrder
    n_slots: int | None


def settings_for(policy: Policy | MemoryPolicy, *, noise: float = 0.0) -> PolicySettings:
    """The settings that a policy was made for, as keyword arguments for any environment.

    They are those that `simulate` uses when it is given none.

    Args:
        policy: Any policy. Its attributes `deposit`, `marks`, `slots` and `n_slots` count. Without
            `marks`, a copy of it is asked about one observation.
        noise: The σ of the readings, which goes into `pheromones`. A policy brings none.

    Returns:
        A dict of `pheromones`, `marks`, `slots` and `n_slots`.

    Example:
        >>> import stigmergy_env as se
        >>> from stigmergy_baselines import Eraser
        >>> env = se.parallel_env("lattice", **se.settings_for(Eraser(deposit="top-up")))
        >>> env.swarm.pheromones.deposit, env.swarm.marks
        ('top-up', True)
    """
    slots, n_slots = slot_settings(require_policy(policy))
    marks = gives_marks(policy)
    if marks:
        warn_if_deposit_is_lost(policy)
    return {
        "pheromones": pheromones_for(policy, noise=noise),
        "marks": marks is not False,  # an environment with marks serves either kind of policy
        "slots": slots,
        "n_slots": n_slots,
    }


def gives_marks(policy: Any) -> bool | None:
    """None if it cannot be told, as for a network that needs a number of slots and names none."""
    if isinstance(marks := getattr(policy, "marks", None), bool):
        return marks
    if not is_scripted(policy) and (callback := callback_of(policy)):
        return callback.marks
    n_slots = slot_settings(policy)[1] or _SLOTS_OF_LATTICE
    obs = np.zeros((1, observation_size(n_slots)), dtype=np.float32)
    ant = split_observation(obs)  # at the start of an episode, when both fields are blank
    ant.filled[:], ant.best[:], ant.climbed_share[:] = 1, 1, 0.5
    ant.climbed_level[:] = ant.laid_level[:] = -1
    try:
        policy = copy.deepcopy(policy)
        if isinstance(policy, MemoryPolicy):
            return bool(np.shape(policy.step(obs, policy.initial_state(1))[0])[-1] > n_slots)
        return bool(np.shape(policy(obs))[-1] > n_slots)
    except Exception:  # a real fault shows again as soon as the policy is used
        return None
