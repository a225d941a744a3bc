"""The layout of an observation. The values come from `kernels/observations.py`."""

import numpy as np
from numpy.typing import ArrayLike

from stigmergy_env.model.kernels.arrays import SINGLE_PARTS, SLOT_PARTS, Observations
from stigmergy_env.model.kernels.arrays import Observation as Observation

OBSERVATION_VERSION = 0


def split_observation(obs: ArrayLike) -> Observation:
    """Name the parts of observations.

    Args:
        obs: An array of shape (..., obs_size), for any `n_slots`.

    Returns:
        An `Observation` of views into `obs`.

    Example:
        >>> import stigmergy_env as se
        >>> ants = se.split_observation(se.Swarm("lattice", n_agents=3).reset(seed=0)[0])
        >>> ants.filled.shape, ants.carrying.tolist()
        ((3, 6), [0.0, 0.0, 0.0])
    """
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


def observation_bounds(n_slots: int) -> tuple[Observations, Observations]:
    """The lowest and highest value of each entry, whatever the pheromone settings."""
    low = np.zeros(observation_size(n_slots), dtype=np.float32)
    parts = split_observation(low)
    for signed in (parts.climbed_level, parts.climbed_here, parts.laid_level, parts.laid_here):
        signed[...] = -1
    return low, np.ones_like(low)
