"""Stable-Baselines3 models as policies. Torch is loaded by the first call, not by the import."""

import io
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING

from stigmergy_baselines.output.atomic import write_atomically
from stigmergy_env import MemoryPolicy, Policy
from stigmergy_env.toolkit import extras

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm
    from stable_baselines3.common.vec_env import VecNormalize


def from_sb3(
    model_or_path: "BaseAlgorithm | str | Path",
    normalizer: "VecNormalize | str | Path | None" = None,
) -> Policy | MemoryPolicy:
    """A policy with the move probabilities of `model.predict(obs, deterministic=False)`.

    MaskablePPO gets its masks from the observation, DQN and QRDQN are ε-greedy at their last
    exploration rate, and RecurrentPPO gives a policy with memory. The policy is a picklable copy,
    which later training leaves alone. Its attributes `slots` and `n_slots` are those of the
    training, and `simulate` follows them.

    Args:
        model_or_path: A model, or its .zip, which is a pickle and to be loaded only if trusted.
        normalizer: The VecNormalize of the training, or the file that it saved. None takes a live
            model's own, or the statistics that `save_sb3` stored.
    """
    extras.require("stable_baselines3", "an SB3 model")
    if isinstance(model_or_path, str | Path):
        path = Path(model_or_path).expanduser()
        path = path if path.is_file() else _with_suffix(path)
        name, archive = f"model {str(path)!r}", path.read_bytes()
        if not is_sb3_model(path):
            raise ValueError(
                f"{name} is cut short, or is no SB3 model: give a .zip from model.save or save_sb3"
            )
    else:
        name, archive = "the model", _archive_of(model_or_path)

    from stigmergy_baselines.policies.sb3.models import policy_in

    return policy_in(archive, name, normalizer)


def save_sb3(model: "BaseAlgorithm", path: str | Path) -> None:
    """Like `model.save`, but atomic, and with the statistics of the model's VecNormalize.

    SB3 loads the file as any other, and `from_sb3` and `--policy` score it under the statistics.
    """
    extras.require("stable_baselines3", "save_sb3")
    from stigmergy_baselines.policies.sb3.models import policy_in

    archive = _archive_of(model)
    policy_in(archive, "the model", None)  # what could not be scored is refused now, not later
    target = _with_suffix(Path(path).expanduser())
    target.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(target, archive)


def is_sb3_model(path: Path) -> bool:
    """Whether SB3 wrote this file. Nothing is unpickled to find out."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "_stable_baselines3_version" in archive.namelist()
    except (zipfile.BadZipFile, OSError):
        return False


def _with_suffix(path: Path) -> Path:
    return path if path.suffix else Path(f"{path}.zip")  # as SB3 completes a name


def _archive_of(model: "BaseAlgorithm") -> bytes:
    from stable_baselines3.common.base_class import BaseAlgorithm

    from stigmergy_baselines.policies.sb3.normalization import statistics_of, store_statistics

    if not isinstance(model, BaseAlgorithm):
        raise TypeError(
            f"the model is a {type(model).__name__}: give an SB3 algorithm such as PPO(...)"
        )
    buffer = io.BytesIO()
    model.save(buffer)
    normalizer = model.get_vec_normalize_env()
    if normalizer is not None and (statistics := statistics_of(normalizer)):
        with zipfile.ZipFile(buffer, "a") as archive:
            store_statistics(archive, statistics)
    return buffer.getvalue()
