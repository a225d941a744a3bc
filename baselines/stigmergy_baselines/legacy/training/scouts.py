"""The training environment: PPO steers a few scouts in each of many swarms.

An ant-step costs PPO many times what it costs to simulate, and the ants of one swarm see much the
same. So the rest of each swarm follows a compiled copy of the policy, and the time goes into more
worlds, larger swarms and longer episodes.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from stigmergy_baselines.legacy.training.settings import TrainingSettings
from stigmergy_baselines.legacy.training.tracers import Tracers
from stigmergy_baselines.policies.scripted import RandomWalk
from stigmergy_env import Policy, Swarm, WorldSource, split_observation
from stigmergy_env.envs.episode import ant_observation_space
from stigmergy_env.envs.sb3_base import AntsVecEnv
from stigmergy_env.model.actions import pick_actions
from stigmergy_env.model.kernels import Observations

# PPO's entropy bonus keeps ants exploring, which the mean field does not need. Doubling the rewards
# there halves the bonus's share.
_MEAN_FIELD_WEIGHT = 2


class _Episode:
    """One swarm, with a world, a size and a length of its own, so that no two run in step."""

    def __init__(
        self,
        source: WorldSource,
        n_slots: int,
        settings: TrainingSettings,
        rng: np.random.Generator,
    ) -> None:
        world = source.sample(int(rng.integers(2**40)))
        self.hop_reward = 2 * world.distance  # scales `progress` to ±1 a hop in every world
        if rng.random() < settings.mean_field_share:
            self.swarm: Swarm = Tracers(world, settings.scouts, reward="progress", n_slots=n_slots)
            self.hop_reward *= _MEAN_FIELD_WEIGHT
        else:
            n_agents = round(math.exp(rng.uniform(*np.log(settings.ants))))
            self.swarm = Swarm(world, n_agents, reward="progress", n_slots=n_slots)
        self.length = rng.integers(*settings.episode_steps, endpoint=True)
        self.obs: Observations = self.swarm.reset(int(rng.integers(2**63)))[0]

    def step(self, slots: NDArray[np.int64]) -> NDArray[np.float64]:
        (self.obs,), (progress,) = self.swarm.step(slots[None])
        rewards: NDArray[np.float64] = progress * self.hop_reward
        return rewards

    def cells(self) -> NDArray[np.int64]:
        """A number for each ant, equal for those that sense the same."""
        cells: NDArray[np.int64] = 2 * self.swarm.positions[0] + self.swarm.carrying[0]
        return cells


class ScoutsVecEnv(AntsVecEnv):
    """The first `settings.scouts` ants of each swarm are the slots of this VecEnv.

    Attributes:
        crowd: The policy of all the other ants.
    """

    def __init__(self, sources: Sequence[WorldSource], settings: TrainingSettings) -> None:
        self._sources, self._settings = sources, settings
        self._n_slots = max(source.max_degree for source in sources)
        self.crowd: Policy = RandomWalk()
        self._next_seed: int | None = None
        super().__init__(
            settings.swarms * settings.scouts, ant_observation_space(self._n_slots, "shuffled")
        )

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """One seed for the next reset of all the swarms."""
        self._next_seed = seed
        return [seed] * self.num_envs

    def reset(self) -> Observations:
        self._rng, self._next_seed = np.random.default_rng(self._next_seed), None
        self._episodes = [self._new_episode() for _ in range(self._settings.swarms)]
        return self._scouts_view()

    def step_async(self, actions: NDArray[np.int64]) -> None:
        self._scout_slots = actions

    def step_wait(self) -> VecEnvStepReturn:
        n_scouts = self._settings.scouts
        actions = self._scout_slots.reshape(-1, n_scouts)
        rewards, dones = np.empty(actions.shape, np.float32), np.zeros(actions.shape, bool)
        costs = self._trail_costs()
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for i, slots in enumerate(self._crowd_slots()):
            episode, slots[:n_scouts] = self._episodes[i], actions[i]
            rewards[i] = episode.step(slots)[:n_scouts]
            if episode.swarm.steps == episode.length:
                for scout, last in enumerate(episode.obs[:n_scouts], start=i * n_scouts):
                    infos[scout] = {"terminal_observation": last, "TimeLimit.truncated": True}
                self._episodes[i], dones[i] = self._new_episode(), True
        return self._scouts_view(), rewards.ravel() - costs, dones.ravel(), infos

    def _trail_costs(self) -> Observations:
        """What each scout pays for stepping onto the pheromone that its own kind lays.

        It pays nothing while it senses nothing to climb: a charge there trains worse policies.
        """
        parts = split_observation(self._scouts_view())
        laid = parts.laid[np.arange(self.num_envs), self._scout_slots]
        costs: Observations = self._settings.own_trail_cost * laid * (parts.climbed_level > -1)
        return costs

    def _new_episode(self) -> _Episode:
        source = self._sources[int(self._rng.integers(len(self._sources)))]
        return _Episode(source, self._n_slots, self._settings, self._rng)

    def _scouts_view(self) -> Observations:
        return np.concatenate([episode.obs[: self._settings.scouts] for episode in self._episodes])

    def _crowd_slots(self) -> list[NDArray[np.int64]]:
        """A slot for every ant of each swarm, from one call of the policy on the occupied cells."""
        episodes = self._episodes
        cells = [episode.cells() * len(episodes) + i for i, episode in enumerate(episodes)]
        _, first, row = np.unique(np.concatenate(cells), return_index=True, return_inverse=True)
        obs = np.concatenate([episode.obs for episode in episodes])[first]
        slots = pick_actions(
            np.asarray(self.crowd(obs))[row], self._n_slots, self._rng.random(len(row))
        )
        return np.split(slots, np.cumsum([len(ants) for ants in cells[:-1]]))
