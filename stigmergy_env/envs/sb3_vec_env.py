"""The Stable-Baselines3 VecEnv."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from stigmergy_env.envs.episode import SAMPLE_KEY, SETTINGS_ATTRIBUTE
from stigmergy_env.envs.episodes import Episodes, NoiseLevels
from stigmergy_env.envs.sb3_base import AntsVecEnv
from stigmergy_env.envs.screen import RENDER_METADATA, Frame, RenderMode
from stigmergy_env.envs.vector_base import VectorBase
from stigmergy_env.envs.world_sources import Worlds
from stigmergy_env.model.kernels import Observations
from stigmergy_env.model.pheromones import PheromonesLike
from stigmergy_env.model.scores import Reward
from stigmergy_env.model.slots import SlotOrder

_SAMPLE_ROWS = 16


class SwarmVecEnv(VectorBase, AntsVecEnv):
    """A VecEnv in which each ant is one slot: num_envs = n_envs × n_agents.

    SB3's `n_steps` counts for each ant, so its default makes one rollout last minutes. These
    settings score about 0.87 within a minute (docs/training.md has the figures)::

        rules = Pheromones(deposit="top-up")  # the paper's deposit is much harder to learn under
        env = VecNormalize(SwarmVecEnv("lattice", n_envs=4, pheromones=rules, reward="progress"))
        model = PPO("MlpPolicy", env, n_steps=64, batch_size=1024, n_epochs=4, gamma=0.95,
                    learning_rate=1e-3, ent_coef=0.02)
        model.learn(300_000, stigmergy_baselines.EfficiencyCallback("lattice"))

    The callback scores over 2,000 steps, which shows a decay that episodes of 500 may hide.

    Args:
        world: A World or a scenario's name. Or a family, or a list of worlds and families, from
            which each environment draws a new world for each episode.
        n_agents: The ants in each environment.
        n_envs: The number of environments.
        max_cycles: The steps after which every ant is truncated.
        pheromones: The fields' settings, or a mapping of them. None takes the paper's.
        reward: "delivery", "team" or "progress", as for `Swarm`.
        slots: "shuffled" or "fixed", as for `Swarm`.
        n_slots: The number of slots. None takes the highest degree that a world can have.
        render_mode: None, "rgb_array" or "human".
        marks: Whether ants choose to lay, skip or erase: action = mark·n_slots + slot.
        noise: Levels of σ, such as [0, 0.02, 0.1]. Each episode of each environment draws one, in
            place of the noise of `pheromones`.
    """

    def __init__(
        self,
        world: Worlds = "lattice",
        n_agents: int = 32,
        n_envs: int = 8,
        max_cycles: int = 500,
        *,
        pheromones: PheromonesLike | None = None,
        reward: Reward = "delivery",
        slots: SlotOrder = "shuffled",
        n_slots: int | None = None,
        render_mode: RenderMode | None = None,
        marks: bool = False,
        noise: NoiseLevels | None = None,
    ) -> None:
        self._episodes = ants = Episodes(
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
            noise=noise,
        )
        if type(self).own_observations is not VectorBase.own_observations:
            # So that a model trained here is never scored on the standard ones.
            getattr(ants.observation_space, SETTINGS_ATTRIBUTE)["own_observations"] = True
        self.render_mode = render_mode
        super().__init__(ants.size, ants.observation_space, ants.settings.marks)
        self.metadata = dict(RENDER_METADATA)

    def action_masks(self) -> NDArray[np.bool_]:
        """The filled slots, as MaskablePPO asks for them.

        Returns:
            bool, (num_envs, actions).
        """
        return self._latest_masks().astype(bool)

    def reset(self) -> Observations:
        """Start a new episode in every environment. Call `seed` first to choose it.

        Returns:
            The observations: float32, (num_envs, obs_size).
        """
        obs = self._reset_ants(self._take_seed())
        return _with_metadata(obs, self._metadata_for(obs))

    def step_wait(self) -> VecEnvStepReturn:
        """Finish `step`: move every ant, and reset if that ends the episodes.

        Returns:
            Observations (num_envs, obs_size) and rewards (num_envs,) as float32, bool dones
            (num_envs,), and an info for each ant. At an episode's end it has "deliveries",
            "efficiency" and "terminal_observation".
        """
        obs, rewards = self._step_ants(self._actions)
        finished = self._is_finished
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": finished} for _ in range(len(obs))]
        if finished:
            closing = {key: column.tolist() for key, column in self._closing_info().items()}
            for key, column in (closing | {"terminal_observation": obs}).items():
                for info, value in zip(infos, column, strict=True):
                    info[key] = value
            obs = self._reset_ants()
        metadata = self._metadata_for(obs)
        dones = _with_metadata(np.full(self.num_envs, finished), metadata)
        return _with_metadata(obs, metadata), rewards.astype(np.float32), dones, infos

    def get_images(self) -> list[Frame]:
        """Draw the environments.

        Returns:
            A uint8 frame (height, width, 3) for each environment, not for each ant.
        """
        return self._episodes.render() or []

    def render(self, mode: str | None = None) -> Frame | None:
        """Draw the environments in the mode that the constructor was given.

        Args:
            mode: Not used.

        Returns:
            For "rgb_array", all frames tiled in one uint8 image. Otherwise None.
        """
        if self.render_mode == "rgb_array":
            return super().render(mode)
        self._episodes.render()
        return None

    def close(self) -> None:
        """Close the window, if there is one."""
        self._episodes.screen.close()

    def _metadata_for(self, obs: object) -> dict[str, Any]:
        """The observation space's settings, and a sample by which to notice a wrapper's changes.

        They travel in the dtype of `obs` and `dones`, as nothing plainer would reach a saved model.
        A loaded model keeps the space of its first training, whatever it trains on later. Those two
        arrays are all that `model.save` stores of the later environment, and without them the model
        would be scored under the wrong deposit in silence.
        """
        settings = getattr(self._episodes.observation_space, SETTINGS_ATTRIBUTE, None)
        sample = {SAMPLE_KEY: obs[:_SAMPLE_ROWS].copy()} if isinstance(obs, np.ndarray) else {}
        return {SETTINGS_ATTRIBUTE: settings, **sample}


def _with_metadata(array: NDArray[Any], metadata: dict[str, Any]) -> NDArray[Any]:
    if not isinstance(array, np.ndarray):  # `own_observations` may give a dict
        return array
    return array.view(np.dtype(array.dtype, metadata=metadata))
