"""The ants of several environments in one flat row, as both vector environments want them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stigmergy_env.envs import episode
from stigmergy_env.envs.swarms import Swarms
from stigmergy_env.model.actions import checked_actions
from stigmergy_env.model.colonies import NO_EPISODE
from stigmergy_env.model.kernels import Floats, Observations


class AntBatch(Swarms):
    """Ant j of environment i is entry i·n_agents + j. All episodes start and end together."""

    _masks: NDArray[np.int8] | None = None

    @property
    def finished(self) -> bool:
        return self.first.steps >= self.max_cycles

    def masks(self) -> NDArray[np.int8]:
        """(ants, actions), for the latest observations."""
        if self._masks is None:
            raise RuntimeError(NO_EPISODE)
        return self._masks.copy()

    def reset(self, seed: int | None = None) -> Observations:
        return self._flat(self.start(seed))

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats]:
        if self._masks is None:
            raise RuntimeError(NO_EPISODE)
        # All are checked before any swarm moves, so a bad one leaves every swarm as it was.
        checked = checked_actions(actions, (self.size,), self.n_slots, self.marks)
        by_swarm = checked.reshape(len(self.swarms), -1, self.n_agents)
        steps = [swarm.step(own) for swarm, own in zip(self.swarms, by_swarm, strict=True)]
        obs, rewards = zip(*steps, strict=True)
        return self._flat(obs), np.concatenate(rewards, axis=None)

    def closing_info(self) -> dict[str, Any]:
        """The last step's info, as an array over the ants for each key."""
        deliveries = np.concatenate([swarm.deliveries for swarm in self.swarms])
        efficiency = np.concatenate([swarm.efficiency for swarm in self.swarms])
        return episode.closing_info(
            deliveries.repeat(self.n_agents), efficiency.repeat(self.n_agents)
        )

    def _flat(self, by_swarm: Sequence[Observations]) -> Observations:
        obs = np.concatenate(by_swarm).reshape(self.size, -1)
        self._masks = episode.action_masks(obs, self.marks)
        if self.screen.mode == "human":
            self.render()
        return obs
