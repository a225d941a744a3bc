"""Single ants inside the mean field, so that PPO can learn there too."""

import math

import numpy as np
from numpy.typing import ArrayLike

from stigmergy_env.model.colonies import Colonies
from stigmergy_env.model.kernels import DENSITY, Floats, Observations
from stigmergy_env.model.swarm import Swarm
from stigmergy_env.worlds.world import World


class Tracers(Swarm):
    """A few ants among infinitely many: they sense the mean field's pheromones and add nothing.

    The saturated deposit asks only where ants can be. So every policy that leaves each move some
    chance, as a softmax does, lays the same field as a random walk.
    """

    def __init__(self, world: World, n_agents: int, *, reward: str, n_slots: int) -> None:
        super().__init__(world, n_agents, reward=reward, n_slots=n_slots)
        self._others = Colonies(
            world,
            n_agents=math.inf,
            n_runs=1,
            route=DENSITY,
            pheromones=self.pheromones,
            slots="fixed",
            n_slots=None,
            observed=False,
        )

    def reset(self, seed: int | None = None) -> Observations:
        self._others.reset(seed)
        return super().reset(seed)

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats]:
        _, rewards = super().step(actions)
        self._others.follow_gradient(
            epsilon=1.0, contrast=False, delivered=np.empty((1, self.steps)), most=1
        )
        self._colonies.adopt_field(self._others)
        return self._colonies.observe_ants(), rewards
