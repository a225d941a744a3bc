"""The scripted policies. Each sees only the observation, and `simulate` runs each compiled.

Each takes the keyword `deposit`, the one that it is to be run under; by default it has none.
"""

from dataclasses import dataclass, field

from stigmergy_env.model.gradient import ContrastPolicy, ErasingPolicy, GradientPolicy, is_scripted


@dataclass(frozen=True, repr=False)
class EpsilonGreedy(GradientPolicy):
    """The paper's policy: with probability ε any neighbour, else a best by the climbed field."""

    epsilon: float = 0.5


@dataclass(frozen=True, repr=False)
class Contrast(ContrastPolicy):
    """ε-greedy on climbed − laid pheromone, so that ants shun their own trail."""

    epsilon: float = 0.1


@dataclass(frozen=True, repr=False)
class RandomWalk(GradientPolicy):
    """Any neighbour, whatever the pheromones say."""

    epsilon: float = field(default=1.0, init=False, repr=False)


@dataclass(frozen=True, repr=False)
class Eraser(ErasingPolicy):
    """ε-greedy that erases the climbed field where it stands on a false peak, and else lays.

    The true peak is the goal, on which no ant that climbs towards it ever stands. So any vertex
    with `climbed_here` ≥ margin is a false one, unless the field is blank there. Under noise, a
    margin above 0 spares vertices that only seem to be peaks.
    """

    epsilon: float = 0.01
    margin: float = 0.0


def slowness(policy: object) -> int:
    """Roughly its cost over a scripted policy's, for ordering jobs and showing progress."""
    return 1 if is_scripted(policy) else 20
