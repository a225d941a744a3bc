"""Any torch module as a policy."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import gymnasium
import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from stigmergy_baselines.policies.pytorch.network import NeighbourNetwork
from stigmergy_env import Swarm, split_observation
from stigmergy_env.checks import warn
from stigmergy_env.envs.episode import SETTINGS_ATTRIBUTE, action_masks
from stigmergy_env.envs.vector_base import VectorBase
from stigmergy_env.model.kernels import N_MARKS, Floats, Observations
from stigmergy_env.model.observation import observation_size, slots_in
from stigmergy_env.model.swarm import batch_of


@dataclass(frozen=True, repr=False)
class _Adapted:
    module: Any
    deposit: str
    slots: str
    n_slots: int | None  # None for a module that takes any number
    marks: bool

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of a {type(self.module).__name__}>"

    def _inputs(self, obs: Observations) -> Tensor:
        if self.n_slots not in (None, slots_in(obs.shape)):
            raise ValueError(
                f"obs has {slots_in(obs.shape)} slots and the module was trained with "
                f"{self.n_slots}: make the environment with n_slots={self.n_slots}"
            )
        dtypes = (each.dtype for each in self.module.parameters() if each.is_floating_point())
        rows = np.array(obs.reshape(-1, obs.shape[-1]))  # a copy, which the module may write to
        return torch.from_numpy(rows).to(next(dtypes, torch.float32))

    def _probabilities(self, obs: Observations, logits: Tensor) -> Floats:
        is_empty = torch.from_numpy(action_masks(obs, self.marks) == 0)
        masked = logits.double().reshape(is_empty.shape).masked_fill(is_empty, -torch.inf)
        return masked.softmax(dim=-1).masked_fill(is_empty, 0).numpy()


class TorchPolicy(_Adapted):
    """From observations (..., obs_size) to float64 probabilities (..., actions)."""

    @torch.no_grad()
    def __call__(self, obs: ArrayLike) -> Floats:
        obs = np.asarray(obs)
        return self._probabilities(obs, self.module(self._inputs(obs)))


class TorchMemoryPolicy(_Adapted):
    """A recurrent module as a `MemoryPolicy`, whose state is the module's own."""

    @torch.no_grad()
    def initial_state(self, n: int, /) -> Any:
        return self.module.initial_state(n)

    @torch.no_grad()
    def step(self, obs: Observations, state: Any, /) -> tuple[Floats, Any]:
        obs = np.asarray(obs)
        logits, state = self.module(self._inputs(obs), state)
        return self._probabilities(obs, logits), state


def from_torch(module: torch.nn.Module, envs: Any) -> TorchPolicy | TorchMemoryPolicy:
    """A policy that acts by the softmax of a module's logits, over the slots that are filled.

    It holds a copy of the module, on the CPU and in eval mode. So the module stays as it is, and
    further training does not change the policy.

    Args:
        module: Maps observations (n, obs_size) to logits (n, n_slots), or (n, 3·n_slots) with
            marks. If it has a method `initial_state(n)`, it maps (obs, state) to (logits, state).
        envs: What it was trained in: a `SwarmVectorEnv`, a `SwarmVecEnv`, a PettingZoo environment
            or a `Swarm`. The policy takes its `deposit`, `slots` and `n_slots` from there, and
            `simulate` follows them. Noise and the other settings of `Pheromones` are not carried.

    Returns:
        A picklable policy from observations (..., obs_size) to float64 probabilities
        (..., actions), or a `MemoryPolicy` for a module with a state.

    Example:
        >>> import torch
        >>> import stigmergy_env as se
        >>> from stigmergy_baselines import nn
        >>> envs = se.SwarmVectorEnv("lattice", pheromones={"deposit": "top-up"})
        >>> policy = nn.from_torch(torch.nn.Linear(32, 6), envs)
        >>> se.simulate("lattice", policy, steps=50, seed=0).pheromones.deposit
        'top-up'
    """
    if not isinstance(module, torch.nn.Module):
        raise TypeError(
            f"module is a {type(module).__name__}, not a torch module: give an instance of "
            "torch.nn.Module, or give an SB3 model to from_sb3"
        )
    has_memory = hasattr(module, "initial_state")
    if isinstance(module, NeighbourNetwork):
        has_memory = module.memory > 0
    kind = TorchMemoryPolicy if has_memory else TorchPolicy
    deposit, slots, n_slots = _settings_of(envs)
    policy = kind(_copy_for_inference(module), deposit, slots, n_slots, marks=False)
    return replace(policy, marks=_first_logits(policy, n_slots).shape[-1] > n_slots)


