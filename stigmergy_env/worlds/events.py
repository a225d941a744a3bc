"""The events that change a world during a run: Food, Close, Open and Wipe.

An event with `step` = t happens once t steps are done, before the ants sense for the next. It
names vertices by the graph's own labels, which `World.with_events` checks.
"""

import math
import reprlib
from collections.abc import Hashable, Iterable, MutableSequence
from dataclasses import dataclass

import numpy as np

from stigmergy_env import limits
from stigmergy_env.checks import real_number, whole_number

Edge = tuple[Hashable, Hashable]

MAX_EVENTS = 100_000

_PLAIN = frozenset([int, str])  # the types of most labels, which need no second look


@dataclass(frozen=True)
class Event:
    """What all events share: the number of steps that are done when one happens."""

    step: int

    def __post_init__(self) -> None:
        try:
            vars(self).update(self._checked_fields())
        except ValueError as error:
            raise ValueError(f"{self!r}: {error}") from None  # a world may have many events

    def _checked_fields(self) -> dict[str, object]:
        return {"step": whole_number("step", self.step, 0, limits.MAX_STEPS)}


@dataclass(frozen=True)
class Food(Event):
    """Set the food at a vertex, whatever was there. `world.food` starts with an endless stock.

    Args:
        step: How many steps are done when it happens.
        vertex: The label of a vertex at least 2 hops from the nest.
        stock: Loads per ant, so n ants find ⌊stock·n + ½⌋. 0 takes the food away.

    Example:
        >>> import stigmergy_env as se
        >>> moves = se.Food(500, "food", stock=0), se.Food(500, "long-3")
        >>> world = se.scenario("double-bridge").with_events(*moves)
    """

    vertex: Hashable
    stock: float = math.inf

    def _checked_fields(self) -> dict[str, object]:
        return super()._checked_fields() | {
            "vertex": as_label(self.vertex),
            "stock": real_number("stock", self.stock, 0, math.inf),
        }


@dataclass(frozen=True, init=False, repr=False)
class EdgeEvent(Event):
    """What Close and Open share."""

    edges: tuple[Edge, ...]

    def __init__(self, step: int, edges: Iterable[Edge]) -> None:
        vars(self).update(step=step, edges=edges)
        self.__post_init__()

    def _checked_fields(self) -> dict[str, object]:
        return super()._checked_fields() | {"edges": _as_edges(self.edges)}

    def __repr__(self) -> str:
        # A barrier may have thousands of edges, so only the first few are shown.
        return f"{type(self).__name__}(step={self.step!r}, edges={reprlib.repr(self.edges)})"


class Close(EdgeEvent):
    """Close edges, both ways. Closing one that is closed already is harmless.

    Args:
        step: How many steps are done when it happens.
        edges: Pairs of vertex labels, as in `[("a", "b")]` or `world.wall(cells)`.

    Example:
        >>> import stigmergy_env as se
        >>> bridge = se.scenario("double-bridge")
        >>> world = bridge.with_events(se.Close(600, bridge.wall(["short-1"])))
    """


class Open(EdgeEvent):
    """Open edges again, both ways. All edges start open.

    Args:
        step: How many steps are done when it happens.
        edges: Pairs of vertex labels, as for `Close`.
    """


@dataclass(frozen=True)
class Wipe(Event):
    """Set both fields to 0, as after rain.

    Args:
        step: How many steps are done when it happens.
    """


_KINDS = (Food, Close, Open, Wipe)


def in_order(events: Iterable[object]) -> tuple[Event, ...]:
    """The events by step; those of one step stay in the order given."""
    checked = [_as_event(event) for event in events]
    if len(checked) > MAX_EVENTS:
        raise ValueError(
            f"the world would have {len(checked):,} events and the limit is {MAX_EVENTS:,}: give "
            "fewer, such as one Close for all the edges that close at a step"
        )
    return tuple(sorted(checked, key=lambda event: event.step))


def _as_event(event: object) -> Event:
    if isinstance(event, _KINDS):
        return event
    several = isinstance(event, Iterable) and not isinstance(event, str)
    remedy = (
        "unpack it, as in with_events(*events)" if several else "give Food, Close, Open or Wipe"
    )
    raise TypeError(f"{reprlib.repr(event)} is not an event: {remedy}")


def _as_edges(edges: object) -> tuple[Edge, ...]:
    remedy = "give a list of pairs of vertices, as in [(u, v)], even for one edge"
    if isinstance(edges, str) or not isinstance(edges, Iterable):
        raise ValueError(f"edges={edges!r} is no list of edges: {remedy}")
    pairs = []
    for edge in map(as_label, edges):
        if not (isinstance(edge, tuple) and len(edge) == 2):
            raise ValueError(f"{edge!r} is no pair of vertices: {remedy}")
        pairs.append(edge)
    if not pairs:
        raise ValueError(
            "there is no edge in it: give at least one. graph.edges(vertex) has none if the graph "
            "lacks that vertex, and world.wall(cells) if the cells are walls already"
        )
    return tuple(pairs)


def as_label(label: object) -> Hashable:
    """Arrays and lists become tuples, so that an event cannot change once it is made."""
    if type(label) is tuple:
        return label if _PLAIN.issuperset(map(type, label)) else tuple(map(as_label, label))
    if type(label) in _PLAIN:
        return label
    if isinstance(label, np.ndarray | np.integer | np.floating | np.str_):
        label = label.tolist()
    return tuple(map(as_label, label)) if isinstance(label, MutableSequence) else label
