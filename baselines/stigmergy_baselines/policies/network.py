"""The learned policy: one small network scores each neighbour, so it fits any degree."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stigmergy_baselines.policies import network_kernels
from stigmergy_baselines.policies.network_kernels import FIRST_WIDTH, SECOND_WIDTH
from stigmergy_env import split_observation
from stigmergy_env.model.callback import Callback, CallbackPolicy, shipped_callback
from stigmergy_env.model.kernels import Observations

Weights = Mapping[str, Observations]

WEIGHT_SHAPES = {  # named as in torch
    "neighbour.weight": (FIRST_WIDTH, network_kernels.NEIGHBOUR_FEATURES),
    "ant.weight": (FIRST_WIDTH, network_kernels.ANT_FEATURES),
    "second.weight": (SECOND_WIDTH, FIRST_WIDTH),
    "second.bias": (SECOND_WIDTH,),
    "score.weight": (1, SECOND_WIDTH),
}


class Features(NamedTuple):
    """What the network reads. It follows from the observations, and has no parameters."""

    owner: NDArray[np.int64]  # (columns,) the ant that each neighbour belongs to
    slot: NDArray[np.int64]  # (columns,) and its slot there
    neighbour: Observations  # (NEIGHBOUR_FEATURES, columns)
    ant: Observations  # (ANT_FEATURES, ants)


def features_of(obs: Observations) -> Features:
    """From observations (ants, obs_size)."""
    obs = np.array(obs, dtype=np.float32, order="C")  # numba would compile for each other kind
    columns = np.count_nonzero(split_observation(obs).filled)
    features = Features(
        np.empty(columns, dtype=np.int64),
        np.empty(columns, dtype=np.int64),
        np.empty((network_kernels.NEIGHBOUR_FEATURES, columns), dtype=np.float32),
        np.empty((network_kernels.ANT_FEATURES, len(obs)), dtype=np.float32),
    )
    network_kernels.describe(obs, *features)
    return features


class LearnedPolicy(CallbackPolicy):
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

    def __callback__(self) -> Callback:
        flat = np.concatenate(self._weights, axis=None, dtype=np.float64)
        return Callback(shipped_callback(network_kernels.network_program), flat, marks=False)

    def __repr__(self) -> str:
        return f"<LearnedPolicy of {sum(array.size for array in self._weights):,} weights>"
