"""The most that ants could deliver if they knew the map and all coming events.

That is a linear program over the flows of all steps, far too large to build. But only the finite
stocks tie one ant to another. Give each a price per load, and what remains is one ant's best walk
(`walk.py`). A small program shares the ants among the walks found so far, and sets new prices
(`mixture.py`). When no walk pays at those, the mixture is optimal. This is column generation.
"""

import math
from bisect import bisect_left
from fractions import Fraction

from stigmergy_env import limits
from stigmergy_env.model.optimum.mixture import Mixture
from stigmergy_env.model.optimum.shelf import SHELF
from stigmergy_env.model.optimum.walk import best_haul, finite_stocks
from stigmergy_env.worlds.timeline import loads
from stigmergy_env.worlds.world import World


def optimal_deliveries(world: World, steps: int, n_agents: float) -> float:
    """Per ant, in that many steps. `n_agents` matters only in that it rounds the finite stocks."""
    if not world.events or steps == 0:
        return float(steps // (2 * world.distance))
    key = ("optimum", steps, n_agents)
    optimum: float | None = SHELF.take(world, key)
    if optimum is None:
        plan = SHELF.take(world, ("plan", n_agents))
        if plan is None or plan.steps > steps:
            plan = _Plan(world, n_agents)
        optimum = plan.extend(world, int(steps))
        SHELF.put(world, ("plan", n_agents), plan, plan.nbytes)
    SHELF.put(world, key, optimum)
    return optimum


class _Plan:
    """The best mixture for some number of steps, which is a good start for any larger number."""

    def __init__(self, world: World, n_agents: float) -> None:
        self.steps = 0
        stocks = finite_stocks(world)
        self._appearances = [step for step, _ in stocks]
        # No ant takes more loads than there are steps, and a larger stock could overflow.
        amounts = [Fraction(loads(min(size, limits.MAX_STEPS), n_agents)) for _, size in stocks]
        # Floats are fractions, so the mean field is a swarm that finds whole loads in each stock.
        scale = math.lcm(*(amount.denominator for amount in amounts))
        self._loads = [int(amount * scale) for amount in amounts]
        self._mixture = Mixture(scale if n_agents == math.inf else int(n_agents))

    @property
    def nbytes(self) -> int:
        return self._mixture.nbytes

    def extend(self, world: World, steps: int) -> float:
        """Improve the mixture until it is the best for that many steps, and return its value."""
        self.steps, mixture = steps, self._mixture
        if new_stocks := self._loads[mixture.n_stocks : bisect_left(self._appearances, steps)]:
            mixture.add_stocks(new_stocks)
        while mixture.accept(best_haul(world, steps, mixture.prices)):
            pass
        return mixture.deliveries_per_ant
