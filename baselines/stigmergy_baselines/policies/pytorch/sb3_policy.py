"""`NeighbourNetwork` as a policy class of Stable-Baselines3."""

from collections.abc import Callable

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import create_mlp
from torch import Tensor

from stigmergy_baselines.policies.pytorch.network import NeighbourNetwork, split_observation
from stigmergy_env.model.kernels.arrays import N_MARKS, SINGLE_PARTS
from stigmergy_env.model.observation import slots_in


class NeighbourPolicy(ActorCriticPolicy):
    """For SB3's `PPO` and `A2C`: the actor is a `NeighbourNetwork`, which masks the empty slots.

    The critic is an MLP on the 8 values of the observation that belong to no slot. `net_arch` and
    `activation_fn` in `policy_kwargs` shape the critic alone. The environment may have marks or
    not. Its observations must be the ants' own, so give a `VecNormalize` `norm_obs=False`.

    Example:
        >>> from stable_baselines3 import PPO
        >>> from stigmergy_baselines import nn
        >>> from stigmergy_env.sb3 import SwarmVecEnv
        >>> ants = SwarmVecEnv("double-bridge", n_agents=4, n_envs=1, marks=True)
        >>> model = PPO(nn.NeighbourPolicy, ants, n_steps=16).learn(64)
        >>> model.policy.network.to_policy("saturated").marks
        True
    """

    @property
    def network(self) -> NeighbourNetwork:
        """The actor itself. If it was trained with marks, its `to_policy` and `save` apply."""
        assert isinstance(self.mlp_extractor, _ActorAndCritic)
        return self.mlp_extractor.actor

    def _build_mlp_extractor(self) -> None:
        layers = self.net_arch.get("vf", []) if isinstance(self.net_arch, dict) else self.net_arch
        marks = _has_marks(self.observation_space, self.action_space)
        self.mlp_extractor = _ActorAndCritic(marks, layers, self.activation_fn)  # type: ignore[assignment]

    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        super()._build(lr_schedule)
        # The actor gives the logits itself, so SB3's last layer goes, from the optimiser too.
        self.action_net = torch.nn.Identity()
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)


class _ActorAndCritic(torch.nn.Module):
    """In the place of SB3's `MlpExtractor`, and with its methods."""

    def __init__(self, marks: bool, layers: list[int], activation: type[torch.nn.Module]) -> None:
        super().__init__()
        self.marks, self.actor = marks, NeighbourNetwork()
        self.critic = torch.nn.Sequential(*create_mlp(SINGLE_PARTS, -1, layers, activation))
        self.latent_dim_pi, self.latent_dim_vf = 1, (SINGLE_PARTS, *layers)[-1]

    def forward(self, obs: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(obs), self.forward_critic(obs)

    def forward_actor(self, obs: Tensor) -> Tensor:
        if split_observation(obs).filled.frac().any():
            raise ValueError(
                "NeighbourPolicy got observations that are not an ant's own, and cannot tell which "
                "slots are empty: leave VecNormalize out, or give it norm_obs=False"
            )
        logits: Tensor = self.actor(obs) if self.marks else self.actor.moves_and_marks(obs)[0]
        return logits

    def forward_critic(self, obs: Tensor) -> Tensor:
        latent: Tensor = self.critic(obs[:, -SINGLE_PARTS:])
        return latent


def _has_marks(seen: spaces.Space[object], actions: spaces.Space[object]) -> bool:
    if isinstance(actions, spaces.Discrete) and seen.shape and len(seen.shape) == 1:
        n_slots = slots_in(seen.shape)
        if actions.n in (n_slots, N_MARKS * n_slots):
            return bool(actions.n > n_slots)
    raise ValueError(
        f"NeighbourPolicy needs one ant's observations and actions, but got {seen.shape} and "
        f"{actions}: train on SwarmVecEnv, with no wrapper that changes them"
    )
