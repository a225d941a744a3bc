"""Slots: the order in which a run shows each vertex's neighbours to its ants.

An order is an array over the edges, laid out as `State.slot_edge`.
"""

import numpy as np
from numpy.typing import NDArray

from stigmergy_env import limits
from stigmergy_env.checks import whole_number
from stigmergy_env.model.kernels import Graph

SLOT_ORDERS = ("shuffled", "fixed")

Order = NDArray[np.uint16]


def checked_n_slots(n_slots: int | None, max_degree: int) -> int:
    """The given number of slots, which must hold the highest degree, or that degree for None."""
    if n_slots is None:
        return max_degree
    n_slots = whole_number("n_slots", n_slots, 1, limits.MAX_DEGREE)
    if n_slots < max_degree:
        raise ValueError(
            f"n_slots={n_slots} cannot hold a vertex of degree {max_degree}: use n_slots of at "
            f"least {max_degree}, and a model trained with that many"
        )
    return n_slots


def vertex_order(graph: Graph) -> Order:
    """(edges,): the neighbours as `world.nodes` lists them."""
    return (np.arange(len(graph.target)) - _first_edges(graph)).astype(np.uint16)


def among_open_edges(order: Order, full: Graph, is_open: NDArray[np.bool_]) -> Order:
    """From each run's order of all edges to that of the open ones, which keep their sequence."""
    first, kept = _first_edges(full), is_open.copy()
    # A vertex with no open edge is its own neighbour, and its first edge stands in for that.
    kept[full.start[:-1]] |= ~np.logical_or.reduceat(is_open, full.start[:-1])
    kept_before: NDArray[np.int64] = np.cumsum(kept) - kept
    place: Order = (kept_before - kept_before[first]).astype(np.uint16)
    edges = first + order
    open_order: Order = place[edges[kept[edges]]]
    return open_order.reshape(len(order), -1)


def targets(graph: Graph, order: Order, max_degree: int) -> NDArray[np.uint32]:
    """`State.slot_target`. The zeros let a kernel read that many slots of even the last vertex."""
    padded = np.zeros((len(order), order.shape[1] + max_degree), dtype=np.uint32)
    if order.size:
        padded[:, :-max_degree] = graph.target[_first_edges(graph) + order]
    return padded


def neighbours(graph: Graph, order: Order, n_slots: int) -> NDArray[np.int64]:
    """(runs, V, n_slots): the vertex that each slot leads to, -1 if it is empty."""
    found = np.full((len(order), graph.size, n_slots), -1, dtype=np.int64)
    filled = np.arange(n_slots) < np.diff(graph.start)[:, None]
    found[:, filled] = graph.target[_first_edges(graph) + order]
    return found


def _first_edges(graph: Graph) -> NDArray[np.uint32]:
    """(edges,): the first edge of the vertex that owns each."""
    return np.repeat(graph.start[:-1], np.diff(graph.start))
