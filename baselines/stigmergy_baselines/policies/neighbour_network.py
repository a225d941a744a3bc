"""Version 1 of the network of `network()` and `learned()`. All neighbours share its weights.

With `ant` the 16 inputs of an ant and `neighbour` the 8 of each of its neighbours:

    hidden = relu(ant @ W["ant"] + neighbour @ W["neighbour"])            for each neighbour
    move   = hidden @ W["move_hidden"] + neighbour @ W["move_neighbour"]   for each neighbour
    marks  = mean(hidden) @ W["mark_hidden"] + ant @ W["mark_ant"]         skip and erase

The move is drawn by a softmax of `move`. The mark is drawn independently, by a softmax of
(0, skip, erase) for lay, skip and erase. The last input of the ant is 1, and carries the biases.

Stored weights name VERSION. Other inputs or layers need a new one; tidier code does not.
"""

import math
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stigmergy_env import CompiledPolicy
from stigmergy_env.checks import whole_number
from stigmergy_env.compiling import inlined
from stigmergy_env.model.callback import Callback, shipped_callback
from stigmergy_env.model.kernels import Floats, Observations
from stigmergy_env.model.kernels.callbacks import arrays_at, parts_of
from stigmergy_env.model.pheromones import Deposit

_Vector = NDArray[np.float32]
_Inputs = tuple[Any, ...]  # of float32. Unlike an array, a tuple needs no allocation.

VERSION = 1
ANT_INPUTS, NEIGHBOUR_INPUTS, UNITS = 16, 8, 16
WEIGHT_SHAPES = {  # (inputs, outputs). The parameters hold them in this order, row after row.
    "ant": (ANT_INPUTS, UNITS),
    "neighbour": (NEIGHBOUR_INPUTS, UNITS),
    "move_hidden": (UNITS, 1),
    "move_neighbour": (NEIGHBOUR_INPUTS, 1),
    "mark_hidden": (UNITS, 2),
    "mark_ant": (ANT_INPUTS, 2),
}
_STARTS = (0, *accumulate(math.prod(shape) for shape in WEIGHT_SHAPES.values()))
_ANT, _NEIGHBOUR, _MOVE_HIDDEN, _MOVE_NEIGHBOUR, _MARK_HIDDEN, _MARK_ANT, N_PARAMETERS = _STARTS

# A weight is its parameter times this, which suits the default sigma of `evolve`. Powers of two
# convert without rounding.
_SCALES = np.where(np.arange(N_PARAMETERS) < _MOVE_HIDDEN, 1 / 8, 1 / 2)
_FIRST_SPREAD = 0.3  # the standard deviation of the hidden layer's first weights
_LARGEST_PARAMETER = 1e9  # far above any trained one, yet no logit overflows in float32

_ZERO, _ONE, _TWO, _THREE, _FIVE = map(np.float32, (0, 1, 2, 3, 5))  # or they would be float64


class NetworkPolicy(CompiledPolicy):
    """The network as a `CompiledPolicy`, whose code is compiled once and kept on disk.

    Args:
        parameters: N_PARAMETERS finite numbers. `policy_from_weights` takes the layers by name.
        deposit: The deposit that it is made for.
    """

    def __init__(self, parameters: ArrayLike, deposit: Deposit | None) -> None:
        super().__init__(network_rule, parameters, marks=True, deposit=deposit)
        self._name = "the network"  # not its file and line, which would enter the policy's hash
        if len(self.parameters) != N_PARAMETERS or abs(self.parameters).max() > _LARGEST_PARAMETER:
            raise ValueError(
                f"parameters do not fit the network: give {N_PARAMETERS} numbers, of at most "
                f"{_LARGEST_PARAMETER:g} in size"
            )

    def __callback__(self) -> Callback:
        return Callback(shipped_callback(_network_callback), self.parameters * _SCALES, marks=True)

    def __repr__(self) -> str:
        return f"<NetworkPolicy of {N_PARAMETERS} parameters, for the deposit {self.deposit!r}>"


