"""Moving the ants in each representation, and what they pick up and deliver.

A move fills `scratch.inflow`, and returns the number of cells reached and the mass delivered.
Endless food needs no work here: `Graph.arrival` already leads a searcher to the carriers' layer.
"""

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.compiling import inlined
from stigmergy_env.model.kernels.arrays import (
    ANTS,
    DENSITY,
    LAY,
    Extensions,
    Floats,
    Graph,
    Indices,
    Rules,
    Scratch,
    State,
    arrivals_from,
    at,
    locate,
    n_marks_in,
)
from stigmergy_env.model.kernels.field import update_field
from stigmergy_env.model.kernels.rng import accumulate, below, binomial, pick, random_bits, unit

THINNEST_DENSITY = 1e-250  # anything thinner stays here, so that y > 0 is the exact support


@inlined
def moves_from(
    graph: Graph, extensions: Extensions | None, cell: int, scratch: Scratch
) -> tuple[Floats, Indices]:
    """The probability of each move from a cell, and the cell that each edge leads to.

    Move mark·degree + j takes the j-th edge.
    """
    layer, _, first, degree = locate(graph, cell)
    n_marks, own = n_marks_in(extensions), arrivals_from(graph, layer) + first
    probability = scratch.probabilities[layer, n_marks * first : n_marks * (first + degree)]
    return probability, graph.arrival[own : own + degree]


@inlined
def _mark_and_rest(extensions: Extensions | None, number: int, width: int) -> tuple[int, int]:
    """divmod(number, width) for three marks, without the slow division."""
    if extensions is None:
        return LAY, number
    mark = int(number >= width) + int(number >= 2 * width)
    return mark, number - mark * width


@inlined
def _note_mark(
    extensions: Extensions | None, scratch: Scratch, cell: int, mark: int, mass: float
) -> None:
    if n_marks_in(extensions) > 1:
        scratch.marked[cell, at(mark)] += mass


@inlined
def _take_move(
    extensions: Extensions | None,
    scratch: Scratch,
    cell: int,
    options: Indices,
    move: int,
    mass: float,
) -> int:
    """Note the mark of a move from a cell, and return the cell that it leads to."""
    mark, edge = _mark_and_rest(extensions, move, len(options))
    _note_mark(extensions, scratch, cell, mark, mass)
    destination: int = options[at(edge)]
    return destination


@inlined
def weigh_by_policy(
    graph: Graph,
    run: State,
    extensions: Extensions | None,
    cell: int,
    weights: Floats,
    scratch: Scratch,
) -> None:
    """Turn a policy's weights for a cell into probabilities, in vertex order.

    Weight on an empty slot is spread evenly and keeps its mark; a row of zeros lays. Sums run in
    vertex order, since their rounding can decide ties in the field, and a shuffle must not.
    """
    _, _, first, degree = locate(graph, cell)
    (probability, _), n_marks = moves_from(graph, extensions, cell, scratch), n_marks_in(extensions)
    n_slots, spare, total = len(weights) // n_marks, scratch.by_edge, 0.0
    for mark in range(n_marks):
        given, own = mark * n_slots, mark * degree  # where this mark starts in either array
        for slot in range(degree):
            probability[at(own + run.slot_edge[at(first + slot)])] = weights[at(given + slot)]
        spare[mark] = _sum(weights, given + degree, given + n_slots)
        total += _sum(probability, own, own + degree) + spare[mark]
    if total == 0:
        spare[LAY] = total = 1.0
    for mark in range(n_marks):
        spread = spare[mark] / total / degree if spare[mark] else 0.0
        for move in range(mark * degree, (mark + 1) * degree):
            probability[at(move)] = probability[at(move)] / total + spread


@inlined
def _sum(values: Floats, begin: int, end: int) -> float:
    total = 0.0
    for i in range(begin, end):
        total += values[at(i)]
    return total


@inlined
def _is_delivery(graph: Graph, source: int, destination: int) -> bool:
    return (source >= graph.size) & (destination == graph.nest)


@inlined
def _arrive(scratch: Scratch, n_reached: int, cell: int, mass: float) -> int:
    """Add positive mass to a cell's inflow, and return the new count of reached cells.

    The cell is always listed, but counted only if it was empty: again, no branch.
    """
    scratch.reached[at(n_reached)] = cell
    n_reached += int(scratch.inflow[cell] == 0)
    scratch.inflow[cell] += mass
    return n_reached


@inlined
def land_ant(graph: Graph, run: State, ant: int, destination: int, time: int) -> bool:
    delivered = _is_delivery(graph, run.cell[ant], destination)
    if delivered:
        run.trips[ant] += 1
        run.last_delivery[ant] = time
    run.cell[ant] = destination
    return delivered


@inlined
def count_ants(run: State, scratch: Scratch) -> int:
    n_reached = 0
    for ant in range(len(run.cell)):
        n_reached = _arrive(scratch, n_reached, run.cell[ant], 1.0)
    return n_reached


@inlined
def move_ants_by_action(
    graph: Graph,
    run: State,
    extensions: Extensions | None,
    actions: NDArray[np.int64],
    n_slots: int,
    time: int,
    scratch: Scratch,
) -> tuple[int, float]:
    """An empty slot leads to a random neighbour."""
    delivered = 0
    for ant in range(len(run.cell)):
        layer, _, first, degree = locate(graph, run.cell[ant])
        mark, slot = _mark_and_rest(extensions, actions[ant], n_slots)
        _note_mark(extensions, scratch, run.cell[ant], mark, 1.0)
        if slot >= degree:
            slot = below(random_bits(run.stream), degree)
        edge = first + run.slot_edge[at(first + slot)]
        destination = graph.arrival[at(arrivals_from(graph, layer) + edge)]
        delivered += land_ant(graph, run, ant, destination, time)
    return count_ants(run, scratch), float(delivered)


