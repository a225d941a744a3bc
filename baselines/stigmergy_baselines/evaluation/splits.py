"""Training, validation and test worlds, which are disjoint because a graph decides its split."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Final, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from stigmergy_env import Family, World, family, scenario
from stigmergy_env.checks import one_of, whole_number
from stigmergy_env.worlds.tasks import TaskName
from stigmergy_env.worlds.timeline import changes_of
from stigmergy_env.worlds.world import adjacency_of, edge_list, ends_of, world_from_edges


class SuiteTask(NamedTuple):
    """One column of suite 2."""

    events: TaskName  # the task of `World.changing`
    noise: float = 0.0


Part = Literal["train", "validation", "test"]
SuiteTaskName = Literal[TaskName, "noisy", "noisy-moved"]

SPLITS: tuple[Part, ...] = get_args(Part)
STATIC: Final = "static"
TASKS: dict[str, SuiteTask] = {
    STATIC: SuiteTask(STATIC),
    "blocked": SuiteTask("blocked"),
    "shortcut": SuiteTask("shortcut"),
    "moved": SuiteTask("moved"),
    "piles": SuiteTask("piles"),
    "noisy": SuiteTask(STATIC, noise=0.1),
    "noisy-moved": SuiteTask("moved", noise=0.1),
    "storm": SuiteTask("storm", noise=0.2),
}
# What a suite runs by default. Stored folders list these, so a later task runs only by name.
TASKS_BY_SUITE = {1: (STATIC,), 2: tuple(task for task in TASKS if task != "noisy-moved")}
TASK_STEPS = 3000

_SPLIT_BY_LAST_DIGIT = ("test", "validation", *["train"] * 8)
_DRAWS_A_SEED = 1000

# No world was picked for its scores: for each family and size, the suite takes what the split
# gives for the seed below. The fingerprints guard those worlds; a change needs a new suite.
_DISTANCE_AND_SEED_BY_SIZE = {16: (10, 0), 24: (19, 1), 32: (28, 2)}
_PINNED_SCENARIOS = {
    "lattice": "6ccf86f71b75619a",
    "obstacle": "10b820456f8a24e6",
    "double-bridge": "4ce4e52ad6c8518b",
}
_PINNED_DRAWS = {
    ("obstacles", 16): {"test": "c889569462953b8e", "validation": "019b80ae34bfc0fe"},
    ("obstacles", 24): {"test": "2d76a343f92dba8e", "validation": "bd97bc45220b1ad7"},
    ("obstacles", 32): {"test": "d1398ef9b2d271a7", "validation": "9c455f62474175bf"},
    ("maze", 16): {"test": "8c96d7e201426042", "validation": "d34495aab7f19105"},
    ("maze", 24): {"test": "0994006e9548fcf2", "validation": "c65a5026097a2aa1"},
    ("maze", 32): {"test": "710e8041fab98205", "validation": "28b5dd22c4ddea69"},
    ("rooms", 16): {"test": "baeafe8152a4aee7", "validation": "0ec985c5e9618566"},
    ("rooms", 24): {"test": "0a6a3f8da0b04e24", "validation": "80b2d6400312805a"},
    ("rooms", 32): {"test": "b495ed69b2157def", "validation": "d0e3a186b46a3b14"},
    ("geometric", 16): {"test": "fb66981c1188a010", "validation": "e037208efb9f922e"},
    ("geometric", 24): {"test": "84b9a3dc973932d0", "validation": "f4511b1db138e354"},
    ("geometric", 32): {"test": "14088b138458aef9", "validation": "bd63957721478c25"},
    ("streets", 16): {"test": "f9120e4afc3b28b3", "validation": "6361819f0aad9580"},
    ("streets", 24): {"test": "6be74e1ea924c089", "validation": "64aab47daf941a72"},
    ("streets", 32): {"test": "99329c0f9b82ff66", "validation": "c5b6a2e6c9eec26b"},
}
# Suite 2 takes the draws of these sizes, and lays each world's events with its place in the list
# as the seed. One fingerprint covers all the worlds of a task.
_SIZES_OF_SUITE_2 = (16, 24)
_PINNED_EVENTS = {
    "blocked": {"test": "60724d9133789550", "validation": "6dc3953b760fd1ee"},
    "shortcut": {"test": "d56c1ec480f05d7f", "validation": "ff6f86c7e42d0bec"},
    "moved": {"test": "3f1521b3bddadc83", "validation": "a7a18891ca7761c4"},
    "piles": {"test": "64e263fe6c72c476", "validation": "a224007783ef42c4"},
    "storm": {"test": "911060f6f1e70fc0", "validation": "432c1f5d6ce7f375"},
}


@dataclass(frozen=True)
class Split:
    """The worlds of a family that fall in one split. The vector environments take it as a family.

    A graph decides its split, so no world of one split is in another, whatever the seeds.

    Args:
        family: Where the worlds are drawn from. It may carry a task.
        part: "train", which holds 8 in 10 of them, "validation" or "test".

    Example:
        >>> import stigmergy_baselines as sb, stigmergy_env as se
        >>> sb.Split(se.family("maze", size=12), "train").sample(seed=0).distance
        8
    """

    family: Family
    part: Part

    def __post_init__(self) -> None:
        if not isinstance(self.family, Family):
            raise TypeError(f'family={self.family!r} is not a Family: give family("maze") or such')
        one_of("part", self.part, SPLITS)

    @property
    def max_degree(self) -> int:
        """No world of the split has a higher degree."""
        return self.family.max_degree

    def sample(self, seed: int) -> World:
        """The first of the family's worlds 1000·seed, 1000·seed + 1, … that is in the split.

        Args:
            seed: A whole number of at least 0.

        Returns:
            The world, which is the same on every machine and in every release.
        """
        first = whole_number("seed", seed, 0) * _DRAWS_A_SEED
        for draw in range(first, first + _DRAWS_A_SEED):
            world = self.family.sample(draw)
            if split_of(world) == self.part:
                return world
        raise ValueError(f"{self.family} has too few {self.part} worlds: raise its size")


def suite_worlds(suite: int = 1, task: SuiteTaskName | str = STATIC) -> tuple[World, ...]:
    """The benchmark's test worlds, with the events of the task. Its noise is no part of a world.

    Suite 1 has 18: three scenarios, then "obstacles-16" to "streets-32". Suite 2 has the 10 of
    those that have size 16 or 24.

    Args:
        suite: 1 or 2.
        task: "static", or in suite 2 any of its tasks, with events laid over 3,000 steps.

    Returns:
        The worlds, which are the same in every release.

    Example:
        >>> import stigmergy_baselines as sb
        >>> [world.name for world in sb.suite_worlds(2, "moved")[:2]]
        ['obstacles-16+moved', 'obstacles-24+moved']
    """
    return _worlds("test", suite, checked_task(suite, task))


def validation_worlds(suite: int = 1, task: SuiteTaskName | str = STATIC) -> tuple[World, ...]:
    """Worlds like the suite's, on which to tune settings and to choose checkpoints.

    Args:
        suite: 1 or 2.
        task: "static", or in suite 2 any of its tasks, with events laid over 3,000 steps.

    Returns:
        The worlds, which are the same in every release.
    """
    return _worlds("validation", suite, checked_task(suite, task))


def tasks_of(suite: int) -> tuple[str, ...]:
    return TASKS_BY_SUITE[whole_number("suite", suite, 1, len(TASKS_BY_SUITE))]


def checked_task(suite: int, task: str) -> str:
    if one_of("task", task, TASKS) not in tasks_of(suite) and suite == 1:
        raise ValueError(f"suite {suite} has no task {task!r}: give suite 2")
    return task


def with_task(worlds: Iterable[World], task: str, steps: int) -> tuple[World, ...]:
    """Static worlds, with the task's events laid over that many steps."""
    events = TASKS[task].events
    return tuple(world.changing(events, steps, seed) for seed, world in enumerate(worlds))


