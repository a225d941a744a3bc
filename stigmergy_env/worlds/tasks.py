"""The tasks: events laid over an episode, on any graph that has room for them.

Published scores rest on the events that a seed gives, so no draw here may change or move.
"""

import zlib
from collections.abc import Callable, Iterator
from typing import Final, Literal, NamedTuple

import numpy as np
from numpy.random import RandomState

from stigmergy_env import limits
from stigmergy_env.checks import one_of, whole_number
from stigmergy_env.worlds.events import Close, Edge, Event, Food, Open, Wipe
from stigmergy_env.worlds.terrain import Terrain

TaskName = Literal["static", "blocked", "shortcut", "moved", "piles", "storm"]

STATIC: Final = "static"  # the task with no events
_BARRIER_TRIES = 8  # in a narrow world, an unlucky first wall can leave no room for a second


class NoRoomError(ValueError):
    """The graph lacks what a task needs. A changing family then draws another."""


def frozen_stream(purpose: str, seed: int) -> RandomState:
    """A stream for this purpose alone. NumPy keeps RandomState's fixed, and not Generator's."""
    entropy = np.random.SeedSequence(seed, spawn_key=[zlib.crc32(purpose.encode())])
    return RandomState(np.random.PCG64(entropy))


def _blocked(terrain: Terrain, rng: RandomState, steps: int) -> Iterator[Event]:
    """At a third, a barrier closes across the shortest paths."""
    yield Close(steps // 3, _barrier(terrain, rng))


def _shortcut(terrain: Terrain, rng: RandomState, steps: int) -> Iterator[Event]:
    """A barrier is closed from the start, and opens at a third."""
    barrier = _barrier(terrain, rng)
    yield Close(0, barrier)
    yield Open(steps // 3, barrier)


def _moved(terrain: Terrain, rng: RandomState, steps: int) -> Iterator[Event]:
    """At each third, the food moves."""
    places = [terrain.food]
    for third in (1, 2):
        places.append(_place(terrain, rng, places, taken=places[-1:]))
        yield from _move(terrain, third * steps // 3, *places[-2:])


def _piles(terrain: Terrain, rng: RandomState, steps: int) -> Iterator[Event]:
    """Three finite piles, each of which takes a third of the episode to carry home."""
    places = [terrain.food]
    for _ in range(2):
        places.append(_place(terrain, rng, places, taken=places))
    for place in places:
        distance = int(terrain.hops_from(terrain.nest)[place])
        yield Food(0, terrain.labels[place], steps / (6 * distance))


def _storm(terrain: Terrain, rng: RandomState, steps: int) -> Iterator[Event]:
    """At each tenth, a barrier closes or opens, the food moves, or the fields are wiped."""
    places = [terrain.food]
    closed: list[Edge] | None = None
    for step in (tenth * steps // 10 for tenth in range(1, 10)):
        kinds = ["barrier", "move", "wipe"]
        rng.shuffle(kinds)
        for kind in kinds:  # the first that fits
            if kind == "wipe":
                yield Wipe(step)
            elif kind == "barrier" and closed:
                yield Open(step, closed)
                closed = None
            elif kind == "barrier" and (closed := terrain.barrier(rng, places[-1])):
                yield Close(step, closed)
            elif kind == "move" and (place := terrain.place(rng, places, places[-1:])) is not None:
                yield from _move(terrain, step, places[-1], place)
                places.append(place)
            else:
                continue
            break


class Task(NamedTuple):
    draw: Callable[[Terrain, RandomState, int], Iterator[Event]]
    parts: int  # into which it divides the episode, so also the fewest steps that it takes


TASKS = {
    "blocked": Task(_blocked, 3),
    "shortcut": Task(_shortcut, 3),
    "moved": Task(_moved, 3),
    "piles": Task(_piles, 1),
    "storm": Task(_storm, 10),
}


def checked_steps(task: str, steps: object) -> int:
    """Return `steps` as an int, if the task is known and can be laid over that many."""
    if task in ("noisy", "noisy-moved"):
        raise ValueError(
            f"task={task!r} is the benchmark's, and noise is no part of a world: take the task "
            f"{STATIC if task == 'noisy' else 'moved'!r}, and give simulate or the environment "
            "pheromones=Pheromones(noise=0.1), or a command --noise 0.1"
        )
    one_of("task", task, [*TASKS, STATIC])
    return whole_number("steps", steps, TASKS[task].parts if task in TASKS else 0, limits.MAX_STEPS)


def task_events(terrain: Terrain, name: str, task: str, steps: int, seed: int) -> list[Event]:
    """The events of one of the TASKS on the world of that name."""
    try:
        return list(TASKS[task].draw(terrain, frozen_stream(task, seed), steps))
    except NoRoomError as lack:
        raise NoRoomError(
            f"world {name!r} has no room for the task {task!r}: {lack}. Choose another task, nest "
            "or food, or lay events of your own with with_events"
        ) from None


def _barrier(terrain: Terrain, rng: RandomState) -> list[Edge]:
    for _ in range(_BARRIER_TRIES):
        if barrier := terrain.barrier(rng, terrain.food):
            return barrier
    raise NoRoomError(
        f"no barrier near the middle leaves it connected and makes the {terrain.distance} hops "
        "from nest to food 1.25 to 1.8 times as many"
    )


def _place(terrain: Terrain, rng: RandomState, earlier: list[int], taken: list[int]) -> int:
    place = terrain.place(rng, earlier, taken)
    if place is None:
        raise NoRoomError(f"too few vertices lie about {terrain.distance} hops from the nest")
    return place


def _move(terrain: Terrain, step: int, old: int, new: int) -> Iterator[Event]:
    yield Food(step, terrain.labels[old], 0)
    yield Food(step, terrain.labels[new])
