"""Random families: an endless, seeded supply of worlds."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState
from numpy.typing import NDArray
from scipy import sparse

from stigmergy_env import limits
from stigmergy_env.checks import one_of, whole_number
from stigmergy_env.worlds import random_layouts
from stigmergy_env.worlds.layout import Layout, largest_part
from stigmergy_env.worlds.streams import frozen_stream
from stigmergy_env.worlds.tasks import STATIC, NoRoomError, checked_steps
from stigmergy_env.worlds.world import World, hops_in, simple_adjacency, world_from_edges


class Recipe(NamedTuple):
    draw: Callable[[RandomState, int], Layout]
    max_degree: int


FAMILIES = {
    "obstacles": Recipe(random_layouts.obstacles, 8),
    "maze": Recipe(random_layouts.maze, 8),
    "rooms": Recipe(random_layouts.rooms, 8),
    "geometric": Recipe(random_layouts.geometric, random_layouts.MOST_NEIGHBOURS),
    "streets": Recipe(random_layouts.streets, 6),
}

_SMALLEST = 8
_LARGEST = math.isqrt(limits.MAX_VERTICES // 2)  # streets can have more than size² vertices


@dataclass(frozen=True)
class Family:
    """Random worlds of one kind and size. `family` makes one.

    Attributes:
        name: The kind of world.
        size: The side of the square that the worlds fill, in cells.
        distance: The hops from nest to food, or their range (low, high) with both ends included.
    """

    name: str
    size: int
    distance: int | tuple[int, int]

    def __post_init__(self) -> None:
        one_of("family", self.name, FAMILIES)
        size = _checked_size(self.size)
        vars(self).update(size=size, distance=_checked_distance(self.distance, size))

    @property
    def max_degree(self) -> int:
        """No world of the family has a higher degree, so this many slots fit them all."""
        return FAMILIES[self.name].max_degree

    def sample(self, seed: int) -> World:
        """The world of this seed: the same on every machine and in every release."""
        seed = whole_number("seed", seed, 0)
        rng = frozen_stream(self.name, seed)
        low, high = self.distance if isinstance(self.distance, tuple) else [self.distance] * 2
        longest = 0
        for _ in range(_tries(self.size)):
            labels, edges, coordinates = largest_part(FAMILIES[self.name].draw(rng, self.size))
            adjacency = simple_adjacency(len(labels), edges)
            reach = _reach(adjacency)
            longest = max(longest, int(reach.max()))
            if longest >= low:
                distance = rng.randint(low, min(high, longest) + 1)
                nest = rng.choice(np.flatnonzero(reach >= distance))
                food = rng.choice(np.flatnonzero(hops_in(adjacency, nest) == distance))
                ends, name = (labels[nest], labels[food]), f"{self.name}:{seed}"
                return world_from_edges(labels, edges, *ends, coordinates=coordinates, name=name)
        raise ValueError(
            f"distance={self.distance} does not fit in {self.name!r} worlds of size={self.size}, "
            f"where the longest found was {longest}: lower the distance or raise the size"
        )

    def changing(self, task: str, steps: int = 3000) -> "Family":
        """The family whose worlds carry a task's events, as `World.changing` lays them."""
        steps = checked_steps(task, steps)
        if task == STATIC:
            return self
        return ChangingFamily(self.name, self.size, self.distance, task, steps)


@dataclass(frozen=True)
class ChangingFamily(Family):
    """Random worlds with a task's events. `Family.changing` makes one.

    Attributes:
        task, steps: As for `World.changing`.
    """

    task: str
    steps: int

    def sample(self, seed: int) -> World:
        """The plain family's world of this seed, or another if that has no room for the task."""
        seed = whole_number("seed", seed, 0)
        # Not seed + 1, which would give two seeds the same world.
        other_seeds = frozen_stream("another world", seed)
        for _ in range(_tries(self.size)):
            with suppress(NoRoomError):
                return super().sample(seed).changing(self.task, self.steps, seed)
            seed = int(other_seeds.randint(2**48, dtype=np.int64))
        raise NoRoomError(
            f"no {self.name!r} world of size={self.size} and distance={self.distance} was found "
            f"with room for the task {self.task!r}: change the size, the distance or the task"
        )

    def changing(self, task: str, steps: int = 3000) -> Family:
        """Refuse, as a world with events does."""
        raise ValueError(
            f"this family has the task {self.task!r} already, so it cannot take {task!r}: start "
            f"from family({self.name!r})"
        )


def family(name: str, *, size: int = 20, distance: int | tuple[int, int] | None = None) -> Family:
    """The random worlds of one kind: `family("maze").sample(seed)` is a World.

    Args:
        name: "obstacles", "maze", "rooms", "geometric" or "streets".
        size: The side of the square, so a world has up to about size² vertices.
        distance: The hops from nest to food; by default 7/10 of the size. Given (low, high),
            each world draws its own from the part of that range that fits in it.
    """
    return Family(name, size, 7 * _checked_size(size) // 10 if distance is None else distance)


def _tries(size: int) -> int:
    """Large layouts are slow to draw and vary little, so they get few tries."""
    return max(5, 200_000 // size**2)


def _checked_size(size: object) -> int:
    return whole_number("size", size, _SMALLEST, _LARGEST)


def _checked_distance(distance: object, size: int) -> int | tuple[int, int]:
    if isinstance(distance, tuple | list) and len(distance) == 2:
        low = whole_number("distance[0]", distance[0], 2, size**2)
        return low, whole_number("distance[1]", distance[1], low)
    return whole_number("distance", distance, 2, size**2)


def _reach(adjacency: sparse.csr_array) -> NDArray[np.int64]:
    """(V,): a number of hops that each vertex is sure to have another vertex at."""
    from_one_end = hops_in(adjacency, int(hops_in(adjacency, 0).argmax()))
    return np.maximum(from_one_end, hops_in(adjacency, int(from_one_end.argmax())))