def split_of(world: World) -> str:
    """The split of a world's graph, wherever nest and food are and however it is numbered."""
    shape = _shape(world)
    if shape in _scenario_shapes():
        return "test"
    return _SPLIT_BY_LAST_DIGIT[int(shape, 16) % 10]


def fingerprint(world: World) -> str:
    """A hash of all that a run depends on: the numbered graph, nest, food and events."""
    adjacency = adjacency_of(world)
    return _digest(adjacency.indptr, adjacency.indices, ends_of(world), *_events_as_numbers(world))


def _events_as_numbers(world: World) -> Iterator[ArrayLike]:
    for step, closed, opened, food, wipe in changes_of(world):
        places = sorted(food)
        stocks = np.array([food[place] for place in places], dtype=np.float64)
        yield [step, wipe, len(closed), len(opened), len(places)]
        yield from (np.sort(closed), np.sort(opened), places, stocks.view(np.int64))


@cache
def _worlds(part: Part, suite: int, task: str) -> tuple[World, ...]:
    if suite == 1:
        scenarios = (_verified(scenario(name), pin) for name, pin in _PINNED_SCENARIOS.items())
        draws = (_pinned_draw(part, *kind_and_size) for kind_and_size in _PINNED_DRAWS)
        return (*scenarios, *draws) if part == "test" else tuple(draws)
    static = [
        _pinned_draw(part, kind, size) for kind, size in _PINNED_DRAWS if size in _SIZES_OF_SUITE_2
    ]
    worlds = with_task(static, task, TASK_STEPS)
    if TASKS[task].events != STATIC:
        found = _digest(*(list(bytes.fromhex(fingerprint(world))) for world in worlds))
        pinned = _PINNED_EVENTS[TASKS[task].events][part]
        _require_pin(f"the task {task!r} on the {part} worlds", found, pinned)
    return worlds


