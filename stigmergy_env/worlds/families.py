"""Random families: an endless, seeded supply of worlds."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import RandomState
from numpy.typing import NDArray
from scipy import sparse

from stigmergy_env import limits
from stigmergy_env.checks import one_of, whole_number
from stigmergy_env.worlds import random_layouts
from stigmergy_env.worlds.graphs import Hops, hops_in, simple_adjacency
from stigmergy_env.worlds.layout import Layout, largest_part
from stigmergy_env.worlds.tasks import STATIC, NoRoomError, TaskName, checked_steps, frozen_stream
from stigmergy_env.worlds.world import World, connected_world

FamilyName = Literal["obstacles", "maze", "rooms", "geometric", "streets"]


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
        """Draw a world. A seed gives the same one on every machine and in every release.

        Args:
            seed: A whole number of at least 0.

        Returns:
            The world, named as in "maze:7".

        Raises:
            ValueError: No world of this size was found with nest and food that far apart.
        """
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
                nest = _any_of(rng, reach >= distance)
                food = _any_of(rng, hops_in(adjacency, nest) == distance)
                name = f"{self.name}:{seed}"
                return connected_world(name, labels, adjacency, (nest, food), distance, coordinates)
        raise ValueError(
            f"distance={self.distance} does not fit in {self.name!r} worlds of size={self.size}, "
            f"where the longest found was {longest}: lower the distance or raise the size"
        )

    def changing(self, task: TaskName, steps: int = 3000) -> "Family":
        """The family whose worlds carry a task's events, as `World.changing` lays them.

        Args:
            task: "blocked", "shortcut", "moved", "piles" or "storm"; "static" adds no events.
            steps: The length of the episode. A run of another length gets a warning.

        Returns:
            A family that draws another world wherever one has no room for the task.

        Example:
            >>> import stigmergy_env as se
            >>> mazes = se.family("maze", size=12).changing("blocked", steps=600)
            >>> [event.step for event in mazes.sample(0).events]
            [200]
        """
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

    task: TaskName
    steps: int

    def sample(self, seed: int) -> World:
        """The plain family's world of this seed, or another if that has no room for the task."""
        for tried in islice(_seeds_from(whole_number("seed", seed, 0)), _tries(self.size)):
            with suppress(NoRoomError):
                return super().sample(tried).changing(self.task, self.steps, tried)
        raise NoRoomError(
            f"no {self.name!r} world of size={self.size} and distance={self.distance} was found "
            f"with room for the task {self.task!r}: change the size, the distance or the task"
        )

    def changing(self, task: TaskName, steps: int = 3000) -> Family:
        """Refuse, as a world with events does."""
        raise ValueError(
            f"this family has the task {self.task!r} already, so it cannot take {task!r}: start "
            f"from family({self.name!r})"
        )


def family(
    name: FamilyName | str, *, size: int = 20, distance: int | Sequence[int] | None = None
) -> Family:
    """The random worlds of one kind: `family("maze").sample(seed)` is a World.

    Args:
        name: "obstacles", "maze", "rooms", "geometric" or "streets".
        size: The side of the square, so a world has up to about size² vertices.
        distance: The hops from nest to food; by default 7/10 of the size. Given (low, high),
            each world draws its own from the part of that range that fits in it.

    Returns:
        The family. The vector environments take it as their `world`, and draw one for each episode.

    Example:
        >>> import stigmergy_env as se
        >>> se.family("rooms", size=12, distance=9).sample(seed=0).distance
        9
    """
    size = _checked_size(size)
    distance = 7 * size // 10 if distance is None else distance
    return Family(name, size, _checked_distance(distance, size))


def _seeds_from(seed: int) -> Iterator[int]:
    """The seed, then others that follow from it. With seed + 1, two seeds would share a world."""
    yield seed
    rng = frozen_stream("another world", seed)
    while True:
        yield int(rng.randint(2**48, dtype=np.int64))


def _any_of(rng: RandomState, fits: NDArray[np.bool_]) -> int:
    (vertices,) = fits.nonzero()
    return int(vertices[rng.randint(len(vertices))])


def _tries(size: int) -> int:
    """Large layouts are slow to draw and vary little, so they get few tries."""
    return max(5, 200_000 // size**2)


def _checked_size(size: object) -> int:
    return whole_number("size", size, _SMALLEST, _LARGEST)


def _checked_distance(distance: object, size: int) -> int | tuple[int, int]:
    if isinstance(distance, np.ndarray):
        distance = distance.tolist()
    if isinstance(distance, Sequence) and not isinstance(distance, str) and len(distance) == 2:
        low = whole_number("distance[0]", distance[0], 2, size**2)
        return low, whole_number("distance[1]", distance[1], low)
    return whole_number("distance", distance, 2, size**2)


def _reach(adjacency: sparse.csr_array) -> Hops:
    """(V,): a number of hops that each vertex is sure to have another vertex at."""
    from_one_end = hops_in(adjacency, int(hops_in(adjacency, 0).argmax()))
    return np.maximum(from_one_end, hops_in(adjacency, int(from_one_end.argmax())))
