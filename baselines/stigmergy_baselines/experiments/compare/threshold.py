"""Noticing a swarm near its threshold, where a few runs find a trail and the rest do not.

A small sample often holds none of those few, and its interval then misses the mean. But the runs
that it does hold already differ widely, as trails start to form in some and fade again.
"""

from stigmergy_env.model.kernels import Floats

ENOUGH_RUNS = 64

_WIDE = 0.25  # the standard deviation over the mean
_CLUMPED = 30  # the variance of the deliveries over that of a Poisson count


def needs_more_runs(deliveries: Floats, n_agents: float) -> bool:
    """From (runs,) deliveries per ant.

    The runs of a swarm that is far too small vary as widely, but only as any small count does.
    """
    if not 1 < len(deliveries) < ENOUGH_RUNS:
        return False
    mean, variance = float(deliveries.mean()), float(deliveries.var(ddof=1))
    return variance > (_WIDE * mean) ** 2 and variance > _CLUMPED * mean / n_agents
