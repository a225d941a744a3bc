"""What Python calls.

Most of these work on the runs `begin` to `end` of a batch, in which `time` steps are done. Those
that take many steps finish one run before the next, so that it stays in cache.
"""

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.compiling import inlined, kernel, subroutine
from stigmergy_env.model.kernels import callbacks, field, gradient, moves, observations
from stigmergy_env.model.kernels.arrays import (
    ANTS,
    COUNTS,
    Block,
    Extensions,
    Floats,
    Graph,
    Graphs,
    Indices,
    Observations,
    Rules,
    Scratch,
    State,
    extensions_of,
    graph_of,
    is_noisy,
    locate,
    run_of,
)


@subroutine
def _step_by_probabilities(
    graph: Graph,
    rules: Rules,
    run: State,
    extensions: Extensions | None,
    time: int,
    scratch: Scratch,
) -> float:
    """One step by `scratch.probabilities` and `run.highest`. Returns the mass delivered."""
    if rules.representation == ANTS:
        n_reached, delivered = moves.move_ants(graph, run, extensions, time + 1, scratch)
    elif rules.representation == COUNTS:
        n_reached, delivered = moves.move_counts(graph, run, extensions, scratch)
    else:
        n_reached, delivered = moves.move_density(graph, run, extensions, scratch)
    moves.finish_step(graph, rules, run, extensions, n_reached, scratch)
    return delivered


@kernel
def follow_gradient(
    graphs: Graphs,
    rules: Rules,
    batch: State,
    extensions: Extensions | None,
    scratch: Scratch,
    block: Block,
    begin: int,
    end: int,
    time: int,
    steps: int,
    epsilon: float,
    contrast: bool,
    delivered: Floats,  # (runs, at least steps)
) -> None:
    """Many ε-greedy steps without noise."""
    for i in range(begin, end):
        graph, run = graph_of(graphs, i), run_of(graphs, batch, i)
        own = extensions_of(graphs, extensions, i)
        for now in range(time, time + steps):
            if rules.representation == ANTS:
                gradient.list_candidates(graph, run, contrast, scratch)
                n_reached, delivered[i, now - time] = gradient.move_ants_greedily(
                    graph, run, epsilon, now + 1, scratch
                )
                moves.finish_step(graph, rules, run, own, n_reached, scratch)
            else:
                gradient.weigh_by_gradient(graph, run, epsilon, contrast, scratch)
                field.find_highest(graph, run)
                delivered[i, now - time] = _step_by_probabilities(
                    graph, rules, run, own, now, scratch
                )


@kernel
def follow_callback(
    graphs: Graphs,
    rules: Rules,
    batch: State,
    extensions: Extensions | None,
    scratch: Scratch,
    block: Block,
    begin: int,
    end: int,
    time: int,
    steps: int,
    address: int,
    parameters: Floats,
    delivered: Floats,  # (runs, at least steps)
) -> int:
    """Many steps of a compiled policy.

    Returns 0, or if the policy failed, how many rows of `scratch.observations` it was asked about.
    """
    size = len(scratch.weights)
    for i in range(begin, end):
        graph, run = graph_of(graphs, i), run_of(graphs, batch, i)
        own = extensions_of(graphs, extensions, i)
        for now in range(time, time + steps):
            for first in range(0, run.n_occupied[0], size):
                cells = run.occupied[first : min(first + size, run.n_occupied[0])]
                obs, weights = scratch.observations, scratch.weights[: len(cells)]
                observations.observe(graph, run, own, now, cells, block, obs, run.highest[first:])
                if not callbacks.ask(address, obs[: len(cells)], parameters, weights):
                    return len(cells)
                _weigh(graph, run, own, cells, weights, scratch)
            if is_noisy(own):
                field.find_highest(graph, run)
            delivered[i, now - time] = _step_by_probabilities(graph, rules, run, own, now, scratch)
    return 0


@inlined
def _weigh(
    graph: Graph,
    run: State,
    extensions: Extensions | None,
    cells: Indices,
    weights: Floats,
    scratch: Scratch,
) -> None:
    for row in range(len(weights)):
        moves.weigh_by_policy(graph, run, extensions, cells[row], weights[row], scratch)


