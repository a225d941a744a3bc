"""Single ants inside the mean field, so that PPO can learn there too."""

import math
from dataclasses import replace

from numpy.typing import ArrayLike

from stigmergy_env.model import stepping
from stigmergy_env.model.batch import BatchState
from stigmergy_env.model.kernels import DENSITY, Floats, Observations
from stigmergy_env.model.scores import Reward
from stigmergy_env.model.swarm import Swarm, batch_of
from stigmergy_env.worlds.world import World


class Tracers(Swarm):
    """A few ants among infinitely many: they observe the mean field's pheromones and add nothing.

    The saturated deposit asks only where ants can be. So every policy that leaves each move some
    probability, as a softmax does, lays the same field as a random walk.
    """

    def __init__(self, world: World, n_agents: int, *, reward: Reward, n_slots: int) -> None:
        super().__init__(world, n_agents, reward=reward, n_slots=n_slots)
        mean_field = replace(
            batch_of(self).settings, n_agents=math.inf, representation=DENSITY, observed=False
        )
        self._others = BatchState([world], 1, mean_field)

    def reset(self, seed: int | None = None) -> Observations:
        self._others.reset(seed)
        return super().reset(seed)

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats]:
        _, rewards = super().step(actions)
        stepping.follow_gradient(self._others, epsilon=1.0, contrast=False, most=1)
        own, others = batch_of(self), self._others.state
        own.state.field[:], own.state.scale[:], own.knows_highest = (
            others.field,
            others.scale,
            False,
        )
        return stepping.observe_ants(own), rewards
