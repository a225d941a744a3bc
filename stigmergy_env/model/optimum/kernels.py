"""The compiled loops of the optimum. Python allocates every array, and these fill them.

An ant's *value* is its deliveries less the price of the loads that it took, or −∞ where no ant
can be. A *pick* records a load from a finite stock, as (the ant's pick before, the stock), and
`last` holds each ant's latest. A *gate* is a vertex at which ants change layer: gate 0 is the
nest, and the others are sources.

    value, last            (2, V)                by layer, between two epochs
    gate_value, gate_last  (gates, 1 + length)   at each step of an epoch
"""

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.compiling import kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]

UNREACHABLE = 2**30
ENDLESS, ABSENT = -1, -2  # in place of a finite stock's number
NO_ANT, CLOSED = -1, -2  # in place of a stage; NO_ANT is odd, so that food leaves it as it is


@kernel
def count_hops(indptr: Ints, indices: Ints, source: int, hops: Ints, queue: Ints) -> None:
    """Fill hops[p, v], all UNREACHABLE, with the shortest walk to v whose length is p modulo 2."""
    hops[0, source], queue[0] = 0, 2 * source
    done, queued = 0, 1
    while done < queued:
        vertex, parity = queue[done] // 2, queue[done] % 2
        done += 1
        for edge in range(indptr[vertex], indptr[vertex + 1]):
            neighbour = indices[edge]
            if hops[1 - parity, neighbour] == UNREACHABLE:
                hops[1 - parity, neighbour] = hops[parity, vertex] + 1
                queue[queued] = 2 * neighbour + 1 - parity
                queued += 1


@kernel
def walk_to_gates(
    value: Floats, last: Ints, hops: Ints, gate_value: Floats, gate_last: Ints
) -> None:
    """Note the best ant that can arrive at each gate at each step, straight from the start."""
    for gate in range(len(hops)):
        layer = 1 if gate == 0 else 0
        best, its_last = gate_value[gate], gate_last[gate]
        for parity in range(2):
            for vertex in range(value.shape[1]):
                step = hops[gate, parity, vertex] or 2  # an ant on the gate must leave to arrive
                if step < len(best) and value[layer, vertex] > best[step]:
                    best[step], its_last[step] = value[layer, vertex], last[layer, vertex]
        for step in range(3, len(best)):
            if best[step - 2] > best[step]:
                best[step], its_last[step] = best[step - 2], its_last[step - 2]


@kernel
def pass_gates(
    first: int,
    final: int,
    from_nest: Ints,
    stocks: Ints,
    prices: Floats,
    gate_value: Floats,
    gate_last: Ints,
    picks: Ints,
    n_picks: int,
) -> int:
    """Work out steps `first` to `final` of an epoch, and return the new number of picks.

    `gate_value` comes in as `walk_to_gates` left it. It goes out as the value of the best ant that
    stands on the gate at that step, and has changed layer there in this epoch.
    """
    n_gates = len(stocks)
    for step in range(first, final + 1):
        for gate in range(n_gates):
            best, its_last = gate_value[gate, step], gate_last[gate, step]
            # Ants come to the nest from any source, and to a source from the nest.
            for other in range(1 if gate == 0 else 0, n_gates if gate == 0 else 1):
                for parity in range(2):
                    left = step - from_nest[max(gate, other), parity]
                    if left > 0 and gate_value[other, left] > best:
                        best, its_last = gate_value[other, left], gate_last[other, left]
            stock = stocks[gate, step]
            if gate == 0:
                best += 1
            elif stock != ENDLESS:
                best -= np.inf if stock == ABSENT else prices[stock]
            if step > 2 and gate_value[gate, step - 2] >= best:  # one step away, and one back
                best, its_last = gate_value[gate, step - 2], gate_last[gate, step - 2]
            elif stock >= 0 and best > -np.inf:
                picks[n_picks, 0], picks[n_picks, 1] = its_last, stock
                its_last = n_picks
                n_picks += 1
            gate_value[gate, step], gate_last[gate, step] = best, its_last
    return n_picks


@kernel
def walk_from_gates(
    gate_value: Floats, gate_last: Ints, hops: Ints, value: Floats, last: Ints
) -> None:
    """Note the best ant that can walk from a gate to each cell, by the end of the epoch."""
    for gate in range(len(hops)):
        layer = 0 if gate == 0 else 1
        for parity in range(2):
            for vertex in range(value.shape[1]):
                left = gate_value.shape[1] - 1 - hops[gate, parity, vertex]
                if left > 0 and gate_value[gate, left] > value[layer, vertex]:
                    value[layer, vertex] = gate_value[gate, left]
                    last[layer, vertex] = gate_last[gate, left]


@kernel
def wander(
    indptr: Ints, indices: Ints, steps: int, value: Floats, last: Ints, fresh: NDArray[np.bool_]
) -> None:
    """Spread one layer's ants for that many steps, from value[0] into value[steps % 2].

    An ant can be where it was two steps ago, so a row only ever improves, and only the `fresh`
    entries have news for their neighbours. Long before a long epoch ends, none has.
    """
    for step in range(steps):
        now, then, news = step % 2, 1 - step % 2, False
        for vertex in range(value.shape[1]):
            if fresh[now, vertex]:
                fresh[now, vertex] = False
                for edge in range(indptr[vertex], indptr[vertex + 1]):
                    to = indices[edge]
                    if value[now, vertex] > value[then, to]:
                        value[then, to], last[then, to] = value[now, vertex], last[now, vertex]
                        fresh[then, to] = news = True
        if not news:
            return


@kernel
def count_picks(picks: Ints, last: int, taken: NDArray[np.int64]) -> int:
    """Add an ant's picks to its loads from each stock. Return the negative number before them."""
    while last >= 0:
        taken[picks[last, 1]] += 1
        last = picks[last, 0]
    return last


@kernel
def advance_stages(
    start: int,
    end: int,
    starts: NDArray[np.uint32],
    heads: NDArray[np.uint32],
    has_food: NDArray[np.bool_],
    nest: int,
    stages: Ints,
) -> None:
    """Take the stages of `sweep.py` from row `start % 2` to row `end % 2`, a step at a time."""
    for step in range(start, end):
        now, then = stages[step % 2], stages[1 - step % 2]
        for vertex in range(len(has_food)):
            stage = CLOSED
            for edge in range(starts[vertex], starts[vertex + 1]):
                stage = max(stage, now[heads[edge]])
            if stage == CLOSED:  # it has no open edge, so it is its own neighbour
                stage = now[vertex]
            then[vertex] = stage | has_food[vertex]
        if then[nest] != NO_ANT:
            then[nest] += then[nest] % 2
