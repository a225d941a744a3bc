"""What both vector environments share: the ants of all environments in one flat row."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stigmergy_env.envs import episode
from stigmergy_env.envs.episodes import Episodes
from stigmergy_env.envs.swarms import upgraded
from stigmergy_env.model import stepping
from stigmergy_env.model.actions import checked_actions
from stigmergy_env.model.batch import NO_EPISODE
from stigmergy_env.model.kernels import Floats, Observations
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.model.swarm import Swarm
from stigmergy_env.worlds.world import World


class VectorBase:
    """Ant j of environment i is entry i·n_agents + j. All episodes start and end together."""

    _episodes: Episodes
    _masks: NDArray[np.int8] | None = None  # of the latest observations

    @property
    def worlds(self) -> list[World]:
        """The present world of each environment."""
        return self._episodes.worlds

    @property
    def pheromones(self) -> Pheromones:
        """The fields' settings, as they were given. `swarms` have each episode's own noise."""
        return self._episodes.settings.pheromones

    @property
    def swarms(self) -> list[Swarm]:
        """To read positions and fields from, in the order of the ants.

        With drawn worlds or drawn noise there is a Swarm for each environment. Otherwise one Swarm
        holds them all.
        """
        return list(self._episodes.swarms)

    @property
    def last_efficiency(self) -> Floats:
        """float64, (n_envs,): that of the episodes that the latest reset ended, or NaN."""
        return self._episodes.last_efficiency

    def own_observations(self, observations: Observations) -> Observations:
        """Override this to change what the ants observe.

        A wrapper sees an episode's last step only after the automatic reset, when `swarms` have
        begun the next. This method and `own_rewards` are called before it.

        Args:
            observations: The standard ones: float32, (num_envs, obs_size).

        Returns:
            What `reset` or `step` is to return in their place.
        """
        return observations

    def own_rewards(self, rewards: Floats) -> Floats:
        """Override this to change the rewards of a step.

        Args:
            rewards: The standard ones: float64, (num_envs,).

        Returns:
            What `step` is to return in their place, in the same shape.
        """
        return rewards

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        if "_ants" in pickled:  # of version 0.1 or 0.2
            old = vars(pickled.pop("_ants"))
            pickled |= {"_episodes": upgraded(old), "_masks": old.get("_masks")}
        vars(self).update(pickled)

    @property
    def _is_finished(self) -> bool:
        return self._episodes.batch.time >= self._episodes.max_cycles

    def _reset_ants(self, seed: int | None = None) -> Observations:
        return self._flat(self._episodes.reset(seed))

    def _step_ants(self, actions: ArrayLike) -> tuple[Observations, Floats]:
        batch = self._episodes.batch
        cells, settings = batch.state.cell, batch.settings
        checked = checked_actions(actions, (cells.size,), settings.n_slots, settings.marks)
        obs, rewards = stepping.step_and_reward(batch, checked.reshape(cells.shape))
        return self._flat(obs), self.own_rewards(rewards.ravel())

    def _latest_masks(self) -> NDArray[np.int8]:
        """(ants, actions)"""
        if self._masks is None:
            raise RuntimeError(NO_EPISODE)
        return self._masks.copy()

    def _closing_info(self) -> dict[str, Any]:
        """The last step's info, as an array over the ants for each key."""
        outcome, n_agents = self._episodes.batch.outcome(), self._episodes.n_agents
        efficiency = outcome.efficiency(n_agents)
        return episode.closing_info(
            outcome.deliveries.repeat(n_agents), efficiency.repeat(n_agents)
        )

    def _flat(self, by_environment: Observations) -> Observations:
        obs = by_environment.reshape(-1, by_environment.shape[-1])
        self._masks = episode.action_masks(obs, self._episodes.settings.marks)
        if self._episodes.screen.mode == "human":
            self._episodes.render()
        return self.own_observations(obs)