@kernel
def step_by_weights(
    graphs: Graphs,
    rules: Rules,
    batch: State,
    extensions: Extensions | None,
    scratch: Scratch,
    block: Block,
    begin: int,
    end: int,
    time: int,
    weights: Floats,  # (rows, actions): a row for each occupied cell of each run
    first_row: NDArray[np.int64],  # (runs + 1,)
    delivered: Floats,  # (runs,)
) -> None:
    for i in range(begin, end):
        graph, run = graph_of(graphs, i), run_of(graphs, batch, i)
        own = extensions_of(graphs, extensions, i)
        _weigh(graph, run, own, run.occupied, weights[first_row[i] : first_row[i + 1]], scratch)
        field.find_highest(graph, run)
        delivered[i] = _step_by_probabilities(graph, rules, run, own, time, scratch)


@kernel
def step_by_actions(
    graphs: Graphs,
    rules: Rules,
    batch: State,
    extensions: Extensions | None,
    scratch: Scratch,
    block: Block,
    begin: int,
    end: int,
    time: int,
    n_slots: int,
    knows_highest: bool,  # whether nothing has changed since this kernel last observed
    actions: NDArray[np.int64],  # (runs, ants)
    delivered: Floats,  # (runs,)
    obs: Observations,  # (runs, ants, obs_size) after the step, while the run is in cache
) -> None:
    for i in range(begin, end):
        graph, run = graph_of(graphs, i), run_of(graphs, batch, i)
        own = extensions_of(graphs, extensions, i)
        if not knows_highest or is_noisy(own):
            field.find_highest(graph, run)
        n_reached, delivered[i] = moves.move_ants_by_action(
            graph, run, own, actions[i], n_slots, time + 1, scratch
        )
        moves.finish_step(graph, rules, run, own, n_reached, scratch)
        observations.observe_ants(graph, run, own, time + 1, scratch, block, obs[i])


@kernel
def observe_cells(
    graphs: Graphs,
    rules: Rules,
    batch: State,
    extensions: Extensions | None,
    scratch: Scratch,
    block: Block,
    begin: int,
    end: int,
    time: int,
    cells: Indices,  # (runs, any): those to observe come first
    first_row: NDArray[np.int64],  # (runs + 1,)
    out: Observations,  # (rows, obs_size)
) -> None:
    for i in range(begin, end):
        graph, run = graph_of(graphs, i), run_of(graphs, batch, i)
        own, rows = extensions_of(graphs, extensions, i), out[first_row[i] : first_row[i + 1]]
        observations.observe(
            graph, run, own, time, cells[i][: len(rows)], block, rows, run.highest[:0]
        )


@kernel
def total_after_move(
    graphs: Graphs,
    rules: Rules,
    batch: State,
    extensions: Extensions | None,
    scratch: Scratch,
    block: Block,
    begin: int,
    end: int,
    time: int,
    weights: Floats,  # as for step_by_weights
    first_row: NDArray[np.int64],
    values: Floats,  # (2V,)
    out: Floats,  # (runs,)
) -> None:
    """The expected sum of `values` over the ants after a move, were none to change its layer."""
    for i in range(begin, end):
        graph, run = graph_of(graphs, i), run_of(graphs, batch, i)
        own, out[i] = extensions_of(graphs, extensions, i), 0.0
        _weigh(graph, run, own, run.occupied, weights[first_row[i] : first_row[i + 1]], scratch)
        for j in range(run.n_occupied[0]):
            layer, _, first, degree = locate(graph, run.occupied[j])
            probability, _ = moves.moves_from(graph, own, run.occupied[j], scratch)
            for move in range(len(probability)):
                neighbour = graph.target[first + move % degree]
                out[i] += run.mass[j] * probability[move] * values[layer * graph.size + neighbour]


@kernel
def spread_mass(
    occupied: Indices, mass: Floats, n_occupied: NDArray[np.int64], out: Floats
) -> None:
    """Write the mass of each of these runs into its row of (runs, 2V) zeros."""
    for i in range(len(out)):
        for j in range(n_occupied[i, 0]):
            out[i, occupied[i, j]] = mass[i, j]
