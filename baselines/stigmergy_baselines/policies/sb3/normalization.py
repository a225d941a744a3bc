"""VecNormalize's observation statistics, and their place in a model's .zip."""

import json
import pickle
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from stable_baselines3.common.vec_env import VecNormalize

from stigmergy_env.toolkit import Floats, Senses

_MEMBER, _VERSION = "stigmergy_normalization.json", 1


@dataclass(frozen=True, eq=False)
class Statistics:
    mean: Floats  # (obs_size,)
    deviation: Floats  # (obs_size,) with VecNormalize's epsilon under the root
    clip: float

    def normalize(self, obs: Senses) -> Senses:
        scores: Floats = np.clip((obs - self.mean) / self.deviation, -self.clip, self.clip)
        return scores.astype(np.float32)


def statistics_of(normalizer: VecNormalize | str | Path) -> Statistics | None:
    """None if it leaves observations alone, as one for rewards only or an unused one does."""
    found = _unpickled(Path(normalizer)) if isinstance(normalizer, str | Path) else normalizer
    if not isinstance(found, VecNormalize):
        raise TypeError(
            f"normalizer={normalizer!r} is no VecNormalize: give the one that the model was "
            "trained under, or the file that its save() wrote"
        )
    if not found.norm_obs or isinstance(found.obs_rms, dict) or found.obs_rms.count < 1:
        return None
    deviation = np.sqrt(found.obs_rms.var + found.epsilon)
    return Statistics(found.obs_rms.mean.copy(), deviation, float(found.clip_obs))


def store_statistics(archive: zipfile.ZipFile, statistics: Statistics) -> None:
    fields = {name: np.asarray(value).tolist() for name, value in vars(statistics).items()}
    archive.writestr(_MEMBER, json.dumps({"version": _VERSION, **fields}))


def stored_statistics(archive: zipfile.ZipFile) -> Statistics | None:
    if _MEMBER not in archive.namelist():
        return None
    fields = json.loads(archive.read(_MEMBER))
    if fields["version"] != _VERSION:
        raise ValueError(
            f"its statistics have format version {fields['version']}, and this stigmergy-env "
            f"reads {_VERSION}, so upgrade it"
        )
    return Statistics(np.array(fields["mean"]), np.array(fields["deviation"]), fields["clip"])


def _unpickled(path: Path) -> object:
    data = path.expanduser().read_bytes()
    try:
        return pickle.loads(data)
    except Exception:  # a foreign file can make pickle raise anything
        return None
