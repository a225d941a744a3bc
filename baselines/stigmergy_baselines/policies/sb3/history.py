"""What a model's attributes tell of its latest training: the settings, and the normalisation.

`saved` is a live model's `vars`, or the attributes that `model.save` stored. Of those, `_last_obs`
is the last batch that the network saw, and `_last_original_obs` one from before VecNormalize.
Giving a model a new environment clears the first and keeps the second. It also keeps
`_last_episode_starts`, the `dones` of an on-policy algorithm's last step.

Those attributes are private, but they are all that `model.save` keeps of the latest training. A
loaded model keeps the spaces of its first. Without them, a model that trained on under another
deposit, or whose statistics are lost, would get a wrong score in silence.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecNormalize

from stigmergy_baselines.policies.sb3.normalization import Statistics
from stigmergy_env import split_observation
from stigmergy_env.envs.episode import SAMPLE_KEY, SETTINGS_ATTRIBUTE

Saved = Mapping[str, Any]
Settings = dict[str, Any]

# In standard deviations. Statistics drift by less between a checkpoint and the next few steps.
_MOST_DRIFT = 0.05


def latest_settings(saved: Saved) -> Settings | None:
    """Those of the environment that the model last trained in; None if a wrapper dropped them."""
    last, env = saved.get("_last_obs"), saved.get("env")
    present = _in_space(env.observation_space) if env is not None else None
    settings: Settings | None = (
        _noted(saved.get("_last_episode_starts"))
        or _noted(last if _saw_raw(saved) else saved.get("_last_original_obs"))
        or (present if last is not None else None)
        or _in_space(saved["observation_space"])
    )
    if present and settings and _differ(present, settings):
        warnings.warn(
            f"the model has not trained in its present environment, so it keeps the settings of "
            f"its last training, slots={settings['slots']!r} and "
            f"deposit={settings.get('deposit')!r}: give simulate others to score it under those",
            stacklevel=4,
        )
    return settings


def require_fitting_statistics(
    saved: Saved, name: str, statistics: Statistics | None, given: bool
) -> None:
    """Refuse statistics for a model that had none, and none for a model that had some."""
    if statistics:
        never_normalized = (
            saved.get("_last_obs") is None and saved.get("_last_original_obs") is None
        )
        if _saw_raw(saved) or (never_normalized and saved.get("num_timesteps")):
            raise ValueError(
                f"{name} was trained on raw observations, and would be scored on normalised ones: "
                "give it no normalizer, and no environment with VecNormalize"
            )
    elif _saw_normalized(saved) and given:
        raise ValueError(
            f"normalizer holds no statistics of observations, and {name} was trained on normalised "
            "ones: give the one that it was trained under"
        )
    elif _saw_normalized(saved):
        raise ValueError(
            f"{name} was trained under VecNormalize, and its statistics are missing: save it with "
            "stigmergy_baselines.save_sb3(model, path), or call from_sb3(path, normalizer). Any "
            "other scaling of the observations belongs in a features extractor"
        )
    elif (
        not given and saved.get("_last_obs") is None and saved.get("_last_original_obs") is not None
    ):
        # Off-policy algorithms keep the second also without VecNormalize, so it proves nothing.
        raise ValueError(
            f"{name} got a new environment after its training, which may have been under "
            "VecNormalize: give from_sb3 the file that the training saved, or open that with "
            "load_sb3"
        )


def require_normalizer_of_training(
    saved: Saved, name: str, normalizer: VecNormalize, statistics: Statistics
) -> None:
    """It must explain the model's last observations, or have seen as many as the model has.

    The second alone proves little: a new one gets there in one episode of a large swarm.
    """
    drift = _drift(saved["_last_obs"], statistics) if _saw_normalized(saved) else None
    if drift is not None and drift <= _MOST_DRIFT:
        return
    assert not isinstance(normalizer.obs_rms, dict)
    seen, trained = normalizer.obs_rms.count, saved.get("num_timesteps", 0)
    if seen < trained:
        raise ValueError(
            f"{name} was trained under VecNormalize for {trained:,} steps, and this one has seen "
            f"only {seen:,.0f}: give from_sb3 the file from save_sb3, or go on training with "
            "stigmergy_baselines.load_sb3(algorithm, path, env)"
        )
    if drift is None and trained:
        warnings.warn(
            f"{name} got a new environment after its training, so nothing shows that this "
            "VecNormalize is the one it was trained under: give from_sb3 the model's file and the "
            "normalizer, which it can check, or open the file with load_sb3",
            stacklevel=4,
        )
    elif drift is not None and "env" not in saved:  # a live model's own moves on with each step
        warnings.warn(
            f"normalizer differs from the one that {name} last trained under, which may lower its "
            "score: give the one that was saved with it",
            stacklevel=4,
        )


def warn_of_changed_observations(saved: Saved, name: str, statistics: Statistics | None) -> None:
    """Warn if the model last saw other observations than the environment's, normalised at most."""
    last = saved.get("_last_obs")
    if last is None:
        return
    raw = saved.get("_last_original_obs") if statistics else last
    changed = raw is not None and not (
        _could_be_observed(raw) and _shows(raw, _noted(raw, SAMPLE_KEY))
    )
    true = _noted(saved.get("_last_episode_starts"), SAMPLE_KEY)
    if not statistics:
        changed |= not _shows(last, true)
    elif true is not None and _drift(last, statistics) <= _MOST_DRIFT:
        # Loosely, as the statistics may have moved on since.
        changed |= not _shows(last, statistics.normalize(true), tolerance=0.5, share=0.7)
    if changed:
        warnings.warn(
            f"{name} was trained under a wrapper that changes the observations, or under two "
            "VecNormalizes, and is scored on observations that it never saw: train under one "
            "VecNormalize at most, and make any other change in a features extractor",
            stacklevel=4,
        )


