"""The arithmetic of `pretrained()`, compiled: its features, and its network on NumPy arrays.

Each neighbour of each ant is a column, and the loops run along the columns. That makes them SIMD,
and gives an ant the same bits in a batch of any size, which BLAS does not promise.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.compiling import inlined, kernel
from stigmergy_env.model.kernels import Floats, Observations
from stigmergy_env.model.kernels.callbacks import arrays_at, parts_of

Matrix = NDArray[np.float32]

NEIGHBOUR_FEATURES, ANT_FEATURES = 12, 20  # multiples of 4, for _add_products
FIRST_WIDTH, SECOND_WIDTH = 32, 16
_PER_FIELD_OF_NEIGHBOUR, _PER_FIELD_OF_ANT = 5, 7
# Where each matrix starts among the parameters.
_ANT_AT = FIRST_WIDTH * NEIGHBOUR_FEATURES
_SECOND_AT = _ANT_AT + FIRST_WIDTH * ANT_FEATURES
_BIAS_AT = _SECOND_AT + SECOND_WIDTH * FIRST_WIDTH


@inlined
def _magnified(difference: float) -> float:
    """A signed fourth root, since in a large swarm the telling differences are tiny."""
    return math.copysign(math.sqrt(math.sqrt(abs(difference))), difference)


@inlined
def _describe_field(
    parts: Any,  # one ant's Observation
    field: int,
    i: int,
    first: int,
    last: int,
    slot: NDArray[np.int64],
    neighbour: Matrix,
    ant: Matrix,
) -> None:
    """Ant i's features of the climbed (0) or laid (1) field; its columns are `first` to `last`."""
    by_slot = parts.laid if field else parts.climbed
    level = parts.laid_level if field else parts.climbed_level
    spread = parts.laid_spread if field else parts.climbed_spread
    here = parts.laid_here if field else parts.climbed_here
    row, total = field * _PER_FIELD_OF_NEIGHBOUR, 0.0
    for column in range(first, last):
        scaled = by_slot[slot[column]]
        below_highest = (scaled - np.float32(1)) * spread  # (neighbour − high) / high
        neighbour[row, column] = 2 * scaled - 1
        neighbour[row + 1, column] = scaled == 0
        neighbour[row + 2, column] = scaled == 1
        neighbour[row + 3, column] = 2 * _magnified(below_highest + np.float32(1)) - 2
        neighbour[row + 4, column] = _magnified(below_highest - here)
        total += scaled
    row = field * _PER_FIELD_OF_ANT
    ant[row, i], ant[row + 1, i] = max(5 * level, -2), level == -1
    ant[row + 2, i], ant[row + 3, i] = 2 * spread - 1, 2 * _magnified(spread) - 1
    ant[row + 4, i], ant[row + 5, i] = here, _magnified(here)
    ant[row + 6, i] = 2 * total / (last - first) - 1


@kernel
def describe(
    obs: Observations,  # (ants, obs_size)
    owner: NDArray[np.int64],  # (columns,) the ant of each filled slot, ascending
    slot: NDArray[np.int64],  # (columns,)
    neighbour: Matrix,  # (NEIGHBOUR_FEATURES, columns)
    ant: Matrix,  # (ANT_FEATURES, ants)
) -> None:
    """Fill all four from the observations. Empty slots get no column, and so cost nothing."""
    last = 0
    for i in range(len(obs)):
        parts, first = parts_of(obs[i]), last
        for s in range(len(parts.filled)):
            if parts.filled[s]:
                owner[last], slot[last] = i, s
                last += 1
        _describe_field(parts, 0, i, first, last, slot, neighbour, ant)
        _describe_field(parts, 1, i, first, last, slot, neighbour, ant)
        share, top = parts.climbed_share, -math.inf
        for column in range(first, last):
            s = slot[column]
            neighbour[-2, column] = parts.best[s]
            neighbour[-1, column] = share * parts.climbed[s] - (1 - share) * parts.laid[s]
            top = max(top, neighbour[-1, column])
        for column in range(first, last):  # climbed − laid, against the best such
            neighbour[-1, column] = 2 * (neighbour[-1, column] - top)
        gap = 5 * (parts.climbed_level - parts.laid_level)
        ant[-6, i], ant[-5, i] = 2 * parts.carrying - 1, 2 * share - 1
        ant[-4, i], ant[-3, i] = gap / (1 + abs(gap)), 10 * gap / (1 + abs(10 * gap))
        ant[-2, i], ant[-1, i] = 2 / (last - first), 1  # the 1 carries the first layer's bias


