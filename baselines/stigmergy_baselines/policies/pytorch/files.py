"""The file of `NeighbourNetwork.save`: an .npz of float32 arrays and a header. No torch is needed.

The header is JSON. It holds the kind of file, the versions of the format, of the observation and
of the network, the size of the memory, and the deposit.
"""

import io
import json
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stigmergy_baselines.output.atomic import write_atomically
from stigmergy_baselines.policies.neighbour_network import ANT_INPUTS, WEIGHT_SHAPES
from stigmergy_baselines.policies.neighbour_network import VERSION as NETWORK_VERSION
from stigmergy_env.checks import one_of, whole_number
from stigmergy_env.model.kernels import DEPOSITS
from stigmergy_env.model.observation import OBSERVATION_VERSION
from stigmergy_env.model.pheromones import Deposit

FORMAT = 1
MAX_MEMORY = 1024

_HEADER = "stigmergy_network"  # the header's name in the archive, which tells the kind of file
_VERSIONS = {"format": FORMAT, "observation": OBSERVATION_VERSION, "network": NETWORK_VERSION}
_LARGEST_WEIGHT = 1e6  # far above any trained one, yet no logit comes near that of an empty slot
_MOST_BYTES = 2**24  # enough for MAX_MEMORY


class StoredNetwork(NamedTuple):
    arrays: dict[str, NDArray[np.float32]]  # by the names of `shapes_for`
    memory: int
    deposit: Deposit


def shapes_for(memory: int) -> dict[str, tuple[int, ...]]:
    """Those of WEIGHT_SHAPES, where the state follows the ant's inputs, and of torch's GRU."""
    shapes: dict[str, tuple[int, ...]] = dict(WEIGHT_SHAPES)
    if memory:
        for name in ("ant", "mark_ant"):
            shapes[name] = (ANT_INPUTS + memory, shapes[name][1])
        gates = 3 * memory
        shapes |= {"gru.weight_ih_l0": (gates, ANT_INPUTS), "gru.weight_hh_l0": (gates, memory)}
        shapes |= {"gru.bias_ih_l0": (gates,), "gru.bias_hh_l0": (gates,)}
    return shapes


def write_network(path: Path, network: StoredNetwork) -> None:
    """What could not be read again is refused, so a training that diverges keeps its last file."""
    _require_sound(network)
    header = json.dumps(_VERSIONS | {"memory": network.memory, "deposit": network.deposit})
    members: dict[str, Any] = {_HEADER: header, **network.arrays}
    buffer = io.BytesIO()
    np.savez(buffer, **members)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, buffer.getvalue())


def is_network_file(path: Path) -> bool:
    """By its first member's name, which a file that was cut short still shows."""
    with path.open("rb") as file:
        start = file.read(64)
    return start.startswith(b"PK") and f"{_HEADER}.npy".encode() in start


def read_network(path: Path) -> StoredNetwork:
    name = f"policy {str(path)!r}"
    remedy = "copy the file again, or save the network anew"
    try:
        arrays = _arrays_in(path)
        header = json.loads(arrays.pop(_HEADER).item())
        versions = {key: header[key] for key in _VERSIONS}
    except Exception as error:  # zipfile, zlib, NumPy and json each have their own kinds
        raise ValueError(
            f"{name} is cut short or damaged ({type(error).__name__}: {error}): {remedy}"
        ) from None
    for key, known in _VERSIONS.items():
        if versions[key] != known:
            raise ValueError(
                f"{name} has {key} version {versions[key]!r} and this release reads {known}: "
                "upgrade stigmergy-env"
            )
    network = StoredNetwork(arrays, header.get("memory"), header.get("deposit"))
    try:
        _require_sound(network)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is damaged ({error}): {remedy}") from None
    return network


def _arrays_in(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            raise ValueError("far too large")
        members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    return {name: np.load(io.BytesIO(data), allow_pickle=False) for name, data in members.items()}


def _require_sound(network: StoredNetwork) -> None:
    one_of("deposit", network.deposit, DEPOSITS)
    shapes = shapes_for(whole_number("memory", network.memory, 0, MAX_MEMORY))
    found = {name: array.shape for name, array in network.arrays.items()}
    if found != shapes:
        raise ValueError(f"the layers have the shapes {found}, and a NeighbourNetwork has {shapes}")
    for name, array in network.arrays.items():
        if array.dtype.kind != "f" or not (abs(array) < _LARGEST_WEIGHT).all():
            raise ValueError(
                f"the weights {name!r} are not all numbers below {_LARGEST_WEIGHT:g} in size, as "
                "after a training that diverged"
            )
