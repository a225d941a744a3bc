"""What a policy is evolved on: kinds of episode, each with its share of the work."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from stigmergy_baselines.learning.evolution.grids import Grids
from stigmergy_env import Family, World, WorldSource, family, scenario

Source = World | WorldSource


@dataclass(frozen=True)
class Lesson:
    """An episode of a lesson draws one each of its worlds, swarm sizes and noises."""

    name: str
    share: float
    worlds: tuple[Source, ...]
    task: str = "static"
    n_agents: tuple[float, ...] = (20, 50, 100, 200)
    steps: int = 2000
    noise: tuple[float, ...] = (0.0,)


def _families(size: int, nearest: int, farthest: int, grids: int = 1) -> tuple[Family, ...]:
    names, distance = ("obstacles", "maze", "rooms", "geometric", "streets"), (nearest, farthest)
    five = (family(name, size=size, distance=distance) for name in names)
    return (*five, *[Grids(size=size, distance=distance)] * grids)


_SMALL = _families(16, 8, 14)
_NEAR = _SMALL * 2 + _families(24, 12, 22) * 2 + _families(32, 16, 30)

_TASKS = (
    Lesson("static", 0.04, _NEAR),
    Lesson("blocked", 0.12, _NEAR, "blocked"),
    Lesson("shortcut", 0.17, _NEAR, "shortcut"),
    Lesson("moved", 0.17, _NEAR, "moved"),
    Lesson("piles", 0.09, _NEAR, "piles"),
    Lesson("noisy", 0.19, _NEAR, n_agents=(20, 100, 200, 200), noise=(0.1,)),
    Lesson("storm", 0.12, _NEAR, "storm", noise=(0.0, 0.1, 0.2, 0.2)),
)
# These are slow to run, so they are drawn seldom.
_EXTREMES = (
    Lesson("far food", 0.04, _families(56, 40, 80, grids=3), n_agents=(50, 100), steps=4000),
    Lesson("large world", 0.05, _families(64, 12, 30)),
    Lesson("mean field", 0.01, _SMALL, n_agents=(math.inf,), steps=600),
)


def lessons_for(worlds: Any, tasks: Any, n_agents: Any, steps: Any, noise: Any) -> list[Lesson]:
    """From the arguments of `evolve`, each of which may be None."""
    changes: dict[str, Any] = {
        name: _several(name, given)
        for name, given in {"n_agents": n_agents, "noise": noise}.items()
        if given is not None
    } | ({} if steps is None else {"steps": steps})
    lessons: Iterable[Lesson]
    if worlds is None and tasks is None:
        lessons = _TASKS if changes else _TASKS + _EXTREMES
    else:
        sources = _NEAR if worlds is None else tuple(map(_source, _several("worlds", worlds)))
        names = ["static"] if tasks is None else dict.fromkeys(_several("tasks", tasks))
        lessons = (Lesson(name, 1.0, sources, name, steps=3000) for name in names)
    return [replace(lesson, **changes) for lesson in lessons]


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
