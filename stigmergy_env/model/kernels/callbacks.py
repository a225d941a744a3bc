"""Callbacks: policies in a form that kernels can call.

A callback is a C function of SIGNATURE, called for a block of observations at a time. Its one
argument holds the arrays that `arrays_at` gives back. It fills the weights, and returns 0, or 1 if
it failed.
"""

import math
from typing import Any

from numba import types

from stigmergy_env.compiling import inlined, kernel
from stigmergy_env.model.kernels.arrays import (
    ERASE,
    LARGEST_WEIGHT,
    SINGLE_PARTS,
    SLOT_PARTS,
    Floats,
    Observation,
    Observations,
    higher,
)
from stigmergy_env.model.kernels.gradient import contrast_score, greedy_probability
from stigmergy_env.model.kernels.pointers import array_maker, call_address, floats_at

SIGNATURE = types.int64(types.CPointer(types.int64))

_observations_at = array_maker(types.Array(types.float32, 2, "C", readonly=True))
_parameters_at = array_maker(types.Array(types.float64, 1, "C", readonly=True))
_weights_at = array_maker(types.Array(types.float64, 2, "C"))


@kernel
def ask(address: int, obs: Observations, parameters: Floats, weights: Floats) -> bool:
    """Have a callback fill a row of weights for each observation. False if they are of no use."""
    flat = floats_at(weights.ctypes.data, (weights.size,))
    for k in range(len(flat)):
        flat[k] = 0
    arrays = obs.ctypes.data, parameters.ctypes.data, weights.ctypes.data
    faults = call_address(address, arrays + obs.shape + parameters.shape + weights.shape[1:])
    for k in range(len(flat)):
        faults += not (flat[k] >= 0) & (flat[k] <= LARGEST_WEIGHT)
    return bool(faults == 0)


@inlined
def arrays_at(call: Any) -> tuple[Observations, Floats, Floats]:
    """The observations (rows, obs_size), the parameters and the weights (rows, actions)."""
    rows, obs_size, n_parameters, width = call[3], call[4], call[5], call[6]
    obs = _observations_at(call[0], (rows, obs_size))
    parameters = _parameters_at(call[1], (n_parameters,))
    return obs, parameters, _weights_at(call[2], (rows, width))


@inlined
def parts_of(obs: Observations) -> Observation:
    """`split_observation` for one ant. Like all kernels it counts no references, so a callback
    may give it only rows from `arrays_at`, which own no memory.
    """
    n = (len(obs) - SINGLE_PARTS) // SLOT_PARTS
    single = obs[SLOT_PARTS * n :]
    return Observation(
        obs[:n],
        obs[n : 2 * n],
        obs[2 * n : 3 * n],
        obs[3 * n : 4 * n],
        single[0],
        single[1],
        single[2],
        single[3],
        single[4],
        single[5],
        single[6],
        single[7],
    )


@inlined
def _follow_rule(ant: Any, epsilon: float, contrast: bool, margin: float, weights: Floats) -> None:
    n_slots = len(ant.filled)
    is_blank = ant.climbed_here == 0 and ant.climbed_level == -1
    own = weights[ERASE * n_slots :] if ant.climbed_here >= margin and not is_blank else weights
    degree, n_best, top = 0, 0, -math.inf
    while degree < n_slots and ant.filled[degree]:
        by_contrast = contrast_score(ant.climbed_share, ant.climbed[degree], ant.laid[degree])
        own[degree] = by_contrast if contrast else ant.best[degree]
        top, degree = higher(top, own[degree]), degree + 1
    for slot in range(degree):
        n_best += own[slot] == top
    for slot in range(degree):
        own[slot] = greedy_probability(epsilon, degree, n_best, own[slot] == top)


def scripted_callback(call: Any) -> int:
    """Every scripted rule. The parameters are ε, whether to contrast, and the margin to erase."""
    obs, parameters, weights = arrays_at(call)
    for i in range(len(obs)):
        _follow_rule(parts_of(obs[i]), parameters[0], parameters[1] > 0, parameters[2], weights[i])
    return 0
