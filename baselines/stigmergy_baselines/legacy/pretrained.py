"""`pretrained()`: its network, and its file of float32 arrays and a JSON header, with no pickle."""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stigmergy_baselines.legacy import pretrained_kernels
from stigmergy_baselines.legacy.pretrained_kernels import FIRST_WIDTH, SECOND_WIDTH, Matrix
from stigmergy_baselines.output.atomic import write_atomically
from stigmergy_env import split_observation
from stigmergy_env.model.callback import Callback, CallbackPolicy, shipped_callback
from stigmergy_env.model.kernels import Observations
from stigmergy_env.model.observation import OBSERVATION_VERSION

FORMAT = 1  # covers the features and the network's shape too
FILE_NAME = "weights.npz"
_KIND = "stigmergy weights"
_LARGEST_WEIGHT = 1e6  # far above any trained weight, yet too small to make a score overflow
_MOST_BYTES = 10**7  # unpacked; ours take about 10 kB

Weights = Mapping[str, Matrix]

WEIGHT_SHAPES = {  # named as in torch
    "neighbour.weight": (FIRST_WIDTH, pretrained_kernels.NEIGHBOUR_FEATURES),
    "ant.weight": (FIRST_WIDTH, pretrained_kernels.ANT_FEATURES),
    "second.weight": (SECOND_WIDTH, FIRST_WIDTH),
    "second.bias": (SECOND_WIDTH,),
    "score.weight": (1, SECOND_WIDTH),
}


class Features(NamedTuple):
    """What the network reads. It follows from the observations, and has no parameters."""

    owner: NDArray[np.int64]  # (columns,) the ant that each neighbour belongs to
    slot: NDArray[np.int64]  # (columns,) and its slot there
    neighbour: Matrix  # (NEIGHBOUR_FEATURES, columns)
    ant: Matrix  # (ANT_FEATURES, ants)


def features_of(obs: Observations) -> Features:
    """From observations (ants, obs_size)."""
    obs = np.array(obs, dtype=np.float32, order="C")  # numba would compile for each other kind
    columns = np.count_nonzero(split_observation(obs).filled)
    features = Features(
        np.empty(columns, dtype=np.int64),
        np.empty(columns, dtype=np.int64),
        np.empty((pretrained_kernels.NEIGHBOUR_FEATURES, columns), dtype=np.float32),
        np.empty((pretrained_kernels.ANT_FEATURES, len(obs)), dtype=np.float32),
    )
    pretrained_kernels.describe(obs, *features)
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
        return Callback(shipped_callback(pretrained_kernels.network_callback), flat, marks=False)

    def __repr__(self) -> str:
        return f"<LearnedPolicy of {sum(array.size for array in self._weights):,} weights>"


def pretrained() -> LearnedPolicy:
    """A network that PPO trained under the paper's deposit, in static worlds. It always lays.

    It fits any world and needs no torch. `learned()` is the stronger policy.

    Returns:
        A policy from observations (..., obs_size) to float64 probabilities (..., n_slots). Its
        attribute `training` holds the settings that it was trained with.

    Example:
        >>> import stigmergy_baselines as sb
        >>> sb.pretrained()
        <LearnedPolicy of 1,568 weights>
    """
    return load_weights(Path(__file__).with_name("pretrained.npz"))


def save_weights(path: Path, weights: Weights, training: Mapping[str, Any]) -> None:
    header = {"kind": _KIND, "format": FORMAT, "observation": OBSERVATION_VERSION}
    arrays: dict[str, Any] = {"header": json.dumps(header | {"training": training}), **weights}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    write_atomically(path, buffer.getvalue())


def load_weights(path: Path) -> LearnedPolicy:
    name = f"weights {str(path)!r}"
    with path.open("rb") as file:
        try:
            header, arrays = _unpack(file)
        except Exception as error:  # zipfile, zlib, NumPy and json each have their own kinds
            raise ValueError(
                f"{name} are cut short, damaged or not ours ({type(error).__name__}: {error}): "
                f"give the {FILE_NAME} that stigmergy train wrote, or an SB3 .zip"
            ) from None
    for key, known in (("format", FORMAT), ("observation", OBSERVATION_VERSION)):
        if header.get(key) != known:
            raise ValueError(
                f"{name} have {key} version {header.get(key)!r} and this release reads {known}: "
                "upgrade stigmergy-env"
            )
    for key, shape in WEIGHT_SHAPES.items():
        array = arrays.get(key, np.empty(0))
        if (array.shape, array.dtype.kind) != (shape, "f") or not (
            abs(array) < _LARGEST_WEIGHT
        ).all():
            raise ValueError(
                f"{name} lack {key!r} as finite numbers of shape {shape}: copy the file again, or "
                "train anew"
            )
    return LearnedPolicy(arrays, header["training"])


def _unpack(file: io.BufferedReader) -> tuple[dict[str, Any], dict[str, Any]]:
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            raise ValueError("far too large")
        arrays = {
            member.removesuffix(".npy"): np.load(
                io.BytesIO(archive.read(member)), allow_pickle=False
            )
            for member in archive.namelist()
        }
    header = json.loads(arrays.pop("header").item())
    if header["kind"] != _KIND or not isinstance(header["training"], dict):
        raise ValueError("another kind of header")
    return header, arrays
