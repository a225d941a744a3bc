"""The learned policy: one small network scores each neighbour, so it fits any degree."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stigmergy_baselines.policies import network_kernels
from stigmergy_env import Observation, split_observation
from stigmergy_env.toolkit import Floats, Senses, slots_in

Weights = Mapping[str, Senses]

FIRST_WIDTH, SECOND_WIDTH = 32, 16
WEIGHT_SHAPES = {  # named as in torch
    "neighbour.weight": (FIRST_WIDTH, network_kernels.NEIGHBOUR_FEATURES),
    "ant.weight": (FIRST_WIDTH, network_kernels.ANT_FEATURES),
    "second.weight": (SECOND_WIDTH, FIRST_WIDTH),
    "second.bias": (SECOND_WIDTH,),
    "score.weight": (1, SECOND_WIDTH),
}
_ANTS_AT_ONCE = 256  # keeps the layers in cache


class Features(NamedTuple):
    """What the network reads. It follows from the observations, and has no parameters."""

    owner: NDArray[np.int64]  # (columns,) the ant that each neighbour belongs to
    slot: NDArray[np.int64]  # (columns,) and its slot there
    neighbour: Senses  # (NEIGHBOUR_FEATURES, columns)
    ant: Senses  # (ANT_FEATURES, ants)


def features_of(obs: Senses) -> Features:
    """From observations (ants, obs_size)."""
    # numba compiles a kernel anew for each memory layout. Views of one row count as contiguous and
    # views of several do not, so always copy, and one compilation serves both.
    parts = Observation(
        *(np.array(part, dtype=np.float32, order="C") for part in split_observation(obs))
    )
    columns = np.count_nonzero(parts.filled)
    features = Features(
        np.empty(columns, dtype=np.int64),
        np.empty(columns, dtype=np.int64),
        np.empty((network_kernels.NEIGHBOUR_FEATURES, columns), dtype=np.float32),
        np.empty((network_kernels.ANT_FEATURES, len(obs)), dtype=np.float32),
    )
    network_kernels.describe(parts, *features)
    return features


class LearnedPolicy:
    """p = softmax over the neighbours of score(relu(second(relu(neighbour + ant features)))).

    It treats all slots alike, so neither their order nor their number matters.

    Attributes:
        training: The settings that it was trained with, and how it was chosen.
    """

    def __init__(self, weights: Weights, training: Mapping[str, Any]) -> None:
        self._weights = tuple(
            np.array(weights[name], dtype=np.float32, order="C").reshape(shape[0], -1)
            for name, shape in WEIGHT_SHAPES.items()
        )
        self.training = dict(training)

    def __call__(self, obs: ArrayLike) -> Floats:
        obs = np.asarray(obs)
        n_slots = slots_in(obs.shape)
        rows = obs.reshape(-1, obs.shape[-1])
        probabilities = np.zeros((len(rows), n_slots))
        for first in range(0, len(rows), _ANTS_AT_ONCE):
            some = slice(first, first + _ANTS_AT_ONCE)
            self._fill(features_of(rows[some]), probabilities[some])
        return probabilities.reshape(*obs.shape[:-1], n_slots)

    def _fill(self, features: Features, probabilities: Floats) -> None:
        ants, columns = len(probabilities), len(features.owner)
        shapes = (FIRST_WIDTH, ants), (FIRST_WIDTH, columns), (SECOND_WIDTH, columns), (1, columns)
        layers = tuple(np.zeros(shape, dtype=np.float32) for shape in shapes)
        network_kernels.choose(self._weights, *features, layers, probabilities)

    def __repr__(self) -> str:
        return f"<LearnedPolicy of {sum(array.size for array in self._weights):,} weights>"
