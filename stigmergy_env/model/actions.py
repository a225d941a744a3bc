"""Actions and the weights that policies give them: their checks, and drawing one by the other.

With marks, action = mark·n_slots + slot.
"""

from collections.abc import Collection, Mapping
from typing import TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stigmergy_env.checks import whole_number
from stigmergy_env.model.kernels import N_MARKS, Floats, Observations
from stigmergy_env.model.kernels import rng as random_numbers
from stigmergy_env.model.kernels.arrays import LARGEST_WEIGHT
from stigmergy_env.model.observation import slots_in
from stigmergy_env.model.policy import Policy, call_policy, require_callable

_Agent = TypeVar("_Agent")
NEEDS_MARKS = "to skip or erase, make the environment with marks=True"


def checked_marks(marks: object) -> bool:
    if not isinstance(marks, bool | np.bool_):
        raise ValueError(f"marks={marks!r} is not allowed: give True or False")
    return bool(marks)


def n_actions(n_slots: int, marks: bool) -> int:
    return N_MARKS * n_slots if marks else n_slots


def checked_action(name: str, action: object, n_slots: int, marks: bool) -> int:
    """One ant's action as an int. Trainers pass arrays and tensors of one element too."""
    if hasattr(action, "__array__") and np.asarray(action).size == 1:
        action = np.asarray(action).item()
    try:
        return whole_number(name, action, 0, n_actions(n_slots, marks) - 1)
    except ValueError as error:
        raise ValueError(f"{error}{_hint_if_marked(action, n_slots)}") from None


def checked_actions(
    actions: ArrayLike, shape: tuple[int, ...], n_slots: int, marks: bool = False
) -> NDArray[np.int64]:
    """Actions as an int64 array of the given shape, each a whole number in range."""
    count = n_actions(n_slots, marks)
    remedy = f"give each ant a whole number from 0 to {count - 1}"
    try:
        array = np.asarray(actions)
    except ValueError:
        raise ValueError(f"actions is ragged: {remedy}, in shape {shape}") from None
    if array.shape != shape:
        raise ValueError(f"actions has shape {array.shape}: {remedy}, in shape {shape}")
    kind = array.dtype.kind
    if kind not in "iuf":
        raise ValueError(f"actions holds {array.dtype} values such as {array.flat[0]!r}: {remedy}")
    if array.dtype == np.int64:  # seen as unsigned, a negative is too high: one pass finds both
        is_valid = array.view(np.uint64).max() < count
    else:
        is_valid = (
            array.min() >= 0 and array.max() < count and not (kind == "f" and (array % 1).any())
        )
    if not is_valid:
        where = tuple(np.argwhere(~np.isin(array, np.arange(count)))[0].tolist())
        raise ValueError(
            f"actions{list(where)}={array[where]} is not {'an action' if marks else 'a slot'}: "
            f"{remedy}{_hint_if_marked(array[where], n_slots)}"
        )
    return array.astype(np.int64, order="C")


def _hint_if_marked(action: object, n_slots: int) -> str:
    is_number = isinstance(action, int | float | np.number)
    return f"; {NEEDS_MARKS}" if is_number and action in range(n_slots, N_MARKS * n_slots) else ""


def checked_weights(
    name: str, weights: object, rows: tuple[int, ...], widths: Collection[int]
) -> Floats:
    """Weights as a float64 array of shape (*rows, one of the widths), finite and not negative."""
    shapes = [(*rows, width) for width in widths]
    try:
        array = np.asarray(weights).astype(np.float64, order="C", casting="same_kind", copy=False)
    except (TypeError, ValueError, RuntimeError) as error:
        raise ValueError(
            f"{name} is not an array of numbers ({error}): give one of shape {shapes[0]}"
        ) from None
    if array.shape not in shapes:
        marked = (*rows, N_MARKS * min(widths))
        raise ValueError(
            f"{name} has shape {array.shape}: give {shapes[0]}, a weight for each slot"
            + (f", or {marked} with marks" if marked in shapes else "")
            + (f"; {NEEDS_MARKS}" if array.shape == marked else "")
        )
    if array.size and not (array.min() >= 0 and array.max() <= LARGEST_WEIGHT):
        bad = array[~((array >= 0) & (array <= LARGEST_WEIGHT))][0]
        raise ValueError(
            f"{name} holds {'NaN' if np.isnan(bad) else bad}: give finite, non-negative "
            "probabilities, not logits"
        )
    return array


def checked_output(obs_shape: tuple[int, ...], output: object) -> Floats:
    """What a policy returned for observations of this shape, as checked weights."""
    n_slots = slots_in(obs_shape)
    widths = n_slots, N_MARKS * n_slots
    return checked_weights("the policy's output", output, obs_shape[:-1], widths)


def pick_actions(weights: Floats, n_slots: int, units: Floats) -> NDArray[np.int64]:
    """One action from each row of checked weights, given one uniform number a row."""
    actions, width = np.empty(units.shape, dtype=np.int64), weights.shape[-1]
    rows, cumulative = weights.reshape(-1, width), np.empty(width)
    random_numbers.pick_actions(rows, n_slots, units.ravel(), cumulative, actions.ravel())
    return actions


@overload
def sample_actions(
    policy: Policy, obs: Mapping[_Agent, Observations], rng: np.random.Generator
) -> dict[_Agent, int]: ...
@overload
def sample_actions(
    policy: Policy, obs: Observations, rng: np.random.Generator
) -> NDArray[np.int64]: ...
def sample_actions(
    policy: Policy, obs: Mapping[_Agent, Observations] | Observations, rng: np.random.Generator
) -> dict[_Agent, int] | NDArray[np.int64]:
    """Draw an action for each observation, from one call of the policy.

    Args:
        policy: A function from observations to probabilities. One that gives marks needs an
            environment with `marks=True`.
        obs: An array of shape (..., obs_size), or the dict of `parallel_env`.
        rng: The source of the draws.

    Returns:
        For an array, int64 actions of shape (...). For a dict, a dict from each agent to an int.

    Example:
        >>> import numpy as np
        >>> import stigmergy_env as se
        >>> from stigmergy_baselines import EpsilonGreedy
        >>> obs = se.Swarm("lattice", n_agents=5, n_envs=2).reset(seed=0)
        >>> se.sample_actions(EpsilonGreedy(0.5), obs, np.random.default_rng(0)).shape
        (2, 5)
    """
    require_callable(policy)
    if not isinstance(rng, np.random.Generator):
        raise TypeError(f"rng={rng!r} is not a Generator: give numpy.random.default_rng(seed)")
    if isinstance(obs, Mapping):
        drawn = sample_actions(policy, np.array(list(obs.values())), rng).tolist() if obs else []
        return dict(zip(obs, drawn, strict=True))
    obs = np.asarray(obs)
    weights = checked_output(obs.shape, call_policy(policy, obs))
    return pick_actions(weights, slots_in(obs.shape), rng.random(obs.shape[:-1]))
