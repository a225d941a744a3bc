"""The layout of what an ant senses. The values come from `kernels/senses.py`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stigmergy_env.model.kernels.arrays import SINGLE_PARTS, SLOT_PARTS, Senses

OBSERVATION_VERSION = 0


class Observation(NamedTuple):
    """The parts of an observation in their order, as views. An empty slot is 0 in every part.

    An ant *climbs* the field that leads to its goal and *lays* the other. For either, `low` and
    `high` are its extremes over the neighbours.
    """

    # One value a slot, in shape (..., n_slots):
    filled: Senses  # 1 where the slot holds a neighbour: the action mask
    climbed: Senses  # (neighbour − low) / (high − low); 0 if all are equal
    laid: Senses
    best: Senses  # 1 where the climbed field equals high exactly
    # One value an ant:
    carrying: Senses  # 1 with food, 0 while searching
    climbed_level: Senses  # log10(high) / 10, clipped to [−1, 1]
    climbed_spread: Senses  # (high − low) / high; 0 if high is 0
    climbed_here: Senses  # (own vertex − high) / the larger of the two, in [−1, 1]; 0 if both are 0
    laid_level: Senses
    laid_spread: Senses
    laid_here: Senses
    climbed_share: Senses  # climbed high − low, over the sum of both fields'; ½ if both are flat


def split_observation(obs: ArrayLike) -> Observation:
    """Name the parts of observations of shape (..., obs_size), for any `n_slots`."""
    obs = np.asarray(obs)
    width = slots_in(obs.shape)
    per_slot = (obs[..., part * width : (part + 1) * width] for part in range(SLOT_PARTS))
    single = (obs[..., SLOT_PARTS * width + part] for part in range(SINGLE_PARTS))
    return Observation(*per_slot, *single)


def observation_size(n_slots: int) -> int:
    return SLOT_PARTS * n_slots + SINGLE_PARTS


def slots_in(shape: tuple[int, ...]) -> int:
    """The `n_slots` of observations of this shape."""
    n_slots, rest = divmod(shape[-1] - SINGLE_PARTS, SLOT_PARTS) if shape else (0, 0)
    if n_slots < 1 or rest:
        raise ValueError(
            f"obs has shape {shape}: give observations as an environment returns them, with a "
            f"last axis of {SLOT_PARTS}·n_slots + {SINGLE_PARTS}"
        )
    return n_slots


def observation_bounds(n_slots: int) -> tuple[Senses, Senses]:
    """The lowest and highest value of each entry, whatever the pheromone settings."""
    low = np.zeros(observation_size(n_slots), dtype=np.float32)
    parts = split_observation(low)
    for signed in (parts.climbed_level, parts.climbed_here, parts.laid_level, parts.laid_here):
        signed[...] = -1
    return low, np.ones_like(low)
