"""The mean-field limit as a Gymnasium environment."""

import math
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from stigmergy_env.checks import one_of, optional_seed
from stigmergy_env.envs import episode
from stigmergy_env.envs.screen import RENDER_METADATA, Screen
from stigmergy_env.model import scores
from stigmergy_env.model.colonies import Colonies
from stigmergy_env.model.kernels import DENSITY, Floats, Senses
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.model.policy import checked_weights
from stigmergy_env.worlds.world import World


class MeanFieldEnv(gymnasium.Env[Senses, ArrayLike]):
    """Infinitely many ants: `env.step(policy(obs))` moves their density by any policy.

    It takes the arguments of `parallel_env`, less `n_agents`. docs/environments.md specifies it.
    """

    metadata = RENDER_METADATA

    def __init__(
        self,
        world: World | str = "lattice",
        max_cycles: int = 2000,
        *,
        pheromones: Pheromones | None = None,
        reward: str = "delivery",
        slots: str = "shuffled",
        n_slots: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        self.max_cycles = episode.checked_max_cycles(max_cycles)
        self._reward = one_of("reward", reward, scores.REWARDS)
        self._colonies = Colonies(
            world,
            n_agents=math.inf,
            n_runs=1,
            route=DENSITY,
            pheromones=pheromones,
            slots=slots,
            n_slots=n_slots,
        )
        self._screen = Screen(self.world, render_mode)
        self.render_mode = render_mode
        self._hops = scores.hops_to_goal(self.world)
        self._deliveries = 0.0
        self._action_shape = (len(self._hops), self._colonies.n_slots)

    # The spaces are made on first use: in a large world their bounds outweigh the model itself.

    @cached_property
    def observation_space(self) -> spaces.Space[Senses]:  # type: ignore[override]
        return episode.stacked_observation_space(*self._action_shape)

    @cached_property
    def action_space(self) -> spaces.Space[Any]:  # type: ignore[override]
        return spaces.Box(0, 1, self._action_shape, dtype=np.float32)

    @property
    def world(self) -> World:
        return self._colonies.world

    @property
    def steps(self) -> int:
        """Steps since the last reset."""
        return self._colonies.time

    @property
    def field(self) -> Floats:
        """(2, V)"""
        field: Floats = self._colonies.field()[0]
        return field

    @property
    def density(self) -> Floats:
        """(2, V)"""
        density: Floats = self._colonies.density()[0]
        return density

    @property
    def neighbours(self) -> NDArray[np.int64]:
        """(V, n_slots): the vertex that each slot leads to, -1 if it is empty."""
        neighbours: NDArray[np.int64] = self._colonies.neighbours()[0]
        return neighbours

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Senses, dict[str, Any]]:
        super().reset(seed=optional_seed(seed))
        self._colonies.reset(seed)
        self._deliveries = 0.0
        if self.render_mode == "human":
            self.render()
        return self._colonies.observe_everywhere(), {"density": self.density}

    def step(self, action: ArrayLike) -> tuple[Senses, float, bool, bool, dict[str, Any]]:
        episode.require_steps_left(self.steps, self.max_cycles)
        before = self.density
        weights = checked_weights("action", action, self._action_shape)
        delivered = self._colonies.step_by_weights(weights[before.ravel() > 0]).item()
        self._deliveries += delivered

        after = self.density
        reward = (
            self._progress(before, after, delivered) if self._reward == "progress" else delivered
        )
        info: dict[str, Any] = {"density": after}
        truncated = self.steps >= self.max_cycles
        if truncated:
            efficiency = scores.efficiency(self._deliveries, 1, self.steps, self.world).item()
            info |= episode.closing_info(self._deliveries, efficiency)
        if self.render_mode == "human":
            self.render()
        return self._colonies.observe_everywhere(), reward, False, truncated, info

    def render(self) -> Any:
        return self._screen.render(self.field, self.density, self.steps, self._deliveries)

    def close(self) -> None:
        self._screen.close()

    def _progress(self, before: Floats, after: Floats, delivered: float) -> float:
        picked_up = after[1].sum() - before[1].sum() + delivered
        hops_before, hops_after = self._hops @ before.ravel(), self._hops @ after.ravel()
        return float(scores.progress(hops_before, hops_after, picked_up + delivered, self.world))
