"""The Gymnasium vector environment."""

from typing import Any, Literal

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from numpy.typing import ArrayLike, NDArray

from stigmergy_env.checks import one_of, optional_seed
from stigmergy_env.envs import episode
from stigmergy_env.envs.episodes import Episodes, NoiseLevels
from stigmergy_env.envs.screen import RENDER_METADATA, Frame, RenderMode
from stigmergy_env.envs.vector_base import VectorBase
from stigmergy_env.envs.world_sources import Worlds
from stigmergy_env.model.actions import n_actions
from stigmergy_env.model.kernels import Floats, Observations
from stigmergy_env.model.pheromones import PheromonesLike
from stigmergy_env.model.scores import Reward
from stigmergy_env.model.slots import SlotOrder

Flags = NDArray[np.bool_]
_MODES = (AutoresetMode.NEXT_STEP.value, AutoresetMode.SAME_STEP.value)


class SwarmVectorEnv(VectorBase, VectorEnv[Observations, ArrayLike, Any]):
    """A Gymnasium VectorEnv in which each ant is a sub-environment: num_envs = n_envs × n_agents.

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
        autoreset_mode: "NextStep", Gymnasium's default, or "SameStep", which puts the last
            observation in `infos["final_obs"]`. Either may be given as an AutoresetMode.
        render_mode: None, "rgb_array" or "human".
        marks: Whether ants choose to lay, skip or erase: action = mark·n_slots + slot.
        noise: Levels of σ, such as [0, 0.02, 0.1]. Each episode of each environment draws one, in
            place of the noise of `pheromones`.

    Example:
        >>> import stigmergy_env as se
        >>> envs = se.SwarmVectorEnv(["maze", "rooms"], n_agents=4, n_envs=3, noise=[0, 0.1])
        >>> obs, infos = envs.reset(seed=0)
        >>> obs, rewards, terminations, truncations, infos = envs.step(envs.action_space.sample())
        >>> rewards.shape, len(envs.swarms)
        ((12,), 3)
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
        autoreset_mode: AutoresetMode | Literal["NextStep", "SameStep"] = AutoresetMode.NEXT_STEP,
        render_mode: RenderMode | None = None,
        marks: bool = False,
        noise: NoiseLevels | None = None,
    ) -> None:
        mode = one_of("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), _MODES)
        self.metadata = {**RENDER_METADATA, "autoreset_mode": AutoresetMode(mode)}
        self.render_mode = render_mode
        self._episodes = Episodes(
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
        self.num_envs, n_slots = self._episodes.size, self._episodes.settings.n_slots
        width = n_actions(n_slots, self._episodes.settings.marks)
        self.single_observation_space = self._episodes.observation_space
        self.single_action_space = spaces.Discrete(width)
        # Gymnasium's batch_space would seed the spaces now, and copies would then sample alike.
        self.observation_space = episode.stacked_observation_space(self.num_envs, n_slots)
        self.action_space = spaces.MultiDiscrete(np.full(self.num_envs, width))
        self._reset_is_due = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Start a new episode in every environment.

        Args:
            seed: Decides the worlds, the noise and all else. With None the random numbers go on.
            options: Not used. A `reset_mask` must include every ant.

        Returns:
            The observations, float32 of shape (num_envs, obs_size), and the infos. Their
            "action_mask" is int8 of shape (num_envs, actions).
        """
        if options and not np.all(options.get("reset_mask", True)):
            raise ValueError(
                "options['reset_mask'] leaves out some ants, but all start and end their episodes "
                "together: call reset() without it"
            )
        super().reset(seed=optional_seed(seed))
        obs, self._reset_is_due = self._reset_ants(seed), False
        return obs, self._infos()

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats, Flags, Flags, dict[str, Any]]:
        """Move every ant, or reset if the last step ended the episodes.

        Args:
            actions: Whole numbers below n_slots, or 3·n_slots with marks, of shape (num_envs,).

        Returns:
            Observations, rewards, terminations, truncations and infos. The rewards are float64 and
            the flags bool, of shape (num_envs,). No ant ever terminates. An episode's last step
            adds its swarm's "deliveries" and "efficiency" to the infos, for each ant.
        """
        if self._reset_is_due:
            obs, infos = self.reset()
            return obs, np.zeros(self.num_envs), self._all(False), self._all(False), infos
        obs, rewards = self._step_ants(actions)
        finished = self._is_finished
        infos = self._infos(**self._closing_info()) if finished else self._infos()
        if finished and self.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP:
            final_obs = np.fromiter(obs, dtype=object, count=self.num_envs)
            obs = self._reset_ants()
            infos = self._infos(final_obs=final_obs, final_info=infos)
        else:
            self._reset_is_due = finished
        return obs, rewards, self._all(False), self._all(finished), infos

    def render(self) -> tuple[Frame, ...] | None:
        """Draw the environments.

        Returns:
            For "rgb_array", a uint8 frame (height, width, 3) for each ant, as Gymnasium wants. An
            environment's ants share one read-only frame. Otherwise None.
        """
        frames = self._episodes.render()
        if frames is None:
            return None
        for frame in frames:
            frame.flags.writeable = False
        return tuple(frame for frame in frames for _ in range(self._episodes.n_agents))

    def close_extras(self, **kwargs: Any) -> None:
        """Close the window, if there is one. `close` calls this."""
        if hasattr(self, "_episodes"):  # old Gymnasium also closes one whose settings were refused
            self._episodes.screen.close()

    def _all(self, flag: bool) -> Flags:
        return np.full(self.num_envs, flag)

    def _infos(self, **extra: Any) -> dict[str, Any]:
        """Gymnasium pairs each key with "_key", which says which sub-environments have it."""
        infos = {"action_mask": self._latest_masks(), **extra}
        return infos | {f"_{key}": self._all(True) for key in infos}
