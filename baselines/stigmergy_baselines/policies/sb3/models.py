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

from stigmergy_baselines.policies.sb3.history import (
    Saved,
    Settings,
    latest_settings,
    require_fitting_statistics,
    require_normalizer_of_training,
    warn_of_changed_observations,
)
from stigmergy_baselines.policies.sb3.normalization import (
    Statistics,
    as_normalizer,
    statistics_of,
    stored_statistics,
)
from stigmergy_env import extras
from stigmergy_env.envs.episode import SETTINGS_VERSION, action_masks, ant_observation_space
from stigmergy_env.model.kernels import Floats, Observations
from stigmergy_env.model.observation import OBSERVATION_VERSION, slots_in

_Memory = tuple[torch.Tensor, torch.Tensor]  # an LSTM's hidden and cell state, (layers, ants, size)

# Only these are unpickled: a schedule's code, say, may not load under another Python.
_NEEDED = (
    "policy_class",
    "policy_kwargs",
    "observation_space",
    "action_space",
    "exploration_rate",
    "num_timesteps",
    "_last_obs",
    "_last_original_obs",
    "_last_episode_starts",
)


def attributes_in(archive: zipfile.ZipFile) -> Saved:
    data = json.loads(archive.read("data"))
    return json_to_data(json.dumps({key: data[key] for key in _NEEDED if key in data}))


class _Network:
    """A saved model's network, alone. SB3's own `load` would also reseed the global generators.

    It pickles as its archive, so a class from the user's script reaches other processes too.
    """

    def __init__(self, archive: bytes) -> None:
        self._archive = archive
        with zipfile.ZipFile(io.BytesIO(archive)) as members:
            self.saved = attributes_in(members)
            weights = torch.load(io.BytesIO(members.read("policy.pth")), "cpu", weights_only=True)
            self.statistics = stored_statistics(members)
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
    deposit: str | None = None  # None if the file does not say
    marks: bool = False

    def _inputs(self, obs: Observations) -> torch.Tensor:
        if slots_in(obs.shape) != self.n_slots:
            raise ValueError(
                f"obs has {slots_in(obs.shape)} slots and the model was trained with "
                f"{self.n_slots}: make the environment with n_slots={self.n_slots}"
            )
        rows = obs.reshape(-1, obs.shape[-1])
        rows = self._statistics.normalize(rows) if self._statistics else rows
        return torch.tensor(rows, dtype=torch.float32)


class SB3Policy(_Adapted):
    """From observations (..., obs_size) to the float64 probabilities (..., actions)."""

    @torch.no_grad()
    def __call__(self, obs: ArrayLike) -> Floats:
        obs = np.asarray(obs)
        module, inputs = self._network.module, self._inputs(obs)
        width = int(module.action_space.n)
        if not hasattr(module, "get_distribution"):  # DQN, QRDQN and ARS name one best action
            epsilon = self._network.saved.get("exploration_rate", 0.0)
            best, _ = module.predict(inputs.numpy(), deterministic=True)
            probabilities = epsilon / width + (1 - epsilon) * np.eye(width)[best]
        elif "action_masks" in signature(module.get_distribution).parameters:
            probabilities = _probabilities(
                module.get_distribution(inputs, action_masks(obs, self.marks))
            )
        else:
            probabilities = _probabilities(module.get_distribution(inputs))
        return np.reshape(probabilities, (*obs.shape[:-1], width))


class SB3MemoryPolicy(_Adapted):
    """A recurrent model as a `MemoryPolicy`, whose state is the LSTM's for each ant."""

    def initial_state(self, n: int, /) -> _Memory:
        layers, _, size = self._network.module.lstm_hidden_state_shape
        return torch.zeros(layers, n, size), torch.zeros(layers, n, size)

    @torch.no_grad()
    def step(self, obs: Observations, state: _Memory, /) -> tuple[Floats, _Memory]:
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
    saved = network.saved
    n_slots, marks = checked_spaces(saved, name)
    settings = _checked_settings(latest_settings(saved), name)
    given = None if normalizer is None else as_normalizer(normalizer)
    statistics = network.statistics if given is None else statistics_of(given)
    shape = saved["observation_space"].shape
    if statistics and statistics.mean.shape != shape:
        raise ValueError(
            f"normalizer is for observations of shape {statistics.mean.shape}, and {name} for "
            f"{shape}: give the one that the model was trained under"
        )
    require_fitting_statistics(saved, name, statistics, given is not None)
    if given and statistics:
        require_normalizer_of_training(saved, name, given, statistics)
    warn_of_changed_observations(saved, name, statistics)
    kind = SB3MemoryPolicy if hasattr(network.module, "lstm_hidden_state_shape") else SB3Policy
    return kind(settings["slots"], n_slots, network, statistics, settings.get("deposit"), marks)


def checked_spaces(saved: Saved, name: str) -> tuple[int, bool]:
    """The model's `n_slots`, and whether it chooses marks."""
    seen, actions = saved["observation_space"], saved["action_space"]
    n_actions = int(actions.n) if isinstance(actions, spaces.Discrete) else 0
    for n_slots, marks in ((n_actions, False), (n_actions / 3, True)):
        if n_slots and n_slots % 1 == 0 and seen == ant_observation_space(int(n_slots), "shuffled"):
            return int(n_slots), marks
    raise ValueError(
        f"{name} was not trained on an ant's own observations and actions, but on shapes "
        f"{seen.shape} and {actions.shape}: train on SwarmVecEnv or parallel_env, with no "
        "wrapper that changes them except VecNormalize"
    )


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


def _checked_settings(settings: Settings | None, name: str) -> Settings:
    if settings is None:
        warnings.warn(
            f"a wrapper dropped the slot order and the deposit from the observation space of "
            f"{name}, so it runs with shuffled slots and the paper's deposit: if it was trained "
            "otherwise, give simulate slots='fixed' or its pheromones",
            stacklevel=4,
        )
        return {"slots": "shuffled"}
    if settings.get("version", 1) > SETTINGS_VERSION:
        raise ValueError(
            f"{name} notes its settings in format version {settings['version']}, and this "
            f"stigmergy-env reads up to {SETTINGS_VERSION}: upgrade it"
        )
    if settings.get("own_observations"):
        raise ValueError(
            f"{name} was trained on an environment's own_observations, and would be scored on the "
            "standard ones: score it in that environment, by its last_efficiency, and keep it "
            "with model.save"
        )
    if settings["observation"] != OBSERVATION_VERSION:
        raise ValueError(
            f"{name} was trained on version {settings['observation']} of the observation, and this "
            f"stigmergy-env has version {OBSERVATION_VERSION}: use the release that trained it"
        )
    return settings


def _probabilities(distribution: Any) -> Floats:
    probabilities: Floats = distribution.distribution.logits.double().softmax(dim=-1).numpy()
    return probabilities
