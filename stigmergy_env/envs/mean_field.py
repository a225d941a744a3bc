"""The mean-field limit as a Gymnasium environment."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from stigmergy_env.checks import callers_level, optional_seed, warn
from stigmergy_env.envs import episode
from stigmergy_env.envs.screen import RENDER_METADATA, RenderMode, Scene, Screen
from stigmergy_env.model import scores, stepping
from stigmergy_env.model.actions import checked_weights, n_actions
from stigmergy_env.model.batch import BatchState
from stigmergy_env.model.kernels import DENSITY, Floats, Observations
from stigmergy_env.model.pheromones import (
    LARGEST_AMOUNT,
    PheromonesLike,
    explains_noise,
    warn_if_gradient_drowns,
)
from stigmergy_env.model.scores import Reward
from stigmergy_env.model.slots import SlotOrder
from stigmergy_env.model.swarm import checked_settings
from stigmergy_env.worlds.scenarios import as_world
from stigmergy_env.worlds.timeline import warn_about_run_length
from stigmergy_env.worlds.world import World

_MASS_TOLERANCE = 1e-6  # enough for a density that has been through float32


class MeanFieldEnv(gymnasium.Env[Observations, ArrayLike]):
    """Infinitely many ants: `env.step(policy(obs))` moves their density by any policy.

    `gymnasium.make("stigmergy/MeanField-v0", ...)` makes it. An observation has a row for each
    cell, which is layer·V + vertex.

    Args:
        world: A World, or a scenario's name.
        max_cycles: The steps after which the episode is truncated.
        pheromones: The fields' settings, or a mapping of them. None takes the paper's.
        reward: "delivery", "team" or "progress", as for `Swarm`.
        slots: "shuffled" or "fixed", as for `Swarm`.
        n_slots: The number of slots. None takes the world's highest degree.
        render_mode: None, "rgb_array" or "human".
        marks: Whether an action may have 3·n_slots columns, for lay, skip and erase.

    Example:
        >>> import gymnasium
        >>> from stigmergy_baselines import EpsilonGreedy
        >>> env = gymnasium.make("stigmergy/MeanField-v0", world="double-bridge")
        >>> obs, info = env.reset(seed=0)
        >>> obs, reward, terminated, truncated, info = env.step(EpsilonGreedy(0.5)(obs))
        >>> float(info["density"].sum())
        1.0
    """

    # A copy, since Gymnasium's vector wrappers write to it.
    metadata = dict(RENDER_METADATA)  # noqa: RUF012
    _starts_at_nest = True

    @explains_noise
    def __init__(
        self,
        world: World | str = "lattice",
        max_cycles: int = 2000,
        *,
        pheromones: PheromonesLike | None = None,
        reward: Reward = "delivery",
        slots: SlotOrder = "shuffled",
        n_slots: int | None = None,
        render_mode: RenderMode | None = None,
        marks: bool = False,
    ) -> None:
        self.max_cycles = episode.checked_max_cycles(max_cycles)
        world = as_world(world)
        settings = checked_settings(
            math.inf, DENSITY, world.max_degree, pheromones, slots, n_slots, None, marks, reward
        )
        self._batch = BatchState([world], 1, settings)
        self._screen = Screen(self.world, render_mode)
        self.render_mode = render_mode
        self._deliveries = 0.0
        warn_if_gradient_drowns(world, settings.pheromones)
        warn_about_run_length(world, self.max_cycles, stacklevel=callers_level() + 1)

    # The spaces are made on first use: in a large world their bounds outweigh the model itself.

    @cached_property
    def observation_space(self) -> spaces.Space[Observations]:  # type: ignore[override]
        """A float32 Box of shape (2·V, obs_size)."""
        return episode.stacked_observation_space(self._n_cells, self._batch.settings.n_slots)

    @cached_property
    def action_space(self) -> spaces.Space[Any]:  # type: ignore[override]
        """A Box of shape (2·V, n_slots), or (2·V, 3·n_slots) with marks."""
        width = n_actions(self._batch.settings.n_slots, self._batch.settings.marks)
        return spaces.Box(0, 1, (self._n_cells, width), dtype=np.float32)

    @property
    def _n_cells(self) -> int:
        return 2 * len(self.world.nodes)

    @property
    def world(self) -> World:
        """The world that the ants are in."""
        return self._batch.world_of(0)

    @property
    def steps(self) -> int:
        """Steps since the last reset."""
        return self._batch.time

    @property
    def field(self) -> Floats:
        """float64, (2, V): layer 0 is laid by searchers, layer 1 by carriers."""
        field: Floats = self._batch.field()[0]
        return field

    @property
    def density(self) -> Floats:
        """float64, (2, V): the share of the ants at each vertex of each layer."""
        density: Floats = self._batch.density()[0]
        return density

    @property
    def neighbours(self) -> NDArray[np.int64]:
        """int64, (V, n_slots): the vertex that each slot leads to, -1 if it is empty."""
        neighbours: NDArray[np.int64] = self._batch.neighbours()[0]
        return neighbours

    @property
    def stock(self) -> Floats:
        """float64, (V,): the loads per ant left at each vertex; inf where they are endless."""
        stock: Floats = self._batch.stock()[0]
        return stock

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Start an episode: at the nest, or from a state of your own.

        Args:
            seed: Decides the slots' order and the noise.
            options: May hold a "density" and a "field", each of shape (2, V) and not negative. The
                density must sum to 1. From a given density the episode's "efficiency" is NaN,
                since the optimum starts at the nest. Events of step 0 happen to the given state.

        Returns:
            The observations, float32 of shape (2·V, obs_size), and an info with the "density".
        """
        seed, (density, field) = optional_seed(seed), self._checked_start(options)
        super().reset(seed=seed)
        self._batch.reset(seed, density=density, field=field)
        self._deliveries, self._starts_at_nest = 0.0, density is None
        if self.render_mode == "human":
            self.render()
        return stepping.observe_everywhere(self._batch), {"density": self.density}

    def step(self, action: ArrayLike) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        """Move the density by the given probabilities.

        Args:
            action: A weight for each slot of each cell: (2·V, n_slots), or (2·V, 3·n_slots) with
                marks. Each row is scaled to sum to 1.

        Returns:
            The observations, the mean reward of an ant, False, whether the episode is over, and an
            info with the "density". The last step adds "deliveries" per ant and "efficiency".
        """
        episode.require_steps_left(self.steps, self.max_cycles)
        n_slots = self._batch.settings.n_slots
        widths = sorted(
            {n_slots, n_actions(n_slots, self._batch.settings.marks)}
        )  # the narrow one always lays
        weights = checked_weights("action", action, (self._n_cells,), widths)
        before = self.density
        occupied_rows = weights[before.ravel() > 0]
        if self._batch.settings.reward == "progress":
            delivered, reward = self._step_for_progress(before, occupied_rows)
        else:
            delivered = reward = stepping.step_by_weights(self._batch, occupied_rows).item()
        self._deliveries += delivered

        info: dict[str, Any] = {"density": self.density}
        truncated = self.steps >= self.max_cycles
        if truncated:
            efficiency = scores.efficiency(self._deliveries, math.inf, self.steps, self.world)
            score = efficiency.item() if self._starts_at_nest else math.nan
            info |= episode.closing_info(self._deliveries, score)
        if self.render_mode == "human":
            self.render()
        return stepping.observe_everywhere(self._batch), reward, False, truncated, info

    def render(self) -> Any:
        """Draw the world as it is now.

        Returns:
            For "rgb_array", a uint8 frame of shape (height, width, 3). Otherwise None.
        """
        moment = self.field, self.density, self.steps, self._deliveries, self.stock
        frames = self._screen.show([Scene(self.world, self._batch.settings.pheromones, *moment)])
        return frames[0] if frames else None

    def close(self) -> None:
        """Close the window, if there is one."""
        self._screen.close()

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        if "_colonies" in pickled:  # of version 0.1 or 0.2
            reward, marks = pickled.pop("_reward"), pickled.pop("_marks", False)
            pickled["_batch"] = pickled.pop("_colonies").upgraded(reward, marks)
        vars(self).update(pickled)

    def _checked_start(self, options: object) -> tuple[Floats | None, Floats | None]:
        given = options if isinstance(options, Mapping) else {}
        if options is not None and options is not given:
            warn("reset ignores options that are no dict: give {'density': ..., 'field': ...}")
        if unknown := [key for key in given if key not in ("density", "field")]:
            warn(f"reset ignores options[{unknown[0]!r}]: the options are 'density' and 'field'")
        shape = 2, len(self.world.nodes)
        density = _checked_layers("density", given.get("density"), shape)
        if density is not None and abs(density.sum() - 1) > _MASS_TOLERANCE:
            raise ValueError(
                f"options['density'] has a mass of {density.sum():.9g}: both layers together must "
                "sum to 1, so divide it by its sum"
            )
        return density, _checked_layers("field", given.get("field"), shape)

    def _step_for_progress(self, before: Floats, weights: Floats) -> tuple[float, float]:
        """Take a step, and return the flow into the nest and the mean `progress` reward."""
        batch, k = self._batch, self.world.distance
        hops = batch.hops_to_goal().astype(np.float64)
        moved = (
            stepping.total_after_move(batch, weights, hops).item() if self.world.events else None
        )
        delivered = stepping.step_by_weights(batch, weights).item()
        after = self.density
        picked_up = after[1].sum() - before[1].sum() + delivered
        arrived = picked_up + delivered
        # Without events each arrival's next goal is k hops off, so the new density tells it all.
        hops_after = hops @ after.ravel() - k * arrived if moved is None else moved
        return delivered, float(scores.progress(hops @ before.ravel(), hops_after, arrived, k))


def _checked_layers(key: str, given: object, shape: tuple[int, int]) -> Floats | None:
    """A value for each vertex of each layer, in one row."""
    if given is None:
        return None
    remedy = f"give an array of shape {shape}, with a row for each layer"
    try:
        array = np.asarray(given).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise ValueError(f"options[{key!r}] is not an array of numbers: {remedy}") from None
    if array.shape != shape:
        raise ValueError(f"options[{key!r}] has shape {array.shape}: {remedy}")
    if (bad := array[~((array >= 0) & (array <= LARGEST_AMOUNT))]).size:
        raise ValueError(
            f"options[{key!r}] holds {bad[0]}: give finite values that are not negative, up to "
            f"{LARGEST_AMOUNT:g}"
        )
    return array.ravel()
