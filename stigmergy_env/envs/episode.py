"""What all environments agree on: the observation's space, the mask, and how an episode ends."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from stigmergy_env import limits
from stigmergy_env.checks import whole_number
from stigmergy_env.model.kernels import N_MARKS, Observations
from stigmergy_env.model.observation import (
    OBSERVATION_VERSION,
    observation_bounds,
    observation_size,
    slots_in,
)

SETTINGS_ATTRIBUTE = "stigmergy_settings"
SAMPLE_KEY = "stigmergy_sample"
SETTINGS_VERSION = 2  # the first had no "version" and no "deposit"


def ant_observation_space(n_slots: int, slots: str, deposit: str | None = None) -> spaces.Box:
    """One ant's Box. It notes the slot order and the deposit, for a model to be saved with."""
    space = spaces.Box(*observation_bounds(n_slots), dtype=np.float32)
    settings = {"observation": OBSERVATION_VERSION, "slots": slots, "deposit": deposit}
    setattr(space, SETTINGS_ATTRIBUTE, {"version": SETTINGS_VERSION, **settings})
    return space


def stacked_observation_space(rows: int, n_slots: int) -> spaces.Space[Observations]:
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


def action_masks(obs: Observations, marks: bool = False) -> NDArray[np.int8]:
    """The filled slots. With marks they come once for each: lay, skip and erase."""
    # They come first in an observation. Splitting all of it would cost a tenth of a small step.
    filled = obs[..., : slots_in(obs.shape)].astype(np.int8)
    return np.concatenate([filled] * N_MARKS, axis=-1) if marks else filled


def checked_max_cycles(max_cycles: int) -> int:
    return whole_number("max_cycles", max_cycles, 1, limits.MAX_STEPS)


def require_steps_left(steps: int, max_cycles: int) -> None:
    if steps >= max_cycles:
        raise RuntimeError(f"the episode ended after max_cycles={max_cycles} steps: call reset()")


def closing_info(deliveries: ArrayLike, efficiency: ArrayLike) -> dict[str, Any]:
    """What the last step adds to an info."""
    return {"deliveries": deliveries, "efficiency": efficiency}
