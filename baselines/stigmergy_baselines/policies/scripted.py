"""The scripted policies. Each sees only the observation, and `simulate` runs each compiled."""

from dataclasses import dataclass, field
from typing import ClassVar

from stigmergy_env.toolkit import GradientPolicy


@dataclass(frozen=True)
class EpsilonGreedy(GradientPolicy):
    """The paper's policy: with probability ε any neighbour, else a best by the climbed field."""

    epsilon: float = 0.5


@dataclass(frozen=True)
class Contrast(GradientPolicy):
    """ε-greedy on climbed − laid pheromone, so that ants shun their own trail."""

    epsilon: float = 0.1
    _contrast: ClassVar[bool] = True


@dataclass(frozen=True)
class RandomWalk(GradientPolicy):
    """Any neighbour, whatever the pheromones say."""

    epsilon: float = field(default=1.0, init=False, repr=False)
