"""The scripted policies. Each sees only the observation, and `simulate` runs each compiled."""

from dataclasses import dataclass, field

from stigmergy_env.model.gradient import ContrastPolicy, ErasingPolicy, GradientPolicy, is_scripted


@dataclass(frozen=True, repr=False)
class EpsilonGreedy(GradientPolicy):
    """The paper's policy: with probability ε any neighbour, else a best by the climbed field.

    Called on observations (..., obs_size), it returns float64 probabilities (..., n_slots).

    Args:
        epsilon: The probability of a step to any neighbour, from 0 to 1.
        deposit: Keyword only. The deposit that it is to be run under; None leaves that open.

    Example:
        >>> import stigmergy_baselines as sb
        >>> import stigmergy_env as se
        >>> obs = se.Swarm("lattice", n_agents=3, n_slots=8).reset(seed=0)
        >>> sb.EpsilonGreedy(0.1)(obs).shape
        (1, 3, 8)
    """

    epsilon: float = 0.5


@dataclass(frozen=True, repr=False)
class Contrast(ContrastPolicy):
    """ε-greedy on climbed − laid pheromone, so that ants shun their own trail.

    Called on observations (..., obs_size), it returns float64 probabilities (..., n_slots).

    Args:
        epsilon: The probability of a step to any neighbour, from 0 to 1.
        deposit: Keyword only. The deposit that it is to be run under; None leaves that open.

    Example:
        >>> import stigmergy_baselines as sb
        >>> import stigmergy_env as se
        >>> obs = se.Swarm("lattice", n_agents=3, n_slots=8).reset(seed=0)
        >>> sb.Contrast(0.1)(obs).shape
        (1, 3, 8)
    """

    epsilon: float = 0.1


@dataclass(frozen=True, repr=False)
class RandomWalk(GradientPolicy):
    """Any neighbour, whatever the pheromones say.

    Called on observations (..., obs_size), it returns float64 probabilities (..., n_slots).

    Args:
        deposit: Keyword only. The deposit that it is to be run under; None leaves that open.
    """

    epsilon: float = field(default=1.0, init=False, repr=False)


@dataclass(frozen=True, repr=False)
class Eraser(ErasingPolicy):
    """ε-greedy that erases the climbed field where it stands on a false peak, and else lays.

    The true peak is the goal, on which no ant that climbs towards it ever stands. So any vertex
    with `climbed_here` ≥ margin is a false one, unless the field is blank there. Under noise, a
    margin above 0 spares vertices that only seem to be peaks.

    Called on observations (..., obs_size), it returns float64 probabilities (..., 3·n_slots).

    Args:
        epsilon: The probability of a step to any neighbour, from 0 to 1.
        margin: The lowest `climbed_here` at which it erases, from −1 to 1.
        deposit: Keyword only. The deposit that it is to be run under; None leaves that open.

    Example:
        >>> import stigmergy_baselines as sb
        >>> import stigmergy_env as se
        >>> obs = se.Swarm("lattice", n_agents=3, n_slots=8).reset(seed=0)
        >>> sb.Eraser(0.01, margin=0.2, deposit="top-up")(obs).shape
        (1, 3, 24)
    """

    epsilon: float = 0.01
    margin: float = 0.0


def slowness(policy: object) -> int:
    """Roughly its cost over a scripted policy's, for ordering jobs and showing progress."""
    return 1 if is_scripted(policy) else 20
