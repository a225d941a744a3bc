"""The Stable-Baselines3 VecEnv."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from stigmergy_env.envs.ant_batch import AntBatch, Worlds
from stigmergy_env.envs.sb3_base import AntsVecEnv
from stigmergy_env.model.kernels import Senses
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.worlds.world import World


class SwarmVecEnv(AntsVecEnv):
    """A VecEnv in which each ant is one slot: num_envs = n_envs × n_agents.

    Args:
        world: A World or scenario; or a family, or a list of worlds and families, from which each
            environment draws a new world for each episode.
        The others are those of `parallel_env` and `Swarm`.
    """

    def __init__(
        self,
        world: Worlds = "lattice",
        n_agents: int = 32,
        n_envs: int = 8,
        max_cycles: int = 500,
        *,
        pheromones: Pheromones | None = None,
        reward: str = "delivery",
        slots: str = "shuffled",
        n_slots: int | None = None,
    ) -> None:
        self._ants = ants = AntBatch(
            world,
            n_agents,
            n_envs,
            max_cycles,
            pheromones=pheromones,
            reward=reward,
            slots=slots,
            n_slots=n_slots,
        )
        super().__init__(ants.size, ants.observation_space)

    @property
    def worlds(self) -> list[World]:
        """The present world of each environment."""
        return self._ants.worlds

    def action_masks(self) -> NDArray[np.bool_]:
        """(num_envs, n_slots): the filled slots, as MaskablePPO asks for them."""
        return self._ants.masks().astype(bool)

    def reset(self) -> Senses:
        return self._ants.reset(self._take_seed())

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards = self._ants.step(self._actions)
        finished = self._ants.finished
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": finished} for _ in range(len(obs))]
        if finished:
            closing = {key: column.tolist() for key, column in self._ants.closing_info().items()}
            for key, column in (closing | {"terminal_observation": obs}).items():
                for info, value in zip(infos, column, strict=True):
                    info[key] = value
            obs = self._ants.reset()
        return obs, rewards.astype(np.float32), np.full(self.num_envs, finished), infos