@cache
def _pinned_draw(part: Part, kind: str, size: int) -> World:
    distance, seed = _DISTANCE_AND_SEED_BY_SIZE[size]
    drawn = Split(family(kind, size=size, distance=distance), part).sample(seed)
    graph = drawn.nodes, edge_list(drawn), drawn.nest, drawn.food
    name = f"{kind}-{size}" if part == "test" else f"{kind}-{size}-{part}"
    world = world_from_edges(*graph, coordinates=drawn.coordinates, name=name)
    return _verified(world, _PINNED_DRAWS[kind, size][part])


def _verified(world: World, pinned: str) -> World:
    _require_pin(world.name, fingerprint(world), pinned)
    return world


def _require_pin(what: str, found: str, pinned: str) -> None:
    if found != pinned:
        raise ValueError(
            f"{what} is not as the suite has it (fingerprint {found}, not {pinned}): an installed "
            "library draws it differently, so install the versions of numpy, scipy and networkx "
            "that the published results record"
        )


def _shape(world: World) -> str:
    # For each vertex, count the walks of four hops from it. The sorted counts do not depend
    # on how the vertices are numbered, so a mirrored or turned map stays in its split.
    adjacency = adjacency_of(world)
    starts, heads = adjacency.indptr.astype(np.intp), adjacency.indices.astype(np.intp)
    walks = starts[1:] - starts[:-1]
    for _ in range(3):
        walks = np.add.reduceat(walks[heads], starts[:-1])
    return _digest(np.sort(walks))


@cache
def _scenario_shapes() -> frozenset[str]:
    return frozenset(_shape(scenario(name)) for name in _PINNED_SCENARIOS)


def _digest(*arrays: ArrayLike) -> str:
    data = b"".join(np.asarray(array, dtype="<i8").tobytes() for array in arrays)
    return hashlib.sha256(data).hexdigest()[:16]
