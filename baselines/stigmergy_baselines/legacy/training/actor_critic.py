"""The same network in torch, as a Stable-Baselines3 policy.

Every saved model.zip names this module and `AntActorCritic`, so moving either needs a stub.
"""

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import nn

from stigmergy_baselines.legacy.pretrained import Weights, features_of
from stigmergy_baselines.legacy.pretrained_kernels import (
    ANT_FEATURES,
    FIRST_WIDTH,
    NEIGHBOUR_FEATURES,
    SECOND_WIDTH,
)
from stigmergy_env.model.observation import slots_in

_EMPTY_SLOT_SCORE = -1e9  # no chance at all, yet a finite entropy


class NeighbourScorer(nn.Module):
    """From observations to a score for each slot and to a value, as SB3's `mlp_extractor`."""

    def __init__(self) -> None:
        super().__init__()
        self.actor = nn.ModuleDict(
            {
                "neighbour": nn.Linear(NEIGHBOUR_FEATURES, FIRST_WIDTH, bias=False),
                "ant": nn.Linear(ANT_FEATURES, FIRST_WIDTH, bias=False),
                "second": nn.Linear(FIRST_WIDTH, SECOND_WIDTH),
                "score": nn.Linear(SECOND_WIDTH, 1, bias=False),
            }
        )
        self.critic = nn.Sequential(
            nn.Linear(ANT_FEATURES, FIRST_WIDTH),
            nn.ReLU(),
            nn.Linear(FIRST_WIDTH, FIRST_WIDTH),
            nn.ReLU(),
            nn.Linear(FIRST_WIDTH, 1),
        )

    def forward(self, obs: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        owner, slot, neighbour, ant = map(torch.from_numpy, features_of(obs.numpy()))
        actor = self.actor
        layer = actor["neighbour"](neighbour.T) + actor["ant"](ant.T).index_select(0, owner)
        scores = actor["score"](actor["second"](layer.relu_()).relu_())
        by_slot = torch.full((len(obs), slots_in(obs.shape)), _EMPTY_SLOT_SCORE)
        by_slot[owner, slot] = scores[:, 0]
        return by_slot, self.critic(ant.T)

    def forward_actor(self, obs: torch.Tensor) -> torch.Tensor:
        return self.forward(obs)[0]

    def forward_critic(self, obs: torch.Tensor) -> torch.Tensor:
        value: torch.Tensor = self.critic(torch.from_numpy(features_of(obs.numpy()).ant.T))
        return value


class AntActorCritic(ActorCriticPolicy):
    """SB3's heads would give each slot weights of its own, so they are left out."""

    def _build(self, lr_schedule: Schedule) -> None:
        self._scorer = NeighbourScorer()
        self.mlp_extractor = self._scorer  # type: ignore[assignment]
        self.action_net, self.value_net = nn.Identity(), nn.Identity()  # type: ignore[assignment]
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), fused=True)

    def actor_weights(self) -> Weights:
        """A copy of what `LearnedPolicy` needs."""
        return {
            name: array.numpy().copy() for name, array in self._scorer.actor.state_dict().items()
        }
