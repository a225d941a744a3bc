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
from stigmergy_env.envs.screen import RENDER_METADATA, Scene, Screen
from stigmergy_env.model import scores
from stigmergy_env.model.actions import checked_marks, checked_weights, n_actions
from stigmergy_env.model.colonies import Colonies
from stigmergy_env.model.kernels import DENSITY, Floats, Observations
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.worlds.timeline import warn_if_events_are_missed
from stigmergy_env.worlds.world import World


class MeanFieldEnv(gymnasium.Env[Observations, ArrayLike]):
    """Infinitely many ants: `env.step(policy(obs))` moves their density by any policy.

    It takes the arguments of `parallel_env`, less `n_agents`. docs/environments.md specifies it.
    """

    # A copy, since Gymnasium's vector wrappers write to it.
    metadata = dict(RENDER_METADATA)  # noqa: RUF012
    _marks = False  # serves an environment that was pickled without it, too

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
        marks: bool = False,
    ) -> None:
        self.max_cycles = episode.checked_max_cycles(max_cycles)
        self._reward = one_of("reward", reward, scores.REWARDS)
        self._marks = checked_marks(marks)
        self._colonies = Colonies(
            world,
            n_agents=math.inf,
            n_runs=1,
            route=DENSITY,
            pheromones=pheromones,
            slots=slots,
            n_slots=n_slots,
            marks=self._marks,
        )
        self._screen = Screen(self.world, render_mode)
        self.render_mode = render_mode
        self._deliveries = 0.0
        warn_if_events_are_missed(self.world, self.max_cycles, stacklevel=3)

    # The spaces are made on first use: in a large world their bounds outweigh the model itself.

    @cached_property
    def observation_space(self) -> spaces.Space[Observations]:  # type: ignore[override]
        return episode.stacked_observation_space(self._n_cells, self._colonies.n_slots)

    @cached_property
    def action_space(self) -> spaces.Space[Any]:  # type: ignore[override]
        width = n_actions(self._colonies.n_slots, self._marks)
        return spaces.Box(0, 1, (self._n_cells, width), dtype=np.float32)

    @property
    def _n_cells(self) -> int:
        return 2 * len(self.world.nodes)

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

    @property
    def stock(self) -> Floats:
        """(V,): the loads per ant left at each vertex; inf where they are endless."""
        stock: Floats = self._colonies.stock()[0]
        return stock

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        super().reset(seed=optional_seed(seed))
        self._colonies.reset(seed)
        self._deliveries = 0.0
        if self.render_mode == "human":
            self.render()
        return self._colonies.observe_everywhere(), {"density": self.density}

    def step(self, action: ArrayLike) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        episode.require_steps_left(self.steps, self.max_cycles)
        n_slots = self._colonies.n_slots
        widths = sorted({n_slots, n_actions(n_slots, self._marks)})  # the narrow one always lays
        weights = checked_weights("action", action, (self._n_cells,), widths)
        before = self.density
        occupied_rows = weights[before.ravel() > 0]
        if self._reward == "progress":
            delivered, reward = self._step_for_progress(before, occupied_rows)
        else:
            delivered = reward = self._colonies.step_by_weights(occupied_rows).item()
        self._deliveries += delivered

        info: dict[str, Any] = {"density": self.density}
        truncated = self.steps >= self.max_cycles
        if truncated:
            efficiency = scores.efficiency(self._deliveries, math.inf, self.steps, self.world)
            info |= episode.closing_info(self._deliveries, efficiency.item())
        if self.render_mode == "human":
            self.render()
        return self._colonies.observe_everywhere(), reward, False, truncated, info

    def render(self) -> Any:
        moment = self.field, self.density, self.steps, self._deliveries, self.stock
        frames = self._screen.show([Scene(self.world, self._colonies.pheromones, *moment)])
        return frames[0] if frames else None

    def close(self) -> None:
        self._screen.close()

    def _step_for_progress(self, before: Floats, weights: Floats) -> tuple[float, float]:
        """Take a step, and return the flow into the nest and the mean `progress` reward."""
        colonies, k = self._colonies, self.world.distance
        hops = colonies.hops_to_goal()[0]
        moved = colonies.total_after_move(weights, hops).item() if self.world.events else None
        delivered = colonies.step_by_weights(weights).item()
        after = self.density
        picked_up = after[1].sum() - before[1].sum() + delivered
        arrived = picked_up + delivered
        # Without events each arrival's next goal is k hops off, so the new density tells it all.
        hops_after = hops @ after.ravel() - k * arrived if moved is None else moved
        return delivered, float(scores.progress(hops @ before.ravel(), hops_after, arrived, k))
