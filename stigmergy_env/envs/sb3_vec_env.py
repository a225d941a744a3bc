"""The Stable-Baselines3 VecEnv."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from stigmergy_env.envs.ant_batch import AntBatch, Worlds
from stigmergy_env.model.kernels import Senses
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.worlds.world import World


class SwarmVecEnv(VecEnv):
    """A VecEnv in which each ant is one slot: num_envs = n_envs × n_agents.

    Args:
        world: A World or scenario; or a family, or a list of worlds and families, from which each
            environment draws a new world for each episode.
        The others are those of `parallel_env` and `Swarm`.
    """

    render_mode = None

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
        self.num_envs = ants.size
        super().__init__(ants.size, ants.observation_space, gymnasium.spaces.Discrete(ants.n_slots))
        self._actions: NDArray[Any] = np.empty(0)

    @property
    def worlds(self) -> list[World]:
        """The present world of each environment."""
        return self._ants.worlds

    def action_masks(self) -> NDArray[np.bool_]:
        """(num_envs, n_slots): the filled slots, as MaskablePPO asks for them."""
        return self._ants.masks().astype(bool)

    def reset(self) -> Senses:
        # SB3 deals seed + i to slot i; the first alone keeps neighbouring seeds apart.
        obs = self._ants.reset(self._seeds[0])
        self._reset_seeds()
        self._reset_options()
        return obs

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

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

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name)] * len(list(self._get_indices(indices)))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(
            f"{attr_name!r} cannot be set, as the ants share their environments: build a new "
            "SwarmVecEnv with the settings you want"
        )

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"an ant has no method {method_name!r}, only 'action_masks'")
        return list(self.action_masks()[list(self._get_indices(indices))])

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
