"""The global state that the PettingZoo environments give a centralised critic."""

import numpy as np
from gymnasium import spaces

from stigmergy_env.model.kernels import Observations
from stigmergy_env.model.pheromones import Pheromones, field_ceiling
from stigmergy_env.model.swarm import Swarm
from stigmergy_env.worlds.world import World, ends_of, hops_from

N_BANDS = 16


def state_space(pheromones: Pheromones, n_places: int) -> spaces.Box:
    """Both fields and both densities, at so many vertices or bands."""
    ceiling = field_ceiling(pheromones) * 1.001  # room for rounding
    high = np.repeat([ceiling, 1.0], 2 * n_places).astype(np.float32)
    return spaces.Box(np.zeros_like(high), high, dtype=np.float32)


def state_by_vertex(swarm: Swarm) -> Observations:
    return np.concatenate([swarm.field, swarm.density], axis=None, dtype=np.float32)


class Bands:
    """A world cut into N_BANDS bands from the nest to the food.

    Drawn worlds differ in size, and vertex 7 of one has nothing to do with vertex 7 of the next.
    A band means the same in all of them.
    """

    def __init__(self, world: World) -> None:
        from_nest, from_food = (hops_from(world, end) for end in ends_of(world))
        self._band = np.minimum(N_BANDS * from_nest // (from_nest + from_food), N_BANDS - 1)
        self._sizes = np.bincount(self._band, minlength=N_BANDS).clip(min=1)

    def state(self, swarm: Swarm) -> Observations:
        """Each field's mean over a band, and each layer's share of the ants in it."""
        layers = [*swarm.field[0], *swarm.density[0]]
        sums = np.array([np.bincount(self._band, layer, N_BANDS) for layer in layers])
        return np.concatenate([sums[:2] / self._sizes, sums[2:]], axis=None, dtype=np.float32)
