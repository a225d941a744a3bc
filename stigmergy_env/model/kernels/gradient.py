"""ε-greedy straight from the field, with no observation in between: the fastest way to run."""

import math

import numpy as np

from stigmergy_env.compiling import inlined
from stigmergy_env.model.kernels.arrays import (
    Floats,
    Graph,
    Scratch,
    State,
    arrivals_from,
    at,
    higher,
    locate,
    lower,
)
from stigmergy_env.model.kernels.moves import count_ants, land_ant, moves_from
from stigmergy_env.model.kernels.observations import climbed_share, per_spread, scaled
from stigmergy_env.model.kernels.rng import below, random_bits, split_mix


@inlined
def contrast_score(share: np.float32, climbed: np.float32, laid: np.float32) -> float:
    """Climbed − laid, up to a shift and a positive factor that all of an ant's slots share."""
    return float(np.float64(share) * climbed - (1 - np.float64(share)) * laid)


@inlined
def greedy_probability(epsilon: float, degree: int, n_best: int, is_best: bool) -> float:
    """P = ε·uniform + (1 − ε)·uniform over the best."""
    return epsilon / degree + (1 - epsilon) / n_best * is_best


@inlined
def _reading(graph: Graph, run: State, layer: int, edge: int) -> float:
    value: float = run.field[at(layer * graph.size + graph.target[at(edge)])] * run.scale[0]
    return value


@inlined
def _extremes(graph: Graph, run: State, layer: int, first: int, degree: int) -> tuple[float, float]:
    low, high = math.inf, 0.0
    for edge in range(first, first + degree):
        value = _reading(graph, run, layer, edge)
        low, high = lower(low, value), higher(high, value)
    return low, high


@inlined
def _score(graph: Graph, run: State, cell: int, contrast: bool, scores: Floats) -> float:
    """Score a cell's edges as GradientPolicy scores its slots, and return the top score."""
    layer, _, first, degree = locate(graph, cell)
    low, high = _extremes(graph, run, 1 - layer, first, degree)
    if not contrast:
        for j in range(degree):
            scores[j] = _reading(graph, run, 1 - layer, first + j)
        return high
    # Through the observation's float32, so that both paths find the very same ties.
    laid_low, laid_high = _extremes(graph, run, layer, first, degree)
    share, top = np.float32(climbed_share(high - low, laid_high - laid_low)), -math.inf
    climbed_factor, laid_factor = per_spread(low, high), per_spread(laid_low, laid_high)
    for j in range(degree):
        climbed = scaled(_reading(graph, run, 1 - layer, first + j), low, climbed_factor)
        laid = scaled(_reading(graph, run, layer, first + j), laid_low, laid_factor)
        scores[j] = contrast_score(share, np.float32(climbed), np.float32(laid))
        top = higher(top, scores[j])
    return top


@inlined
def _survey(graph: Graph, run: State, layer: int, first: int, degree: int) -> tuple[int, float]:
    """In one pass: the edge highest in the climbed field (−1 for a tie), and the highest laid."""
    climbed_start, laid_start = (1 - layer) * graph.size, layer * graph.size
    winner, top, second, highest_laid = first, 0.0, 0.0, 0.0
    for edge in range(first, first + degree):
        neighbour = graph.target[at(edge)]
        value = run.field[at(climbed_start + neighbour)]
        winner = edge if value > top else winner
        top, second = higher(top, value), higher(second, lower(top, value))
        highest_laid = higher(highest_laid, run.field[at(laid_start + neighbour)])
    scale = run.scale[0]
    return winner if top * scale > second * scale else -1, highest_laid * scale


@inlined
def list_candidates(graph: Graph, run: State, contrast: bool, scratch: Scratch) -> None:
    """Give each occupied cell two lists in `scratch.candidates`: all its next cells, and the best.

    A cell's four entries in `scratch.spans` are the start and the length of the one list, then of
    the other. The same pass fills `run.highest`.
    """
    free = len(graph.arrival)
    for i in range(run.n_occupied[0]):
        cell = run.occupied[i]
        layer, _, first, degree = locate(graph, cell)
        winner, run.highest[i] = _survey(graph, run, layer, first, degree)
        own = arrivals_from(graph, layer)
        best, n_best = own + winner, 1
        if contrast or winner < 0:  # only these need a list of their own
            top, best = _score(graph, run, cell, contrast, scratch.by_edge), free
            # Each is written, but kept only if it is best: there is no branch to mispredict.
            for j in range(degree):
                scratch.candidates[at(free)] = graph.arrival[at(own + first + j)]
                free += scratch.by_edge[j] == top
            n_best = free - best
        scratch.spans[4 * cell], scratch.spans[4 * cell + 1] = own + first, degree
        scratch.spans[4 * cell + 2], scratch.spans[4 * cell + 3] = best, n_best


@inlined
def move_ants_greedily(
    graph: Graph, run: State, epsilon: float, time: int, scratch: Scratch
) -> tuple[int, float]:
    """One draw an ant: its high bits say whether to explore, its low bits which way.

    The draws get a loop of their own, which runs as SIMD. It leaves each ant one word, with the
    span to read in the high half and the bits that choose from it in the low half.
    """
    seed, exploring = random_bits(run.stream), np.uint64(epsilon * 2.0**63)
    for ant in range(len(run.cell)):
        bits = split_mix(seed, ant)
        greedy = bits >> np.uint64(1) >= exploring
        entry = np.uint64(4 * run.cell[ant] + 2 * greedy)
        scratch.bits[ant] = entry << np.uint64(32) | bits & np.uint64(0xFFFFFFFF)
    delivered = 0
    for ant in range(len(run.cell)):
        entry = scratch.bits[ant] >> np.uint64(32)
        first, count = scratch.spans[entry], scratch.spans[entry + np.uint64(1)]
        destination = scratch.candidates[at(first + below(scratch.bits[ant], count))]
        delivered += land_ant(graph, run, ant, destination, time)
    return count_ants(run, scratch), float(delivered)


@inlined
def weigh_by_gradient(
    graph: Graph, run: State, epsilon: float, contrast: bool, scratch: Scratch
) -> None:
    scores = scratch.by_edge
    for i in range(run.n_occupied[0]):
        probability, _ = moves_from(graph, None, run.occupied[i], scratch)
        top, n_best = _score(graph, run, run.occupied[i], contrast, scores), 0
        for j in range(len(probability)):
            n_best += scores[j] == top
        for j in range(len(probability)):
            probability[j] = greedy_probability(epsilon, len(probability), n_best, scores[j] == top)
