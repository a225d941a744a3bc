"""What an environment's `world` may be: one world, a family, or a list to draw from."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from stigmergy_env.checks import one_of
from stigmergy_env.worlds.families import FAMILIES, Family, family
from stigmergy_env.worlds.scenarios import SCENARIOS, scenario
from stigmergy_env.worlds.world import World


@runtime_checkable
class WorldSource(Protocol):
    """A `Family`, or anything else that gives a world for each seed.

    An environment that is given one draws a new world from it for each episode.
    """

    @property
    def max_degree(self) -> int:
        """A degree that no vertex of its worlds exceeds. It is the default `n_slots`."""

    def sample(self, seed: int, /) -> World:
        """Draw a world.

        Args:
            seed: A whole number from 0 to 2⁶³ − 1.

        Returns:
            A World, which is always the same for that seed.
        """


class Always(NamedTuple):
    """One world among several to draw from."""

    world: World

    @property
    def max_degree(self) -> int:
        return self.world.max_degree

    def sample(self, seed: int, /) -> World:
        return self.world


Always._hashed_as = "_Always"  # type: ignore[attr-defined]  # its name in version 0.1

Worlds = World | str | WorldSource | Sequence[World | str | WorldSource]


def as_sources(worlds: object) -> list[WorldSource]:
    if isinstance(worlds, Sequence) and worlds and not isinstance(worlds, str | WorldSource):
        return [_as_source(world) for world in worlds]
    return [_as_source(worlds)]


def vertices_in(source: WorldSource) -> int:
    """About how many its worlds have, or 0 if it does not say."""
    if isinstance(source, Always):
        return len(source.world.nodes)
    whole = getattr(source, "family", source)  # of which a split is a part
    return whole.size**2 if isinstance(whole, Family) else 0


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
