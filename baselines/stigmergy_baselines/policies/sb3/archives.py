"""Between a live SB3 model and the bytes of its .zip. Importing this module loads torch."""

import copy
import io
import json
import zipfile
import zlib
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv, VecNormalize, unwrap_vec_normalize

from stigmergy_baselines.policies.sb3 import history
from stigmergy_baselines.policies.sb3.models import attributes_in, checked_spaces, policy_in
from stigmergy_baselines.policies.sb3.normalization import (
    statistics_of,
    store_normalizer,
    stored_statistics,
    with_stored_normalizer,
)
from stigmergy_env.envs.episode import SETTINGS_ATTRIBUTE

Model = TypeVar("Model", bound=BaseAlgorithm)

# The VecNormalize that came from the same file as each model, and so needs no check.
_restored: WeakKeyDictionary[BaseAlgorithm, VecNormalize | None] = WeakKeyDictionary()


def archive_of(model: BaseAlgorithm, with_normalizer: bool = True) -> bytes:
    """What `model.save` writes, with its latest training's settings and its VecNormalize."""
    if not isinstance(model, BaseAlgorithm):
        raise TypeError(
            f"the model is a {type(model).__name__}: give an SB3 algorithm such as PPO(...)"
        )
    checked_spaces(vars(model), "the model")
    noted, buffer = copy.copy(model), io.BytesIO()
    _note(noted, history.latest_settings(vars(model)))
    noted.save(buffer)
    if with_normalizer and (normalizer := model.get_vec_normalize_env()):
        if (statistics := statistics_of(normalizer)) and normalizer is not _restored.get(model):
            history.require_fitting_statistics(vars(model), "the model", statistics, given=False)
            history.require_normalizer_of_training(vars(model), "the model", normalizer, statistics)
        with zipfile.ZipFile(buffer, "a") as archive:
            store_normalizer(archive, normalizer)
    return buffer.getvalue()


def model_in(
    archive: bytes, name: str, algorithm: type[Model], env: VecEnv, options: dict[str, Any]
) -> Model:
    """The model of an archive in a new environment, under the VecNormalize that it had."""
    if not (isinstance(algorithm, type) and issubclass(algorithm, BaseAlgorithm)):
        raise TypeError(f"algorithm={algorithm!r} is no SB3 algorithm: give a class such as PPO")
    if not isinstance(env, VecEnv):
        raise TypeError(f"env is a {type(env).__name__}: give a VecEnv such as SwarmVecEnv(...)")
    if unwrap_vec_normalize(env):
        raise ValueError(
            "env has a VecNormalize, and load_sb3 takes that from the file: give env without it, "
            f"or call {algorithm.__name__}.load to go on under your own"
        )
    policy_in(archive, name, None)  # refuses a damaged file, and one that lacks its statistics
    with zipfile.ZipFile(io.BytesIO(archive)) as members:
        saved, statistics = attributes_in(members), stored_statistics(members)
        env = with_stored_normalizer(members, env)
        first_seed = json.loads(members.read("data")).get("seed")
    model = algorithm.load(io.BytesIO(archive), env, **options)
    if model.seed is not None and model.seed == first_seed and model.num_timesteps:
        env.seed(_seed_to_go_on(model))
    _note(model, history.latest_settings(saved))
    _restored[model] = model.get_vec_normalize_env()
    if statistics is None:  # with this left in, `history` would suspect a lost VecNormalize
        vars(model)["_last_original_obs"] = None
    return model


def _seed_to_go_on(model: BaseAlgorithm) -> int:
    """SB3's `load` gives the environment the model's seed, and so the same episodes again.

    The weights count, as the number of steps starts from 0 with each `learn`.
    """
    weights = zlib.crc32(model.policy.parameters_to_vector().tobytes())
    entropy = [model.seed or 0, model.num_timesteps, weights]
    return int(np.random.SeedSequence(entropy).generate_state(1)[0])


def _note(model: BaseAlgorithm, settings: history.Settings | None) -> None:
    """Write the settings on a copy of the model's space, which an environment may share."""
    if settings is not None:
        model.observation_space = copy.copy(model.observation_space)
        setattr(model.observation_space, SETTINGS_ATTRIBUTE, settings)