def network(seed: int = 0, deposit: Deposit = "top-up") -> NetworkPolicy:
    """An untrained network, for `evolve` to start from. It fits any world and any swarm size.

    Its hidden layer is random and its outputs are 0. So it walks at random, and lays, skips and
    erases equally often.

    Args:
        seed: Fixes the random weights.
        deposit: The deposit that it is to be trained and run under.

    Returns:
        A `CompiledPolicy` from observations (..., obs_size) to float64 weights (..., 3·n_slots).

    Example:
        >>> import stigmergy_baselines as sb
        >>> sb.network(seed=1).parameters.shape
        (472,)
    """
    # RandomState, because NumPy keeps its draws the same from release to release.
    rng = np.random.RandomState(np.random.MT19937(whole_number("seed", seed, 0)))
    weights = np.zeros(N_PARAMETERS)
    weights[:_MOVE_HIDDEN] = _FIRST_SPREAD * rng.standard_normal(_MOVE_HIDDEN)
    return NetworkPolicy(weights / _SCALES, deposit)


def weights_of(policy: NetworkPolicy) -> dict[str, Floats]:
    """The layers of a network, as new float64 arrays with the names and shapes of WEIGHT_SHAPES."""
    if not isinstance(policy, NetworkPolicy):
        raise TypeError(f"policy={policy!r} is not our network: give learned() or network()")
    layers = zip(WEIGHT_SHAPES, np.split(policy.parameters * _SCALES, _STARTS[1:-1]), strict=True)
    return {name: layer.reshape(WEIGHT_SHAPES[name]) for name, layer in layers}


def policy_from_weights(weights: Mapping[str, ArrayLike], deposit: Deposit | None) -> NetworkPolicy:
    """The inverse of `weights_of`."""
    if (shapes := {name: np.shape(layer) for name, layer in weights.items()}) != WEIGHT_SHAPES:
        raise ValueError(f"weights have the shapes {shapes}: give {WEIGHT_SHAPES}")
    flat = np.concatenate([np.ravel(weights[name]) for name in WEIGHT_SHAPES])
    return NetworkPolicy(flat / _SCALES, deposit)


@inlined
def _ant_inputs(ant: Any, degree: int) -> _Inputs:
    """The levels are left out, so that nothing tells how far the food lies."""
    climbed = _field_inputs(ant.climbed_level, ant.climbed_spread, ant.climbed_here)
    laid = _field_inputs(ant.laid_level, ant.laid_spread, ant.laid_here)
    share, carrying = _centred(ant.climbed_share), _centred(ant.carrying)
    return (*climbed, share, carrying, *laid, _TWO / np.float32(degree), _ONE)


@inlined
def _field_inputs(level: Any, spread: Any, here: Any) -> _Inputs:
    is_blank = (level == -1) & (spread == 0) & (here == 0)
    is_peak = (here >= 0) & (not is_blank)
    return (
        np.float32(is_blank),
        _centred(spread),
        _TWO * _squashed(here),
        np.float32(is_peak),
        here,
        _centred(np.sqrt(np.sqrt(spread))),  # under the paper's deposit, spreads are tiny
    )


@inlined
def _neighbour_inputs(ant: Any, slot: int) -> _Inputs:
    climbed = _reading_inputs(ant.climbed[slot], ant.climbed_spread)
    laid = _reading_inputs(ant.laid[slot], ant.laid_spread)
    return (*climbed, *laid, ant.best[slot], np.float32(ant.laid[slot] == 0))


@inlined
def _reading_inputs(scaled: Any, spread: Any) -> _Inputs:
    gap = spread * (_ONE - scaled)  # (highest − this) / highest, so 1 for a blank neighbour
    return _centred(scaled), _ONE - _THREE * _squashed(gap), np.float32(gap == 1)


@inlined
def _centred(share: Any) -> Any:
    return _TWO * share - _ONE


@inlined
def _squashed(difference: Any) -> Any:
    """Steep for small relative differences, and within ±1 for any."""
    steep = _FIVE * difference
    return steep / (_ONE + abs(steep))


