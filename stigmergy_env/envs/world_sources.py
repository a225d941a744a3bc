"""What an environment's `world` may be: one world, a family, or a list to draw from."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from stigmergy_env.checks import one_of
from stigmergy_env.worlds.families import FAMILIES, Family, family
from stigmergy_env.worlds.scenarios import SCENARIOS, scenario
from stigmergy_env.worlds.world import World


@runtime_checkable
class WorldSource(Protocol):
    """A `Family`, or anything else that gives a world for each seed."""

    @property
    def max_degree(self) -> int: ...

    def sample(self, seed: int, /) -> World: ...


class Always(NamedTuple):
    """One world among several to draw from."""

    world: World

    @property
    def max_degree(self) -> int:
        return self.world.max_degree

    def sample(self, seed: int, /) -> World:
        return self.world


Worlds = World | str | WorldSource | Sequence[World | str | WorldSource]


def as_sources(worlds: object) -> list[WorldSource]:
    listed = worlds if isinstance(worlds, list | tuple) and worlds else [worlds]
    return [_as_source(world) for world in listed]


def vertices_in(source: WorldSource) -> int:
    """About how many its worlds have, or 0 if it does not say."""
    if isinstance(source, Always):
        return len(source.world.nodes)
    return source.size**2 if isinstance(source, Family) else 0


def _as_source(world: object) -> WorldSource:
    if isinstance(world, str):
        if world.replace("-", "").isalnum():  # `scenario` has the hints for a file or "maze:7"
            one_of("world", world, [*SCENARIOS, *FAMILIES])
        return family(world) if world in FAMILIES else Always(scenario(world))
    if isinstance(world, World):
        return Always(world)
    if isinstance(world, WorldSource):
        return world
    raise TypeError(
        f"world={world!r} is not a world: give a Family, the name of a scenario or a family, a "
        "World from World(graph, nest, food) or load_world(path, nest, food), or a list of those"
    )
