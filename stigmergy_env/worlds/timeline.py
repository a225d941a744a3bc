"""A world's events as the model applies them: by index, and one Change for each step."""

import math
import warnings
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stigmergy_env.worlds.events import EdgeEvent, Event, Food, Open, Wipe
from stigmergy_env.worlds.numbering import Numbering
from stigmergy_env.worlds.world import World, adjacency_of, ends_of, hops_from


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
    if world not in _CHANGES:
        numbering = Numbering(world.nodes, adjacency_of(world))
        by_step = groupby(world.events, key=lambda event: event.step)
        _CHANGES[world] = tuple(_net_effect(step, events, numbering) for step, events in by_step)
    return _CHANGES[world]


def open_edges_at(world: World, step: int) -> NDArray[np.bool_]:
    """(2E,): whether each directed edge is open once the events of that step have happened."""
    is_open = np.ones(adjacency_of(world).nnz, dtype=bool)
    for change in changes_of(world):
        if change.step > step:
            break
        is_open[change.closed], is_open[change.opened] = False, True
    return is_open


def open_adjacency(world: World, is_open: NDArray[np.bool_]) -> sparse.csr_array:
    """(V, V) of the open edges, columns ascending. A vertex with none is its own neighbour."""
    full = adjacency_of(world)
    index_type = full.indices.dtype
    indices = full.indices[is_open]
    indptr = (full.indptr - np.searchsorted(np.flatnonzero(~is_open), full.indptr)).astype(
        index_type
    )
    alone = np.flatnonzero(indptr[1:] == indptr[:-1])
    if len(alone):
        indices = np.insert(indices, indptr[alone], alone)
        indptr += np.searchsorted(alone, np.arange(len(indptr))).astype(index_type)
    return sparse.csr_array((np.ones(len(indices), dtype=bool), indices, indptr), shape=full.shape)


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


def warn_if_events_are_missed(world: World, steps: float, stacklevel: int = 4) -> None:
    """Warn when a run of that many steps is over before the world's last event can matter."""
    if world.events and (last := world.events[-1].step) >= steps:
        # The text leaves the world's name out, so that Python shows it once for a whole family.
        warnings.warn(
            f"the run ends after {steps:,} steps, and the world has events up to step {last:,}, "
            f"so its score misses some of them: run more than {last:,} steps, or lay the events "
            f"earlier, as changing(task, steps={steps}) does",
            stacklevel=stacklevel,
        )


def _net_effect(step: int, events: Iterable[Event], numbering: Numbering) -> Change:
    """Where two events name the same edge or vertex, the later one holds."""
    is_open: dict[int, bool] = {}
    food: dict[int, float] = {}
    wipe = False
    for event in events:
        if isinstance(event, EdgeEvent):
            edges = numbering.directed_edges(event.edges).tolist()
            is_open.update(dict.fromkeys(edges, isinstance(event, Open)))
        elif isinstance(event, Food):
            food[numbering.vertex(event.vertex)] = event.stock
        wipe |= isinstance(event, Wipe)
    closed, opened = (
        np.array(sorted(edge for edge in is_open if is_open[edge] == state), dtype=np.int64)
        for state in (False, True)
    )
    return Change(step, closed, opened, food, wipe)
