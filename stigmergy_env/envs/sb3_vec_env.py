"""The Stable-Baselines3 VecEnv."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from stigmergy_env.envs.ant_batch import AntBatch
from stigmergy_env.envs.batched_env import BatchedEnv
from stigmergy_env.envs.episode import SETTINGS_ATTRIBUTE
from stigmergy_env.envs.sb3_base import AntsVecEnv
from stigmergy_env.envs.screen import RENDER_METADATA, Frame
from stigmergy_env.envs.world_sources import Worlds
from stigmergy_env.model.kernels import Observations
from stigmergy_env.model.pheromones import Pheromones


class SwarmVecEnv(BatchedEnv, AntsVecEnv):
    """A VecEnv in which each ant is one slot: num_envs = n_envs × n_agents.

    SB3's `n_steps` counts for each ant, so its default makes one rollout last minutes. These
    settings score about 0.87 within a minute (docs/training.md has the figures):

        rules = Pheromones(deposit="top-up")  # the paper's deposit is much harder to learn under
        env = VecNormalize(SwarmVecEnv("lattice", n_envs=4, pheromones=rules, reward="progress"))
        model = PPO("MlpPolicy", env, n_steps=64, batch_size=1024, n_epochs=4, gamma=0.95,
                    learning_rate=1e-3, ent_coef=0.02)
        model.learn(300_000, stigmergy_baselines.EfficiencyCallback("lattice"))

    The callback scores over 2,000 steps, which shows a decay that episodes of 500 may hide.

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
        render_mode: str | None = None,
        marks: bool = False,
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
            marks=marks,
            render_mode=render_mode,
        )
        if type(self).own_observations is not BatchedEnv.own_observations:
            # So that a model trained here is never scored on the standard ones.
            getattr(ants.observation_space, SETTINGS_ATTRIBUTE)["own_observations"] = True
        self.render_mode = render_mode
        super().__init__(ants.size, ants.observation_space, ants.marks)
        self.metadata = dict(RENDER_METADATA)

    def action_masks(self) -> NDArray[np.bool_]:
        """(num_envs, actions): the filled slots, as MaskablePPO asks for them."""
        return self._ants.masks().astype(bool)

    def reset(self) -> Observations:
        return self._signed(self._reset_ants(self._take_seed()))

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards = self._step_ants(self._actions)
        finished = self._ants.finished
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": finished} for _ in range(len(obs))]
        if finished:
            closing = {key: column.tolist() for key, column in self._ants.closing_info().items()}
            for key, column in (closing | {"terminal_observation": obs}).items():
                for info, value in zip(infos, column, strict=True):
                    info[key] = value
            obs = self._reset_ants()
        dones = np.full(self.num_envs, finished)
        return self._signed(obs), rewards.astype(np.float32), self._signed(dones), infos

    def get_images(self) -> list[Frame]:
        """A frame for each environment, not for each ant. SB3's `render` tiles them."""
        return self._ants.render() or []

    def render(self, mode: str | None = None) -> Frame | None:
        if self.render_mode == "rgb_array":
            return super().render(mode)
        self._ants.render()
        return None

    def close(self) -> None:
        self._ants.screen.close()

    def _signed(self, array: NDArray[Any]) -> NDArray[Any]:
        """The same array, with the settings of the observation space noted in its dtype.

        A loaded model keeps the space of its first training, whatever it trains on later. Its last
        observations and `dones` are all that `model.save` stores of the later environment.
        """
        if not isinstance(array, np.ndarray):  # `own_observations` may give a dict
            return array
        settings = getattr(self._ants.observation_space, SETTINGS_ATTRIBUTE, None)
        return array.view(np.dtype(array.dtype, metadata={SETTINGS_ATTRIBUTE: settings}))