def _shows(seen: Any, sample: Any, tolerance: float = 1e-5, share: float = 1) -> bool:
    """Whether in each column that share of the first rows agrees with the sample, if any."""
    if sample is None or len(seen) < len(sample):
        return True
    is_close = np.isclose(sample, seen[: len(sample)], rtol=tolerance, atol=tolerance)
    return bool(is_close.mean(axis=0).min() >= share)


def _could_be_observed(obs: Any) -> bool:
    """Whether the parts fit together. This needs no sample, which other environments lack."""
    parts = split_observation(obs)
    flags = np.column_stack([parts.filled, parts.best, parts.carrying])
    fits = np.isin(flags, (0, 1)).all(axis=1) & (parts.filled[:, 0] == 1) & parts.best.any(axis=1)
    for field, spread in ((parts.climbed, parts.climbed_spread), (parts.laid, parts.laid_spread)):
        fits &= np.isclose(field.max(axis=1), spread > 0) & (field.min(axis=1) == 0)
    return bool(fits.mean() > 0.9)


def _in_space(space: object) -> Settings | None:
    return getattr(space, SETTINGS_ATTRIBUTE, None)


def _noted(array: object, key: str = SETTINGS_ATTRIBUTE) -> Any:
    """What SwarmVecEnv noted in the array's dtype, or None."""
    metadata = array.dtype.metadata if isinstance(array, np.ndarray) else None
    return metadata.get(key) if metadata else None


def _differ(present: Settings, stored: Settings) -> bool:
    return any(stored.get(key) not in (None, present.get(key)) for key in ("slots", "deposit"))


def _saw_raw(saved: Saved) -> bool:
    # The first slot is always filled. VecNormalize centres that constant 1 on 0.
    last = saved.get("_last_obs")
    return last is not None and bool((split_observation(last).filled[..., 0] == 1).all())


def _saw_normalized(saved: Saved) -> bool:
    return saved.get("_last_obs") is not None and not _saw_raw(saved)


def _drift(last: Any, statistics: Statistics) -> float:
    """How far the parts that are 0 or 1 lie, on average, from what the statistics make of those."""
    zero, one = (statistics.normalize(np.full_like(last, raw)) for raw in (0, 1))
    gaps = split_observation(np.minimum(abs(last - zero), abs(last - one)))
    return float(np.column_stack([gaps.filled, gaps.best, gaps.carrying]).mean())
