"""The optimum that every efficiency divides by. The model works it out, as it needs it too."""

import math

from stigmergy_env import limits
from stigmergy_env.checks import whole_number
from stigmergy_env.model import optimum
from stigmergy_env.worlds.scenarios import as_world
from stigmergy_env.worlds.world import World


def optimal_deliveries(world: World | str, steps: int, n_agents: float = math.inf) -> float:
    """The most deliveries per ant of ants that know the map and all coming events.

    Without events it is ⌊steps / 2k⌋. With finite stocks it is the value of a linear program in
    which the swarm may split in any proportion, and pass a stock by. No run delivers more.

    Args:
        world: A World or a scenario's name.
        steps: The length of the run.
        n_agents: The number of ants, which matters only in that they find whole loads in a finite
            stock; `math.inf` for the mean field.

    Returns:
        Deliveries per ant, which is what an efficiency divides by.

    Example:
        >>> from stigmergy_env import theory
        >>> theory.optimal_deliveries("lattice", steps=2000)
        71.0
    """
    world, steps = as_world(world), whole_number("steps", steps, 0, limits.MAX_STEPS)
    if n_agents != math.inf:
        n_agents = whole_number("n_agents", n_agents, 1, limits.MAX_ANTS)
    return optimum.optimal_deliveries(world, steps, n_agents)
