"""From the bytes of an SB3 .zip to a policy. Importing this module loads torch."""

import io
import json
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import ArrayLike
from stable_baselines3.common.save_util import json_to_data
from stable_baselines3.common.vec_env import VecNormalize

from stigmergy_baselines.policies.sb3.normalization import (
    Statistics,
    statistics_of,
    stored_statistics,
)
from stigmergy_env import split_observation
from stigmergy_env.toolkit import (
    OBSERVATION_VERSION,
    SETTINGS_ATTRIBUTE,
    Floats,
    Senses,
    action_masks,
    ant_observation_space,
    extras,
    slots_in,
)

_Memory = tuple[torch.Tensor, torch.Tensor]  # an LSTM's hidden and cell state, (layers, ants, size)

# Only these are unpickled: a schedule's code, say, may not load under another Python.
_NEEDED = (
    "policy_class",
    "policy_kwargs",
    "observation_space",
    "action_space",
    "exploration_rate",
    "_last_obs",
    "_last_original_obs",
)


class _Network:
    """A saved model's network, alone. SB3's own `load` would also reseed the global generators.

    It pickles as its archive, so a class from the user's script reaches other processes too.
    """

    def __init__(self, archive: bytes) -> None:
        self._archive = archive
        with zipfile.ZipFile(io.BytesIO(archive)) as members:
            data = json.loads(members.read("data"))
            weights = torch.load(io.BytesIO(members.read("policy.pth")), "cpu", weights_only=True)
            self.statistics = stored_statistics(members)
        self.saved = json_to_data(json.dumps({key: data[key] for key in _NEEDED if key in data}))
        kind = self.saved["policy_class"]
        arguments = [self.saved["observation_space"], self.saved["action_space"]]
        if all(base.__name__ != "ARSPolicy" for base in kind.__mro__):  # which has no optimiser
            arguments.append(lambda _: 0.0)  # the learning rate
        with torch.random.fork_rng(devices=[]):
            self.module = kind(*arguments, **self.saved["policy_kwargs"])
        self.module.load_state_dict(weights)
        self.module.set_training_mode(False)

    def __reduce__(self) -> tuple[type["_Network"], tuple[bytes]]:
        return _Network, (self._archive,)


@dataclass(frozen=True)
class _Adapted:
    slots: str
    n_slots: int
    _network: _Network = field(repr=False)
    _statistics: Statistics | None = field(repr=False)

    def _inputs(self, obs: Senses) -> torch.Tensor:
        if slots_in(obs.shape) != self.n_slots:
            raise ValueError(
                f"obs has {slots_in(obs.shape)} slots and the model was trained with "
                f"{self.n_slots}: make the environment with n_slots={self.n_slots}"
            )
        rows = obs.reshape(-1, obs.shape[-1])
        rows = self._statistics.normalize(rows) if self._statistics else rows
        return torch.tensor(rows, dtype=torch.float32)


class SB3Policy(_Adapted):
    @torch.no_grad()
    def __call__(self, obs: ArrayLike) -> Floats:
        obs = np.asarray(obs)
        module, inputs = self._network.module, self._inputs(obs)
        if not hasattr(module, "get_distribution"):  # DQN, QRDQN and ARS name one best action
            epsilon = self._network.saved.get("exploration_rate", 0.0)
            best, _ = module.predict(inputs.numpy(), deterministic=True)
            chances = epsilon / self.n_slots + (1 - epsilon) * np.eye(self.n_slots)[best]
        elif "action_masks" in signature(module.get_distribution).parameters:
            chances = _probabilities(module.get_distribution(inputs, action_masks(obs)))
        else:
            chances = _probabilities(module.get_distribution(inputs))
        return np.reshape(chances, (*obs.shape[:-1], self.n_slots))


class SB3MemoryPolicy(_Adapted):
    def initial_state(self, n: int, /) -> _Memory:
        layers, _, size = self._network.module.lstm_hidden_state_shape
        return torch.zeros(layers, n, size), torch.zeros(layers, n, size)

    @torch.no_grad()
    def step(self, obs: Senses, state: _Memory, /) -> tuple[Floats, _Memory]:
        inputs = self._inputs(np.asarray(obs))
        restarts = torch.zeros(len(inputs))
        distribution, state = self._network.module.get_distribution(inputs, state, restarts)
        return _probabilities(distribution), state


