"""VecNormalize's statistics, and their place in a model's .zip."""

import json
import pickle
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.running_mean_std import RunningMeanStd
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from stigmergy_env.model.kernels import Floats, Observations

_STATISTICS = "stigmergy_normalization.json"  # what scoring needs
_NORMALIZER = "stigmergy_vec_normalize.json"  # all that further training needs
_VERSION = 1
_SETTINGS = ("training", "norm_obs", "norm_reward", "clip_obs", "clip_reward", "gamma", "epsilon")
_MOMENTS = ("obs_rms", "ret_rms")


@dataclass(frozen=True, eq=False)
class Statistics:
    mean: Floats  # (obs_size,)
    deviation: Floats  # (obs_size,) with VecNormalize's epsilon under the root
    clip: float

    def normalize(self, obs: Observations) -> Observations:
        scores: Floats = np.clip((obs - self.mean) / self.deviation, -self.clip, self.clip)
        return scores.astype(np.float32)


def as_normalizer(normalizer: VecNormalize | str | Path) -> VecNormalize:
    found = _unpickled(Path(normalizer)) if isinstance(normalizer, str | Path) else normalizer
    if not isinstance(found, VecNormalize):
        raise TypeError(
            f"normalizer={normalizer!r} is no VecNormalize: give the one that the model was "
            "trained under, or the file that its save() wrote"
        )
    return found


def statistics_of(normalizer: VecNormalize) -> Statistics | None:
    """None if it leaves observations alone, as one for rewards only or an unused one does."""
    if (
        not normalizer.norm_obs
        or isinstance(normalizer.obs_rms, dict)
        or normalizer.obs_rms.count < 1
    ):
        return None
    deviation = np.sqrt(normalizer.obs_rms.var + normalizer.epsilon)
    return Statistics(normalizer.obs_rms.mean.copy(), deviation, float(normalizer.clip_obs))


def store_normalizer(archive: zipfile.ZipFile, normalizer: VecNormalize) -> None:
    if statistics := statistics_of(normalizer):
        _write(archive, _STATISTICS, vars(statistics))
    settings = {name: getattr(normalizer, name) for name in _SETTINGS}
    moments = {name: vars(value) for name, value in vars(normalizer).items() if name in _MOMENTS}
    _write(archive, _NORMALIZER, {"settings": settings, "moments": moments})


def stored_statistics(archive: zipfile.ZipFile) -> Statistics | None:
    fields = _read(archive, _STATISTICS)
    if fields is None:
        return None
    return Statistics(np.array(fields["mean"]), np.array(fields["deviation"]), fields["clip"])


def with_stored_normalizer(archive: zipfile.ZipFile, env: VecEnv) -> VecEnv:
    """`env` under the VecNormalize that the archive holds, or as it is if that holds none."""
    fields = _read(archive, _NORMALIZER) or _from_statistics_alone(archive)
    if fields is None:
        return env
    normalizer = VecNormalize(env, **fields["settings"])
    for name, moments in fields["moments"].items():
        running = RunningMeanStd(moments["count"])
        running.mean, running.var = np.array(moments["mean"]), np.array(moments["var"])
        setattr(normalizer, name, running)
    return normalizer


def _from_statistics_alone(archive: zipfile.ZipFile) -> dict[str, Any] | None:
    """Version 0.1 stored only what scoring needs. The rest is taken to be as it usually is."""
    statistics = stored_statistics(archive)
    if statistics is None:
        return None
    model, epsilon = json.loads(archive.read("data")), 1e-8
    variance = (statistics.deviation**2 - epsilon).clip(min=0)
    observations = {"mean": statistics.mean, "var": variance, "count": model["num_timesteps"] + 1}
    settings = {"clip_obs": statistics.clip, "epsilon": epsilon, "gamma": model.get("gamma", 0.99)}
    return {"settings": settings, "moments": {"obs_rms": observations}}


def _write(archive: zipfile.ZipFile, member: str, fields: dict[str, Any]) -> None:
    text = json.dumps({"version": _VERSION, **fields}, default=lambda array: array.tolist())
    archive.writestr(member, text)


def _read(archive: zipfile.ZipFile, member: str) -> dict[str, Any] | None:
    if member not in archive.namelist():
        return None
    fields: dict[str, Any] = json.loads(archive.read(member))
    if fields["version"] != _VERSION:
        raise ValueError(
            f"its statistics have format version {fields['version']}, and this stigmergy-env "
            f"reads {_VERSION}, so upgrade it"
        )
    return fields


def _unpickled(path: Path) -> object:
    data = path.expanduser().read_bytes()
    try:
        return pickle.loads(data)
    except Exception:  # a foreign file can make pickle raise anything
        return None
