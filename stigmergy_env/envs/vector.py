"""The Gymnasium vector environment."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from numpy.typing import ArrayLike, NDArray

from stigmergy_env.checks import one_of, optional_seed
from stigmergy_env.envs import episode
from stigmergy_env.envs.ant_batch import AntBatch
from stigmergy_env.envs.batched_env import BatchedEnv
from stigmergy_env.envs.screen import RENDER_METADATA, Frame
from stigmergy_env.envs.world_sources import Worlds
from stigmergy_env.model.actions import n_actions
from stigmergy_env.model.kernels import Floats, Observations
from stigmergy_env.model.pheromones import Pheromones

Flags = NDArray[np.bool_]
_MODES = (AutoresetMode.NEXT_STEP.value, AutoresetMode.SAME_STEP.value)


class SwarmVectorEnv(BatchedEnv, VectorEnv[Observations, ArrayLike, Any]):
    """A Gymnasium VectorEnv in which each ant is a sub-environment: num_envs = n_envs × n_agents.

    Args:
        world: A World or scenario; or a family, or a list of worlds and families, from which each
            environment draws a new world for each episode.
        autoreset_mode: "NextStep", Gymnasium's default, or "SameStep", which puts the last
            observation in `infos["final_obs"]`. Either may be given as an AutoresetMode.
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
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        marks: bool = False,
    ) -> None:
        mode = one_of("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), _MODES)
        self.metadata = {**RENDER_METADATA, "autoreset_mode": AutoresetMode(mode)}
        self.render_mode = render_mode
        self._ants = AntBatch(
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
        self.num_envs, n_slots = self._ants.size, self._ants.n_slots
        width = n_actions(n_slots, self._ants.marks)
        self.single_observation_space = self._ants.observation_space
        self.single_action_space = spaces.Discrete(width)
        # Gymnasium's batch_space would seed the spaces now, and copies would then sample alike.
        self.observation_space = episode.stacked_observation_space(self.num_envs, n_slots)
        self.action_space = spaces.MultiDiscrete(np.full(self.num_envs, width))
        self._reset_is_due = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        if options and not np.all(options.get("reset_mask", True)):
            raise ValueError(
                "options['reset_mask'] leaves out some ants, but all start and end their episodes "
                "together: call reset() without it"
            )
        super().reset(seed=optional_seed(seed))
        obs, self._reset_is_due = self._reset_ants(seed), False
        return obs, self._infos()

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats, Flags, Flags, dict[str, Any]]:
        if self._reset_is_due:
            obs, infos = self.reset()
            return obs, np.zeros(self.num_envs), self._all(False), self._all(False), infos
        obs, rewards = self._step_ants(actions)
        finished = self._ants.finished
        infos = self._infos(**self._ants.closing_info()) if finished else self._infos()
        if finished and self.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP:
            final_obs = np.fromiter(obs, dtype=object, count=self.num_envs)
            obs = self._reset_ants()
            infos = self._infos(final_obs=final_obs, final_info=infos)
        else:
            self._reset_is_due = finished
        return obs, rewards, self._all(False), self._all(finished), infos

    def render(self) -> tuple[Frame, ...] | None:
        """Gymnasium wants a frame for each ant. An environment's ants share a read-only one."""
        frames = self._ants.render()
        if frames is None:
            return None
        for frame in frames:
            frame.flags.writeable = False
        return tuple(frame for frame in frames for _ in range(self._ants.n_agents))

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_ants"):  # old Gymnasium also closes one whose settings were refused
            self._ants.screen.close()

    def _all(self, flag: bool) -> Flags:
        return np.full(self.num_envs, flag)

    def _infos(self, **extra: Any) -> dict[str, Any]:
        """Gymnasium pairs each key with "_key", which says which sub-environments have it."""
        infos = {"action_mask": self._ants.masks(), **extra}
        return infos | {f"_{key}": self._all(True) for key in infos}