@inlined
def _add_products(weight: Matrix, inputs: Matrix, out: Matrix) -> None:
    """out += weight @ inputs, four inputs to a pass so that `out` is stored less often."""
    for row in range(len(out)):
        for k in range(0, len(inputs), 4):
            a, b, c, d = weight[row, k], weight[row, k + 1], weight[row, k + 2], weight[row, k + 3]
            for j in range(out.shape[1]):
                pairs = (
                    a * inputs[k, j] + b * inputs[k + 1, j],
                    c * inputs[k + 2, j] + d * inputs[k + 3, j],
                )
                out[row, j] += pairs[0] + pairs[1]


@inlined
def _relu(layer: Matrix) -> None:
    for row in range(len(layer)):
        for j in range(layer.shape[1]):
            layer[row, j] = max(layer[row, j], np.float32(0))


@inlined
def _choose(
    weights: tuple[Matrix, ...],  # in the order of pretrained.WEIGHT_SHAPES
    owner: NDArray[np.int64],
    slot: NDArray[np.int64],
    neighbour: Matrix,
    ant: Matrix,
    layers: tuple[Matrix, ...],  # to work in: by ant (zeros), first, second, score (zeros)
    probabilities: Floats,  # (ants, n_slots) zeros
) -> None:
    """Score every neighbour, and take a softmax over each ant's."""
    from_neighbour, from_ant, from_first, second_bias, from_second = weights
    by_ant, first, second, scores = layers
    _add_products(from_ant, ant, by_ant)
    for row in range(len(first)):
        for j in range(len(owner)):
            first[row, j] = by_ant[row, np.uint64(owner[j])]
    _add_products(from_neighbour, neighbour, first)
    _relu(first)
    for row in range(len(second)):
        second[row] = second_bias[row, 0]
    _add_products(from_first, first, second)
    _relu(second)
    _add_products(from_second, second, scores)

    end = 0
    for i in range(len(probabilities)):
        begin, top, total = end, -math.inf, 0.0
        while end < len(owner) and owner[end] == i:
            top, end = max(top, scores[0, end]), end + 1
        for j in range(begin, end):
            probabilities[i, slot[j]] = math.exp(scores[0, j] - top)
            total += probabilities[i, slot[j]]
        for j in range(begin, end):
            probabilities[i, slot[j]] /= total


def network_callback(call: Any) -> int:
    """The whole policy. Its parameters are those of pretrained.WEIGHT_SHAPES, in one flat row."""
    obs, parameters, probabilities = arrays_at(call)
    flat = np.empty(len(parameters), np.float32)
    for k in range(len(flat)):
        flat[k] = parameters[k]
    weights = (
        flat[:_ANT_AT].reshape((FIRST_WIDTH, NEIGHBOUR_FEATURES)),
        flat[_ANT_AT:_SECOND_AT].reshape((FIRST_WIDTH, ANT_FEATURES)),
        flat[_SECOND_AT:_BIAS_AT].reshape((SECOND_WIDTH, FIRST_WIDTH)),
        flat[_BIAS_AT:-SECOND_WIDTH].reshape((SECOND_WIDTH, 1)),
        flat[-SECOND_WIDTH:].reshape((1, SECOND_WIDTH)),
    )

    columns = 0
    for i in range(len(obs)):
        for is_filled in parts_of(obs[i]).filled:
            columns += is_filled != 0
    owner, slot = np.empty(columns, np.int64), np.empty(columns, np.int64)
    neighbour = np.empty((NEIGHBOUR_FEATURES, columns), np.float32)
    ant = np.empty((ANT_FEATURES, len(obs)), np.float32)
    describe(obs, owner, slot, neighbour, ant)
    layers = (
        np.zeros((FIRST_WIDTH, len(obs)), np.float32),
        np.empty((FIRST_WIDTH, columns), np.float32),
        np.empty((SECOND_WIDTH, columns), np.float32),
        np.zeros((1, columns), np.float32),
    )
    _choose(weights, owner, slot, neighbour, ant, layers, probabilities)
    return 0
