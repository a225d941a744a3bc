"""The most that ants could deliver if they knew the map and all coming events.

That is a linear program over the flows of all steps, far too large to build. But only the finite
stocks tie one ant to another. Give each a price per load, and what remains is one ant's best walk
(`walk.py`). A small master problem shares the ants among the walks found so far, and sets new
prices (`master.py`). When no walk pays at those, it is optimal. This is column generation.

Without finite stocks one walk is enough, and where events are many `sweep.py` finds it sooner.
"""

import math
import sys
import warnings
import weakref
from bisect import bisect_left
from fractions import Fraction
from functools import lru_cache
from itertools import count
from typing import cast

from stigmergy_env import limits
from stigmergy_env.model.optimum.epochs import Epochs, finite_stocks
from stigmergy_env.model.optimum.master import MasterProblem, Prices
from stigmergy_env.model.optimum.sweep import Sweep
from stigmergy_env.model.optimum.walk import Search
from stigmergy_env.worlds.timeline import loads
from stigmergy_env.worlds.world import World

_RECENT = 12  # searches to keep
_STEPS_FOR_AN_EVENT = 50  # a sweep takes about this many in the time that a walk spends on an event
_MANY_STOCKS, _MANY_SEARCHES = 100, 20  # past both, the work takes so long that it looks stuck

# By world and number of ants. None marks a world that was asked about just once.
_SOLVERS: weakref.WeakKeyDictionary[World, dict[float, "_Solver | None"]]
_SOLVERS = weakref.WeakKeyDictionary()


def optimal_deliveries(world: World, steps: int, n_agents: float) -> float:
    """Per ant, in that many steps. `n_agents` matters only in that it rounds the finite stocks."""
    if not world.events or steps == 0:
        return float(steps // (2 * world.distance))
    return _optimum(weakref.ref(world), int(steps), n_agents)


@lru_cache(maxsize=2**14)
def _optimum(reference: weakref.ref[World], steps: int, n_agents: float) -> float:
    """Most worlds are scored at one length. One that is asked about a second keeps its solver."""
    world = cast(World, reference())
    solvers = _SOLVERS.setdefault(world, {})
    is_kept = n_agents in solvers
    # Taken out while it works, so that neither another thread nor a later call meets half a step.
    solver = solvers.pop(n_agents, None)
    if solver is None or solver.steps > steps:
        solver = _Solver(world, n_agents, horizon=sys.maxsize if is_kept else steps)
    optimum = solver.extend(world, steps)
    solvers[n_agents] = solver if is_kept else None
    return optimum


class _Solver:
    """The optimum for some number of steps, which is a good start for any more up to `horizon`.

    It must not refer to the world, which it would keep alive.
    """

    def __init__(self, world: World, n_agents: float, horizon: int) -> None:
        self.steps = 0
        self._epochs = Epochs(world, horizon)
        self._sweep: Sweep | None = None
        self._searches: dict[Prices, Search] = {}  # those that were of use, the latest last
        stocks = finite_stocks(world)
        self._appearances = [step for step, _ in stocks]
        # No ant takes more loads than there are steps, and a larger stock could overflow.
        amounts = [Fraction(loads(min(size, limits.MAX_STEPS), n_agents)) for _, size in stocks]
        # Floats are fractions, so the mean field is a swarm that finds whole loads in each stock.
        scale = math.lcm(*(amount.denominator for amount in amounts))
        self._loads = [int(amount * scale) for amount in amounts]
        self._master = MasterProblem(scale if n_agents == math.inf else int(n_agents))

    def extend(self, world: World, steps: int) -> float:
        """Work on up to that many steps, and return the most deliveries per ant."""
        self.steps, master = steps, self._master
        if new_stocks := self._loads[master.n_stocks : bisect_left(self._appearances, steps)]:
            master.add_stocks(new_stocks)
            self._searches.clear()
        if master.n_stocks:
            return self._generate_columns()
        if steps < _STEPS_FOR_AN_EVENT * len(world.events):
            self._sweep = self._sweep or Sweep(world)
            return float(self._sweep.extend(steps))
        self._keep(search := self._search_at(()))
        return float(search.extend(steps).deliveries)

    def _generate_columns(self) -> float:
        # A search at new prices starts from step 0, while one at recent prices only has to go on.
        # So those are asked first, and a caller that asks at every step seldom needs a new one.
        master, unasked = self._master, list(self._searches.values())
        for n_searches in count():
            if n_searches == _MANY_SEARCHES and master.n_stocks > _MANY_STOCKS:
                warnings.warn(
                    f"the optimum of a world with more than {_MANY_STOCKS} finite stocks can take "
                    "very long: give fewer and larger stocks, or endless ones",
                    stacklevel=1,
                )
            prices = master.prices
            is_current = not unasked or prices in self._searches
            search = self._search_at(prices) if is_current else unasked.pop()
            improved = master.accept(search.extend(self.steps))
            if improved or is_current:
                self._keep(search)
            if is_current and not improved:
                break
        return master.deliveries_per_ant

    def _search_at(self, prices: Prices) -> Search:
        return self._searches.get(prices) or Search(self._epochs, prices)

    def _keep(self, search: Search) -> None:
        self._searches.pop(search.prices, None)
        self._searches[search.prices] = search
        if len(self._searches) > _RECENT:
            del self._searches[next(iter(self._searches))]
