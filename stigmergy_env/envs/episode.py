"""What all environments agree on: the observation's space, the mask, and how an episode ends."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from stigmergy_env import limits
from stigmergy_env.checks import whole_number
from stigmergy_env.model.kernels import Senses
from stigmergy_env.model.observation import (
    OBSERVATION_VERSION,
    observation_bounds,
    observation_size,
    split_observation,
)

SETTINGS_ATTRIBUTE = "stigmergy_settings"


def ant_observation_space(n_slots: int, slots: str) -> spaces.Box:
    """One ant's Box. It notes the slot order, so a model that is saved with it keeps that too."""
    space = spaces.Box(*observation_bounds(n_slots), dtype=np.float32)
    setattr(space, SETTINGS_ATTRIBUTE, {"observation": OBSERVATION_VERSION, "slots": slots})
    return space


def stacked_observation_space(rows: int, n_slots: int) -> spaces.Space[Senses]:
    """The Box of that many observations, one above the other."""
    # A Box keeps two float32 bounds and two masks, and copies the bounds that it is given.
    limits.require_memory(
        18 * rows * observation_size(n_slots),
        f"the space of {rows:,} observations with {n_slots:,} slots",
        "ask for fewer ants, vertices or slots",
    )
    low, high = (np.tile(bound, (rows, 1)) for bound in observation_bounds(n_slots))
    space: spaces.Space[Any] = spaces.Box(low, high, dtype=np.float32)
    return space


def action_masks(obs: Senses) -> NDArray[np.int8]:
    return split_observation(obs).filled.astype(np.int8)


def checked_max_cycles(max_cycles: int) -> int:
    return whole_number("max_cycles", max_cycles, 1, limits.MAX_STEPS)


def require_steps_left(steps: int, max_cycles: int) -> None:
    if steps >= max_cycles:
        raise RuntimeError(f"the episode ended after max_cycles={max_cycles} steps: call reset()")


def closing_info(deliveries: ArrayLike, efficiency: ArrayLike) -> dict[str, Any]:
    """What the last step adds to an info."""
    return {"deliveries": deliveries, "efficiency": efficiency}