@inlined
def _dot_8(x: _Inputs, w: _Vector, first: int, step: int) -> Any:
    """Written out, since only then does LLVM turn a loop over the units into SIMD."""
    early = x[0] * w[first] + x[1] * w[first + step] + x[2] * w[first + 2 * step]
    middle = x[3] * w[first + 3 * step] + x[4] * w[first + 4 * step] + x[5] * w[first + 5 * step]
    return early + middle + (x[6] * w[first + 6 * step] + x[7] * w[first + 7 * step])


@inlined
def _dot_16(x: _Inputs, w: _Vector, first: int, step: int) -> Any:
    return _dot_8(x[:8], w, first, step) + _dot_8(x[8:], w, first + 8 * step, step)


@inlined
def _forward(ant: Any, w: _Vector, scratch: _Vector, out: Floats) -> None:
    """Fill one ant's weights for all moves and marks. `scratch` holds 3·UNITS numbers."""
    from_ant, total, to_move = scratch, scratch[UNITS:], scratch[2 * UNITS :]
    n_slots, degree = len(ant.filled), 0
    while degree < n_slots and ant.filled[degree]:
        degree += 1
    own = _ant_inputs(ant, degree)
    for unit in range(UNITS):
        from_ant[unit], total[unit] = _dot_16(own, w, _ANT + unit, UNITS), _ZERO

    top = -math.inf
    for slot in range(degree):
        neighbour = _neighbour_inputs(ant, slot)
        for unit in range(UNITS):
            hidden = from_ant[unit] + _dot_8(neighbour, w, _NEIGHBOUR + unit, UNITS)
            hidden = hidden if hidden > 0 else _ZERO
            total[unit] += hidden
            to_move[unit] = hidden * w[_MOVE_HIDDEN + unit]
        move = _dot_8(neighbour, w, _MOVE_NEIGHBOUR, 1)
        for unit in range(0, UNITS, 4):  # in fours, so that the additions need not queue
            move += (to_move[unit] + to_move[unit + 1]) + (to_move[unit + 2] + to_move[unit + 3])
        out[slot], top = move, max(top, move)

    skip = erase = _ZERO
    for unit in range(UNITS):
        skip += total[unit] * w[_MARK_HIDDEN + 2 * unit]
        erase += total[unit] * w[_MARK_HIDDEN + 2 * unit + 1]
    skip = skip / np.float32(degree) + _dot_16(own, w, _MARK_ANT, 2)
    erase = erase / np.float32(degree) + _dot_16(own, w, _MARK_ANT + 1, 2)
    _write_weights(out, degree, top, skip, erase)


@inlined
def _write_weights(out: Floats, degree: int, top: float, skip: Any, erase: Any) -> None:
    """From the moves' logits in `out`, whose highest is `top`, and those of the marks."""
    n_slots, keenest = len(out) // 3, max(_ZERO, skip, erase)
    lay, skip, erase = math.exp(-keenest), math.exp(skip - keenest), math.exp(erase - keenest)
    for slot in range(degree):
        move = math.exp(np.float32(out[slot] - top))
        out[slot] = move * lay
        out[n_slots + slot] = move * skip
        out[2 * n_slots + slot] = move * erase


@inlined
def _forward_all(obs: Observations, w: _Vector, scratch: _Vector, out: Floats) -> None:
    """A kernel of its own, in which numba counts no references."""
    for row in range(len(obs)):
        _forward(parts_of(obs[row]), w, scratch, out[row])


def _network_callback(call: Any) -> int:
    """`network_rule` for a block of ants. Allocating once and checking no index makes it faster."""
    obs, flat_weights, out = arrays_at(call)
    _forward_all(obs, flat_weights.astype(np.float32), np.empty(3 * UNITS, np.float32), out)
    return 0


def network_rule(ant: Any, parameters: Floats, weights: Floats) -> None:
    """The network as the function of a `CompiledPolicy`."""
    flat_weights = (parameters * _SCALES).astype(np.float32)
    _forward(ant, flat_weights, np.empty(3 * UNITS, np.float32), weights)
