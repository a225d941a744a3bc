"""Plain weights: an .npz of float32 arrays and a JSON header, with no pickle."""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from stigmergy_baselines.output.atomic import write_atomically
from stigmergy_baselines.policies.network import WEIGHT_SHAPES, LearnedPolicy, Weights
from stigmergy_env.model.observation import OBSERVATION_VERSION

FORMAT = 1  # covers the features and the network's shape too
FILE_NAME = "weights.npz"
_KIND = "stigmergy weights"
_LARGEST_WEIGHT = 1e6  # far above any trained weight, yet too small to make a score overflow
_MOST_BYTES = 10**7  # unpacked; ours take about 10 kB


def pretrained() -> LearnedPolicy:
    """The learned policy that ships with the package. It fits any world and needs no torch."""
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