@inlined
def move_ants(
    graph: Graph, run: State, extensions: Extensions | None, time: int, scratch: Scratch
) -> tuple[int, float]:
    for i in range(run.n_occupied[0]):
        probability, _ = moves_from(graph, extensions, run.occupied[i], scratch)
        accumulate(probability, probability)
    delivered = 0
    for ant in range(len(run.cell)):
        cell = run.cell[ant]
        cumulative, options = moves_from(graph, extensions, cell, scratch)
        move = pick(cumulative, unit(random_bits(run.stream)))
        destination = _take_move(extensions, scratch, cell, options, move, 1.0)
        delivered += land_ant(graph, run, ant, destination, time)
    return count_ants(run, scratch), float(delivered)


@inlined
def move_counts(
    graph: Graph, run: State, extensions: Extensions | None, scratch: Scratch
) -> tuple[int, float]:
    """Split each cell's ants by an exact multinomial draw, as a chain of binomial ones."""
    delivered, n_reached = 0.0, 0
    for i in range(run.n_occupied[0]):
        cell = run.occupied[i]
        probability, options = moves_from(graph, extensions, cell, scratch)
        # Going backwards, the probability that is left is a sum, never a difference that cancels.
        accumulate(probability, scratch.by_edge)
        left, move = run.mass[i], len(probability) - 1
        while left > 0:
            moved = binomial(run.stream, left, probability[move] / scratch.by_edge[move])
            if moved > 0:
                destination = _take_move(extensions, scratch, cell, options, move, moved)
                n_reached = _arrive(scratch, n_reached, destination, moved)
                delivered += moved * _is_delivery(graph, cell, destination)
            left, move = left - moved, move - 1
    return n_reached, delivered


@inlined
def move_density(
    graph: Graph, run: State, extensions: Extensions | None, scratch: Scratch
) -> tuple[int, float]:
    """y ← P·y. It leaves the reached cells for `finish_step` to list."""
    delivered = 0.0
    for i in range(run.n_occupied[0]):
        cell = run.occupied[i]
        probability, options = moves_from(graph, extensions, cell, scratch)
        degree = len(options)
        for mark in range(n_marks_in(extensions)):
            own = probability[mark * degree :]
            _note_mark(extensions, scratch, cell, mark, _sum(own, 0, degree))
            for j in range(degree):
                if own[j] > 0:
                    flow = max(run.mass[i] * own[j], THINNEST_DENSITY)
                    scratch.inflow[options[j]] += flow
                    delivered += flow * _is_delivery(graph, cell, options[j])
    return 0, delivered


@inlined
def _hand_out(run: State, vertex: int, n_vertices: int, waiting: int, loads: int) -> None:
    """Make carriers of a uniformly random subset of the searchers at a vertex."""
    ant = 0
    while loads > 0:
        if run.cell[ant] == vertex:
            if loads == waiting or below(random_bits(run.stream), waiting) < loads:
                run.cell[ant] += n_vertices
                loads -= 1
            waiting -= 1
        ant += 1


@inlined
def _pick_up_from_piles(
    graph: Graph, rules: Rules, run: State, extensions: Extensions, n_reached: int, scratch: Scratch
) -> int:
    """Searchers that have just arrived at a pile take a load each, while there are any."""
    for pile in range(len(extensions.piles)):
        vertex = extensions.piles[pile]
        arrived = scratch.inflow[vertex]
        taken = min(arrived, extensions.stock[vertex])
        if taken > 0:
            extensions.stock[vertex] -= taken
            scratch.inflow[vertex] -= taken
            n_reached = _arrive(scratch, n_reached, graph.size + vertex, taken)
            if rules.representation == ANTS:
                _hand_out(run, vertex, graph.size, int(arrived), int(taken))
    return n_reached


@inlined
def _list_in_order(graph: Graph, scratch: Scratch) -> int:
    """List the reached cells ascending, so that the mean field's next sums run in vertex order."""
    n_reached = 0
    for cell in range(2 * graph.size):
        scratch.reached[at(n_reached)] = cell
        n_reached += scratch.inflow[cell] > 0
    return n_reached


@inlined
def _settle(run: State, extensions: Extensions | None, n_reached: int, scratch: Scratch) -> None:
    """Make the inflow the run's mass. A run keeps only this short list, so many fit in cache."""
    n_occupied = 0
    for i in range(n_reached):
        cell = scratch.reached[i]
        if (
            extensions is None or scratch.inflow[cell] > 0
        ):  # a pile can turn all of a cell's searchers
            run.occupied[at(n_occupied)], run.mass[at(n_occupied)] = cell, scratch.inflow[cell]
            scratch.inflow[cell] = 0
            n_occupied += 1
    run.n_occupied[0] = n_occupied


@inlined
def finish_step(
    graph: Graph,
    rules: Rules,
    run: State,
    extensions: Extensions | None,
    n_reached: int,
    scratch: Scratch,
) -> None:
    """What follows every kind of move. The field goes first, as it needs the old state."""
    update_field(graph, rules, run, extensions, scratch)
    if extensions is not None:
        n_reached = _pick_up_from_piles(graph, rules, run, extensions, n_reached, scratch)
    if rules.representation == DENSITY:
        n_reached = _list_in_order(graph, scratch)
    _settle(run, extensions, n_reached, scratch)