def policy_in(
    archive: bytes, name: str, normalizer: VecNormalize | str | Path | None
) -> SB3Policy | SB3MemoryPolicy:
    """The checked policy in an archive. Errors call the model `name`."""
    with _failures_explained(name):
        network = _Network(archive)
    slots, n_slots = _slot_settings(network.saved, name)
    statistics = network.statistics if normalizer is None else statistics_of(normalizer)
    shape = network.saved["observation_space"].shape
    if statistics and statistics.mean.shape != shape:
        raise ValueError(
            f"normalizer is for observations of shape {statistics.mean.shape}, and {name} for "
            f"{shape}: give the one that the model was trained under"
        )
    if not statistics and normalizer is None:
        _require_raw_training(network.saved, name)
    elif not statistics and _saw_normalized(network.saved):
        raise ValueError(
            f"normalizer holds no statistics of observations, and {name} was trained on normalised "
            "ones: give the one that it was trained under"
        )
    recurrent = hasattr(network.module, "lstm_hidden_state_shape")
    return (SB3MemoryPolicy if recurrent else SB3Policy)(slots, n_slots, network, statistics)


@contextmanager
def _failures_explained(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # unpickling may raise anything
        if isinstance(error, ModuleNotFoundError) and error.name == "sb3_contrib":
            extras.require("sb3_contrib", name)
        raise ValueError(
            f"{name} failed to load ({type(error).__name__}: {error}): give an undamaged file, "
            "with the packages that made it installed"
        ) from error


def _slot_settings(saved: dict[str, Any], name: str) -> tuple[str, int]:
    seen, actions = saved["observation_space"], saved["action_space"]
    n_slots = int(actions.n) if isinstance(actions, spaces.Discrete) else 0
    if not n_slots or seen != ant_observation_space(n_slots, "shuffled"):
        raise ValueError(
            f"{name} was not trained on an ant's own observations and actions, but on shapes "
            f"{seen.shape} and {actions.shape}: train on SwarmVecEnv or parallel_env, with no "
            "wrapper that changes them except VecNormalize"
        )
    settings = getattr(seen, SETTINGS_ATTRIBUTE, None)
    if settings is None:
        warnings.warn(
            f"a wrapper dropped the slot order from the observation space of {name}, so it runs "
            "with shuffled slots: if it was trained on fixed ones, give simulate slots='fixed'",
            stacklevel=4,
        )
        return "shuffled", n_slots
    if settings["observation"] != OBSERVATION_VERSION:
        raise ValueError(
            f"{name} was trained on version {settings['observation']} of the observation, and this "
            f"stigmergy-env has version {OBSERVATION_VERSION}: use the release that trained it"
        )
    return settings["slots"], n_slots


def _saw_normalized(saved: dict[str, Any]) -> bool:
    # The first slot is always filled, so a raw observation has a 1 there. VecNormalize subtracts
    # the mean, so any other value shows that it was at work.
    last = saved.get("_last_obs")
    return last is not None and bool((split_observation(last).filled[..., 0] != 1).any())


def _require_raw_training(saved: dict[str, Any], name: str) -> None:
    # Giving a model a new environment clears `_last_obs`, our evidence of VecNormalize. SB3 keeps
    # `_last_original_obs`, but that proves nothing either way: it is set under VecNormalize, and
    # off-policy algorithms set it without one too.
    in_doubt = saved.get("_last_obs") is None and saved.get("_last_original_obs") is not None
    if in_doubt:
        raise ValueError(
            f"{name} got a new environment after its training, which may have been under "
            "VecNormalize: give from_sb3 the file that the training saved, or the normalizer"
        )
    if _saw_normalized(saved):
        raise ValueError(
            f"{name} was trained under VecNormalize, and its statistics are missing: save it with "
            "stigmergy_baselines.save_sb3(model, path), or call from_sb3(path, normalizer)"
        )


def _probabilities(distribution: Any) -> Floats:
    chances: Floats = distribution.distribution.logits.double().softmax(dim=-1).numpy()
    return chances
