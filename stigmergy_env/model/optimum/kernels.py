"""The compiled loops of `walk.py`. Python allocates every array, and these fill them.

An ant's *worth* is its deliveries less the price of the loads that it took, or −∞ where no ant
can be. Its *last pick* is the row of `picks` that records its latest load from a finite stock, or
−1. A *gate* is a vertex at which ants change layer: gate 0 is the nest, the others are sources.
"""

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.model.compiling import kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Hops = NDArray[np.int32]

UNREACHABLE = 2**30
ENDLESS = -1  # in place of a finite stock's number


@kernel
def count_hops(indptr: Hops, indices: Hops, source: int, hops: Hops, queue: Hops) -> None:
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
def walk_to_gate(
    worth: Floats, last: Ints, hops: Hops, gate_worth: Floats, gate_last: Ints
) -> None:
    """Note at each step the best ant that can first reach a gate then, from the epoch's start."""
    for parity in range(2):
        for vertex in range(len(worth)):
            step = hops[parity, vertex] or 2  # an ant on the gate must leave it to arrive
            if step < len(gate_worth) and worth[vertex] > gate_worth[step]:
                gate_worth[step], gate_last[step] = worth[vertex], last[vertex]


@kernel
def pass_gates(
    first: int,
    final: int,
    from_nest: Hops,
    rewards: Floats,
    stocks: Ints,
    worth: Floats,
    last: Ints,
    picks: Ints,
    n_picks: int,
) -> int:
    """Work out steps `first` to `final` of an epoch, and return the new number of picks.

    worth[g, t] comes in as `walk_to_gate` left it. It goes out as that of the best ant on gate g
    at step t that has passed through it in this epoch. from_nest[g, p] is as `count_hops` gives.
    """
    n_gates = len(rewards)
    for step in range(first, final + 1):
        for gate in range(n_gates):
            best, its_last = worth[gate, step], last[gate, step]
            # Ants come to the nest from any source, and to a source from the nest.
            for other in range(1, n_gates) if gate == 0 else range(0, 1):
                for parity in range(2):
                    left = step - from_nest[max(gate, other), parity]
                    if left > 0 and worth[other, left] > best:
                        best, its_last = worth[other, left], last[other, left]
            best += rewards[gate]
            if step > 2 and worth[gate, step - 2] >= best:  # one step away, and one back
                best, its_last = worth[gate, step - 2], last[gate, step - 2]
            elif stocks[gate] != ENDLESS and best > -np.inf:
                picks[n_picks, 0], picks[n_picks, 1] = its_last, stocks[gate]
                its_last = n_picks
                n_picks += 1
            worth[gate, step], last[gate, step] = best, its_last
    return n_picks


@kernel
def walk_from_gate(
    gate_worth: Floats, gate_last: Ints, hops: Hops, worth: Floats, last: Ints
) -> None:
    """Note at each vertex the best ant that can walk there from a gate by the epoch's end."""
    for parity in range(2):
        for vertex in range(len(worth)):
            left = len(gate_worth) - 1 - hops[parity, vertex]
            if left > 0 and gate_worth[left] > worth[vertex]:
                worth[vertex], last[vertex] = gate_worth[left], gate_last[left]


@kernel
def wander(
    indptr: Hops, indices: Hops, steps: int, worth: Floats, last: Ints, fresh: NDArray[np.bool_]
) -> None:
    """Spread the ants of worth[0] for that many steps, through no gate, into worth[steps % 2].

    An ant can be where it was two steps ago, so a row only ever improves, and only the `fresh`
    entries have news for their neighbours. Long before a long epoch ends, none has.
    """
    for step in range(steps):
        now, then, news = step % 2, 1 - step % 2, False
        for vertex in range(worth.shape[1]):
            if fresh[now, vertex]:
                fresh[now, vertex] = False
                for edge in range(indptr[vertex], indptr[vertex + 1]):
                    to = indices[edge]
                    if worth[now, vertex] > worth[then, to]:
                        worth[then, to], last[then, to] = worth[now, vertex], last[now, vertex]
                        fresh[then, to] = news = True
        if not news:
            return


@kernel
def count_picks(picks: Ints, last: int, taken: Ints) -> None:
    """Add up the loads that an ant took from each stock. A pick is (the pick before, its stock)."""
    while last >= 0:
        taken[picks[last, 1]] += 1
        last = picks[last, 0]
