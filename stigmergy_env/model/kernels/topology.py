"""What follows from the open edges: the graph, the order of the slots, and the hops to a goal.

`full` is the graphs before any event, and `is_open` has a flag for each of their edges. A vertex
with no open edge is its own neighbour, and its first edge stands in for that.
"""

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.compiling import inlined, kernel
from stigmergy_env.model.kernels.arrays import (
    FIRST_EDGE,
    FIRST_VERTEX,
    Floats,
    Graph,
    Graphs,
    Indices,
    Stream,
    graph_of,
    locate,
    span_of,
    world_of,
)
from stigmergy_env.model.kernels.rng import below, random_bits

Flags = NDArray[np.bool_]
Numbers = NDArray[np.int64]
Order = NDArray[np.uint16]  # laid out as State.slot_edge


@kernel
def keep_open_edges(full: Graphs, is_open: Flags, worlds: Numbers, out: Graphs) -> None:
    """Write the edges of these worlds, given where their food is in `out.is_source`."""
    for world in worlds:
        whole, graph = graph_of(full, world), graph_of(out, world)
        flags, count = is_open[full.table[world, FIRST_EDGE] :], 0
        for vertex in range(whole.size):
            _, _, first, degree = locate(whole, vertex)
            before = count
            for edge in range(first, first + degree):
                if flags[edge]:
                    graph.target[count] = whole.target[edge]
                    count += 1
            if count == before:
                graph.target[count] = vertex
                count += 1
            graph.start[vertex + 1] = count
        for edge in range(count):  # reaching the goal changes the layer
            head, size = graph.target[edge], graph.size
            graph.arrival[edge] = head + size * graph.is_source[size + head]
            graph.arrival[len(graph.target) + edge] = head + size * (head != graph.nest)


@kernel
def order_slots(full: Graphs, streams: Stream, shuffled: bool, out: Order) -> None:
    """Give each run an order of all edges: that of the vertices, or a Fisher-Yates shuffle."""
    for i in range(len(streams)):
        graph, (begin, _) = graph_of(full, i), span_of(full, i, FIRST_EDGE)
        for vertex in range(graph.size):
            _, _, first, degree = locate(graph, vertex)
            slots = out[begin + first : begin + first + degree]
            for slot in range(degree):
                slots[slot] = slot
            for last in range((degree - 1) * shuffled, 0, -1):
                other = below(random_bits(streams[i]), last + 1)
                slots[last], slots[other] = slots[other], slots[last]


@kernel
def fill_slots(
    full: Graphs,
    is_open: Flags,
    order: Order,
    runs: Numbers,
    rank: Order,  # (highest degree,) working space
    slot_edge: Order,
    slot_target: Indices,
) -> None:
    """Put the open edges of these runs in the first slots, in their sequence in `order`."""
    for i in runs:
        whole, flags = graph_of(full, i), is_open[full.table[world_of(full, i), FIRST_EDGE] :]
        begin, _ = span_of(full, i, FIRST_EDGE)
        edges, targets, count = slot_edge[begin:], slot_target[begin + i * full.max_degree :], 0
        for vertex in range(whole.size):
            _, _, first, degree = locate(whole, vertex)
            n_open = 0
            for j in range(degree):
                rank[j] = n_open
                n_open += flags[first + j]
            for slot in range(degree):
                j = order[begin + first + slot]
                if flags[first + j]:
                    edges[count], targets[count] = rank[j], whole.target[first + j]
                    count += 1
            if n_open == 0:
                edges[count], targets[count] = 0, vertex
                count += 1


@inlined
def _search(graph: Graph, queue: Indices, n_goals: int, hops: NDArray[np.int32]) -> None:
    """Breadth first, from the goals at the front of the queue."""
    for vertex in range(graph.size):
        hops[vertex] = -1
    for k in range(n_goals):
        hops[queue[k]] = 0
    done, queued = 0, n_goals
    while done < queued:
        _, vertex, first, degree = locate(graph, queue[done])
        for edge in range(first, first + degree):
            if hops[graph.target[edge]] < 0:
                hops[graph.target[edge]], queue[queued] = hops[vertex] + 1, graph.target[edge]
                queued += 1
        done += 1
    for vertex in range(graph.size):
        hops[vertex] = max(hops[vertex], 0)


@kernel
def find_hops(
    graphs: Graphs, stock: Floats, runs: Numbers, queue: Indices, out: NDArray[np.int32]
) -> None:
    """For each cell of these runs, the hops to the nearest food or to the nest, by its layer.

    Where no goal is in reach the value is 0. No move leads in or out of such a place, so there
    every move makes no progress.
    """
    for i in runs:
        graph, (begin, end) = graph_of(graphs, i), span_of(graphs, i, FIRST_VERTEX)
        n_goals = 0
        for vertex in range(graph.size):
            if graph.is_source[graph.size + vertex] or (len(stock) and stock[begin + vertex] > 0):
                queue[n_goals] = vertex
                n_goals += 1
        _search(graph, queue, n_goals, out[2 * begin : begin + end])
        queue[0] = graph.nest
        _search(graph, queue, 1, out[begin + end : 2 * end])
