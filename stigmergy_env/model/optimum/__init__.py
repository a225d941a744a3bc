"""The most that ants could deliver if they knew the map and all coming events.

That is a linear program over the flows of all steps, far too large to build. But only the finite
stocks tie one ant to another. Give each a price per load, and what remains is one ant's best walk
(`walk.py`). A small program shares the ants among the walks found so far, and sets new prices
(`mixture.py`). When no walk pays at those, the mixture is optimal. This is column generation.

Without finite stocks one walk is enough, and where events are many `sweep.py` finds it sooner.
"""

import math
import warnings
from bisect import bisect_left
from fractions import Fraction
from itertools import count

from stigmergy_env import limits
from stigmergy_env.model.optimum.epochs import finite_stocks
from stigmergy_env.model.optimum.mixture import Mixture
from stigmergy_env.model.optimum.shelf import SHELF
from stigmergy_env.model.optimum.sweep import most_deliveries
from stigmergy_env.model.optimum.walk import best_haul
from stigmergy_env.worlds.timeline import loads
from stigmergy_env.worlds.world import World

_RECENT = 12  # sets of prices to keep
_STEPS_FOR_AN_EVENT = 50  # a sweep takes about this many in the time that a walk spends on an event
_MANY_STOCKS, _MANY_SEARCHES = 100, 20  # past both, the work takes so long that it looks stuck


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
        self._recent: list[list[float]] = []  # prices that were of use, the latest first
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
            self._recent.clear()
        if not mixture.n_stocks and steps < _STEPS_FOR_AN_EVENT * len(world.events):
            return float(most_deliveries(world, steps))
        # A search at new prices starts from step 0, while one at recent prices only has to go on.
        # So those are asked first, and a caller that asks at every step seldom needs a new one.
        unasked = self._recent.copy()
        for searches in count():
            if searches == _MANY_SEARCHES and mixture.n_stocks > _MANY_STOCKS:
                warnings.warn(
                    f"the optimum of a world with more than {_MANY_STOCKS} finite stocks can take "
                    "very long: give fewer and larger stocks, or endless ones",
                    stacklevel=1,
                )
            prices = mixture.prices
            if unasked and prices not in self._recent:
                self._try(world, unasked.pop(0))
            elif not self._try(world, prices):
                break
        self._remember(prices)
        return mixture.deliveries_per_ant

    def _try(self, world: World, prices: list[float]) -> bool:
        """Offer the mixture the best walk at these prices, and say whether it improved."""
        improved = self._mixture.accept(best_haul(world, self.steps, prices))
        if improved:
            self._remember(prices)
        return improved

    def _remember(self, prices: list[float]) -> None:
        self._recent = [prices, *(other for other in self._recent if other != prices)][:_RECENT]