def _settings_of(envs: Any) -> tuple[str, str, int]:
    """The deposit, the order of the slots, and their number."""
    if isinstance(envs, Swarm):
        settings = batch_of(envs).settings
        return settings.pheromones.deposit, settings.slots, settings.n_slots
    space = getattr(envs, "single_observation_space", None)
    space = getattr(envs, "observation_space", None) if space is None else space
    if callable(space):  # PettingZoo has one for each agent
        space = space(envs.possible_agents[0])
    noted = getattr(space, SETTINGS_ATTRIBUTE, None)
    if noted is None or _changes_observations(envs):
        raise ValueError(
            f"envs is a {type(envs).__name__}, which does not give an ant's standard observations, "
            "and a policy gets those: give a SwarmVectorEnv, SwarmVecEnv, parallel_env or Swarm. "
            "If the training changed the observations, make that change the module's first layer"
        )
    assert space is not None
    return noted["deposit"], noted["slots"], slots_in(space.shape)


def _changes_observations(envs: Any) -> bool:
    """A wrapper or a subclass can change them, and keep their space."""
    if isinstance(envs, gymnasium.vector.VectorWrapper):
        is_one = isinstance(envs, gymnasium.vector.VectorObservationWrapper)
        return is_one or _changes_observations(envs.env)
    own = getattr(type(getattr(envs, "unwrapped", envs)), "own_observations", None)
    return getattr(envs, "norm_obs", False) or own not in (None, VectorBase.own_observations)


def _copy_for_inference(module: torch.nn.Module) -> torch.nn.Module:
    # Torch refuses to copy a tensor that is part of a graph, such as a kept last output.
    kept = (value for part in module.modules() for value in vars(part).values())
    detached = {
        id(value): value.detach().cpu().clone()
        for value in kept
        if isinstance(value, Tensor) and not value.is_leaf
    }
    return copy.deepcopy(module, detached).cpu().eval().requires_grad_(False)


@torch.no_grad()
def _first_logits(policy: _Adapted, n_slots: int) -> Tensor:
    """Those for two ants at the start of an episode. So a misfit shows now, and not in a worker."""
    obs = np.zeros((2, observation_size(n_slots)), dtype=np.float32)
    ant = split_observation(obs)
    ant.filled[:], ant.best[:], ant.climbed_share[:] = 1, 1, 0.5
    ant.climbed_level[:] = ant.laid_level[:] = -1
    module, inputs = copy.deepcopy(policy.module), policy._inputs(obs)
    name = type(module).__name__
    contract = (
        f"give a module that maps observations (n, {obs.shape[1]}) to logits (n, {n_slots}), or "
        f"(n, {N_MARKS * n_slots}) with marks. One with a method initial_state(n) maps (obs, "
        "state) to (logits, state)"
    )
    try:
        if isinstance(policy, TorchMemoryPolicy):
            answer = module(inputs, module.initial_state(len(obs)))
            logits = answer[0] if isinstance(answer, tuple | list) and len(answer) == 2 else None
        else:
            logits = answer = module(inputs)
    except Exception as error:  # the user's module may raise anything
        raise ValueError(f"{name} failed ({type(error).__name__}: {error}): {contract}") from error
    shapes = (len(obs), n_slots), (len(obs), N_MARKS * n_slots)
    if not isinstance(logits, Tensor) or logits.shape not in shapes:
        found = f"shape {tuple(answer.shape)}" if isinstance(answer, Tensor) else type(answer)
        raise ValueError(f"{name} answered {len(obs)} observations with {found}: {contract}")
    if (logits >= 0).all() and ((logits.sum(dim=-1) - 1).abs() < 1e-5).all():
        warn(
            f"{name} seems to give probabilities, and the policy would take their softmax again: "
            "return the logits, or the logarithm of the probabilities"
        )
    return logits
