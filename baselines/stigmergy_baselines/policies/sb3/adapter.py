"""Stable-Baselines3 models as policies. Torch is loaded by the first call, not by the import."""

import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stigmergy_baselines.output.atomic import write_atomically
from stigmergy_env import MemoryPolicy, Policy, extras

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm
    from stable_baselines3.common.vec_env import VecEnv, VecNormalize

    from stigmergy_baselines.policies.sb3.archives import Model


def from_sb3(
    model_or_path: "BaseAlgorithm | str | Path",
    normalizer: "VecNormalize | str | Path | None" = None,
) -> Policy | MemoryPolicy:
    """A policy with the model's probabilities of each action.

    MaskablePPO gets its masks from the observation, and RecurrentPPO gives a policy with memory.
    DQN and QRDQN are ε-greedy at their last exploration rate, and each ant throws its own coin,
    where SB3's `predict` throws one for the whole batch.

    The policy is a picklable copy, which later training leaves alone. Its attributes `slots`,
    `n_slots`, `deposit` and `marks` are those of the latest training, and `simulate` follows them.

    Args:
        model_or_path: A model, or its .zip, which is a pickle and to be loaded only if trusted.
        normalizer: The VecNormalize of the training, or the file that it saved. None takes a live
            model's own, or the statistics that `save_sb3` stored.

    Returns:
        A policy from observations (..., obs_size) to float64 probabilities (..., actions), or a
        `MemoryPolicy` for a recurrent model.

    Example:
        >>> from stable_baselines3 import PPO
        >>> import stigmergy_baselines as sb
        >>> from stigmergy_env.sb3 import SwarmVecEnv
        >>> ants = SwarmVecEnv("double-bridge", n_agents=4, n_envs=1)
        >>> policy = sb.from_sb3(PPO("MlpPolicy", ants, n_steps=16))
        >>> policy(ants.reset()).shape
        (4, 3)
    """
    extras.require("stable_baselines3", "an SB3 model")
    from stigmergy_baselines.policies.sb3.archives import archive_of
    from stigmergy_baselines.policies.sb3.models import policy_in

    if isinstance(model_or_path, str | Path):
        return policy_in(*_read(model_or_path), normalizer)
    return policy_in(archive_of(model_or_path, normalizer is None), "the model", normalizer)


def save_sb3(model: "BaseAlgorithm", path: str | Path) -> None:
    """Like `model.save`, but atomic, and with the statistics of the model's VecNormalize.

    SB3 loads the file as any other, and `from_sb3` and `--policy` score it under the statistics.
    `load_sb3` opens it for further training.

    Args:
        model: An SB3 algorithm, such as a `PPO`. One that `from_sb3` could not score is refused.
        path: The file to write or replace. It gets ".zip" if it has no suffix, and its folder is
            made.
    """
    extras.require("stable_baselines3", "save_sb3")
    from stigmergy_baselines.policies.sb3.archives import archive_of
    from stigmergy_baselines.policies.sb3.models import policy_in

    archive = archive_of(model)
    policy_in(archive, "the model", None)  # what could not be scored is refused now, not later
    target = _with_suffix(Path(path).expanduser())
    target.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(target, archive)


def load_sb3(algorithm: "type[Model]", path: str | Path, env: "VecEnv", **options: Any) -> "Model":
    """Like `algorithm.load(path, env)`, but under the VecNormalize that `save_sb3` stored.

    A seeded model goes on in new episodes, where SB3's own `load` would replay the first ones. The
    same file always leads to the same new episodes.

    Args:
        algorithm: The model's class, such as PPO.
        path: The .zip, which is a pickle and to be loaded only if trusted.
        env: The environment to go on training in, without a VecNormalize.
        options: For SB3's `load`.

    Returns:
        The model, ready for `learn`.
    """
    extras.require("stable_baselines3", "load_sb3")
    from stigmergy_baselines.policies.sb3.archives import model_in

    return model_in(*_read(path), algorithm, env, options)


def is_sb3_model(path: Path) -> bool:
    """Whether SB3 wrote this file. Nothing is unpickled to find out."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "_stable_baselines3_version" in archive.namelist()
    except (zipfile.BadZipFile, OSError):
        return False


def _with_suffix(path: Path) -> Path:
    return path if path.suffix else Path(f"{path}.zip")  # as SB3 completes a name


def _read(given: str | Path) -> tuple[bytes, str]:
    """A model's file, and what errors call it."""
    path = Path(given).expanduser()
    path = path if path.is_file() else _with_suffix(path)
    archive, name = path.read_bytes(), f"model {str(path)!r}"
    if not is_sb3_model(path):
        raise ValueError(
            f"{name} is cut short, or is no SB3 model: give a .zip from model.save or save_sb3"
        )
    return archive, name
