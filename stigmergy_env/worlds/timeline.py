"""A world's events as the model applies them: by index, and one Change for each step."""

import math
import warnings
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.worlds.events import EdgeEvent, Event, Food, Open, Wipe
from stigmergy_env.worlds.numbering import Numbering
from stigmergy_env.worlds.world import World, adjacency_of, ends_of, hops_from, task_steps_of


class Change(NamedTuple):
    """The net effect of one step's events. It is shared between runs, so leave it as it is."""

    step: int
    closed: NDArray[np.int64]  # directed edges, as positions in adjacency_of(world).indices
    opened: NDArray[np.int64]  # likewise; no edge is in both
    food: dict[int, float]  # vertex index → stock per ant
    wipe: bool


_CHANGES: WeakKeyDictionary[World, tuple[Change, ...]] = WeakKeyDictionary()


def changes_of(world: World) -> tuple[Change, ...]:
    """One Change for each step that has events, in ascending order."""
    if not world.events:
        return ()
    if (changes := _CHANGES.get(world)) is None:
        numbering = Numbering(world.nodes, adjacency_of(world))
        by_step = groupby(world.events, key=lambda event: event.step)
        changes = tuple(_net_effect(step, events, numbering) for step, events in by_step)
        _CHANGES[world] = changes
    return changes


def change_by(world: World, event: Event) -> Change:
    """The Change of one more event, which has been checked against the world."""
    return _net_effect(event.step, [event], Numbering(world.nodes, adjacency_of(world)))


def open_edges_at(world: World, step: int) -> NDArray[np.bool_]:
    """(2E,): whether each directed edge is open once the events of that step have happened."""
    is_open = np.ones(adjacency_of(world).nnz, dtype=bool)
    for change in changes_of(world):
        if change.step > step:
            break
        is_open[change.closed], is_open[change.opened] = False, True
    return is_open


def hops_to_farthest_food(world: World) -> int:
    """From the nest, in the full graph, among all places that have food at some step."""
    changes = changes_of(world)
    if not any(change.food for change in changes):
        return world.distance
    nest, food = ends_of(world)
    places = [vertex for change in changes for vertex, stock in change.food.items() if stock]
    if changes[0].step > 0 or food not in changes[0].food:
        places.append(food)
    return int(hops_from(world, nest)[places].max(initial=0))


def loads(stock: float, n_agents: float) -> float:
    """What n ants find of a stock per ant: ⌊stock·n + ½⌋. The mean field finds the stock itself."""
    if n_agents == math.inf:
        return stock
    return float(np.floor(stock * n_agents + 0.5))


def warn_about_run_length(world: World, steps: float, stacklevel: int = 4) -> bool:
    """Warn if a run is not as long as the world's task, or misses an event. Say whether it did."""
    made_for, last = task_steps_of(world), world.events[-1].step if world.events else -1
    missed = f"the world has events up to step {last:,}, so its score misses some of them"
    if made_for is not None and steps != made_for:
        fault = (
            f"the world's task was made for {made_for:,} steps, so the score is not that task's"
            + (f"; {missed}" if last >= steps else "")
        )
        remedy = f"run {made_for:,} steps, or make the task with changing(task, steps={steps})"
    elif last >= steps:
        fault = missed
        remedy = f"run more than {last:,} steps, or lay the events earlier"
    else:
        return False
    # The text leaves the world's name out, so that Python shows it once for a whole family.
    warnings.warn(
        f"the run ends after {steps:,} steps, and {fault}: {remedy}", stacklevel=stacklevel
    )
    return True


def _net_effect(step: int, events: Iterable[Event], numbering: Numbering) -> Change:
    """Where two events name the same edge or vertex, the later one holds."""
    is_open: dict[int, bool] = {}
    food: dict[int, float] = {}
    wipe = False
    for event in events:
        if isinstance(event, EdgeEvent):
            edges = numbering.directed_edges(event.edges)
            is_open.update(dict.fromkeys(edges, isinstance(event, Open)))
        elif isinstance(event, Food):
            food[numbering.vertex(event.vertex)] = event.stock
        wipe |= isinstance(event, Wipe)
    edges = sorted(is_open)
    closed = np.array([edge for edge in edges if not is_open[edge]], dtype=np.int64)
    opened = np.array([edge for edge in edges if is_open[edge]], dtype=np.int64)
    return Change(step, closed, opened, food, wipe)
