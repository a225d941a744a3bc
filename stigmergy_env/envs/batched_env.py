"""What both vector environments offer beyond their library's interface."""

from numpy.typing import ArrayLike

from stigmergy_env.envs.ant_batch import AntBatch
from stigmergy_env.model.kernels import Floats, Observations
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.model.swarm import Swarm
from stigmergy_env.worlds.world import World


class BatchedEnv:
    _ants: AntBatch

    @property
    def worlds(self) -> list[World]:
        """The present world of each environment."""
        return self._ants.worlds

    @property
    def pheromones(self) -> Pheromones:
        return self._ants.pheromones

    @property
    def swarms(self) -> list[Swarm]:
        """To read from, in the order of the ants: one Swarm in all, or one for each drawn world."""
        return list(self._ants.swarms)

    @property
    def last_efficiency(self) -> Floats:
        """(n_envs,): that of the episodes that the latest reset ended, or NaN."""
        return self._ants.last_efficiency

    def own_observations(self, observations: Observations) -> Observations:
        """Override this to change what the ants observe, (num_envs, obs_size).

        A wrapper sees an episode's last step only after the automatic reset, when `swarms` have
        begun the next. This method and `own_rewards` are called before it.
        """
        return observations

    def own_rewards(self, rewards: Floats) -> Floats:
        """Override this to change the rewards of a step, (num_envs,)."""
        return rewards

    def _reset_ants(self, seed: int | None = None) -> Observations:
        return self.own_observations(self._ants.reset(seed))

    def _step_ants(self, actions: ArrayLike) -> tuple[Observations, Floats]:
        observations, rewards = self._ants.step(actions)
        return self.own_observations(observations), self.own_rewards(rewards)
