"""What a policy is evolved on: distributions of episodes, each with its share of the work."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np

from stigmergy_env import Family, World, WorldSource, family, scenario

Source = World | WorldSource


@dataclass(frozen=True)
class TaskDistribution:
    """A kind of episode. Each draws one of the worlds, of the swarm sizes and of the noises.

    Attributes:
        name: Its column in the learning curve.
        share: How often it is drawn, relative to the others.
        task: The task of `World.changing`, which is laid over `steps` steps.
    """

    name: str
    share: float
    worlds: tuple[Source, ...]
    task: str = "static"
    n_agents: tuple[float, ...] = (20, 50, 100, 200)
    steps: int = 2000
    noise: tuple[float, ...] = (0.0,)


@dataclass(frozen=True)
class Grids(Family):
    """Four-connected grids with scattered walls. Unlike most other worlds, they are bipartite.

    They are `size` cells long, and from a strip to a square in width.
    """

    name: str = "obstacles"
    size: int = 20
    distance: tuple[int, int] = (8, 24)

    def sample(self, seed: int) -> World:
        rng = np.random.RandomState(np.random.SeedSequence(seed).generate_state(4))
        while True:
            grid = nx.grid_2d_graph(self.size, rng.randint(4, self.size + 1))
            walls = max(0.0, rng.uniform(-0.1, 0.25))
            grid.remove_nodes_from([cell for cell in grid if rng.random_sample() < walls])
            nest = list(grid)[rng.randint(len(grid))]
            hops = nx.single_source_shortest_path_length(grid, nest)
            low, high = self.distance
            if places := [cell for cell in grid if low <= hops.get(cell, 0) <= high]:
                grid.remove_nodes_from([cell for cell in grid if cell not in hops])
                return World(grid, nest, places[rng.randint(len(places))], name=f"grid:{seed}")


def families_of_size(size: int, nearest: int, farthest: int, grids: int = 1) -> tuple[Family, ...]:
    """The five families and grids, with the food from `nearest` to `farthest` hops away."""
    names, distance = ("obstacles", "maze", "rooms", "geometric", "streets"), (nearest, farthest)
    five = (family(name, size=size, distance=distance) for name in names)
    return (*five, *[Grids(size=size, distance=distance)] * grids)


_SMALL = families_of_size(16, 8, 14)
_NEAR = _SMALL * 2 + families_of_size(24, 12, 22) * 2 + families_of_size(32, 16, 30)

_TASKS = (
    TaskDistribution("static", 0.04, _NEAR),
    TaskDistribution("blocked", 0.12, _NEAR, "blocked"),
    TaskDistribution("shortcut", 0.17, _NEAR, "shortcut"),
    TaskDistribution("moved", 0.17, _NEAR, "moved"),
    TaskDistribution("piles", 0.09, _NEAR, "piles"),
    TaskDistribution("noisy", 0.19, _NEAR, n_agents=(20, 100, 200, 200), noise=(0.1,)),
    TaskDistribution("storm", 0.12, _NEAR, "storm", noise=(0.0, 0.1, 0.2, 0.2)),
)
# These are slow to run, so they are drawn seldom.
_EXTREMES = (
    TaskDistribution(
        "far food", 0.04, families_of_size(56, 40, 80, grids=3), n_agents=(50, 100), steps=4000
    ),
    TaskDistribution("large world", 0.05, families_of_size(64, 12, 30)),
    TaskDistribution("mean field", 0.01, _SMALL, n_agents=(math.inf,), steps=600),
)


def distributions_for(
    worlds: Any, tasks: Any, n_agents: Any, steps: Any, noise: Any
) -> list[TaskDistribution]:
    """From the arguments of `evolve`, each of which may be None."""
    changes: dict[str, Any] = {
        name: _several(name, given)
        for name, given in {"n_agents": n_agents, "noise": noise}.items()
        if given is not None
    } | ({} if steps is None else {"steps": steps})
    distributions: Iterable[TaskDistribution]
    if worlds is None and tasks is None:
        distributions = _TASKS if changes else _TASKS + _EXTREMES
    else:
        if worlds is not None:
            changes["worlds"] = tuple(map(_source, _several("worlds", worlds)))
        distributions = (
            task
            if isinstance(task, TaskDistribution)
            else TaskDistribution(task, 1.0, _NEAR, task, steps=3000)
            for task in dict.fromkeys(_several("tasks", "static" if tasks is None else tasks))
        )
    return [replace(distribution, **changes) for distribution in distributions]


def _several(name: str, given: Any) -> tuple[Any, ...]:
    is_one = isinstance(given, str) or hasattr(given, "sample") or not isinstance(given, Iterable)
    if not (values := (given,) if is_one else tuple(given)):
        raise ValueError(f"{name} is empty: give at least one, or None for the default")
    return values


def _source(given: Any) -> Source:
    source = scenario(given) if isinstance(given, str) else given
    if isinstance(source, World) or hasattr(source, "sample"):
        return source
    raise TypeError(f"worlds holds {given!r}: give Worlds, families or the names of scenarios")
