"""Episodes: what an environment of single ants does at a reset, in one world or in drawn ones."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces

from stigmergy_env import limits
from stigmergy_env.checks import callers_level, optional_seed, real_number, whole_number
from stigmergy_env.envs import episode
from stigmergy_env.envs.screen import Frame, Scene, Screen
from stigmergy_env.envs.world_sources import Always, Worlds, WorldSource, as_sources, vertices_in
from stigmergy_env.model import stepping
from stigmergy_env.model.batch import NO_EPISODE, BatchState
from stigmergy_env.model.kernels import ANTS, Floats, Observations
from stigmergy_env.model.observation import observation_size
from stigmergy_env.model.pheromones import LARGEST_NOISE, PheromonesLike, warn_if_gradient_drowns
from stigmergy_env.model.slots import checked_n_slots
from stigmergy_env.model.swarm import Swarm, checked_settings, swarm_over
from stigmergy_env.worlds.scenarios import as_world
from stigmergy_env.worlds.timeline import warn_about_run_length
from stigmergy_env.worlds.world import World

NoiseLevels = float | Sequence[float]

# Measured on the families. The worlds of this episode and of the last are both alive.
_BYTES_A_WORLD, _BYTES_A_VERTEX = 8000, 240


class Episodes:
    """`n_envs` environments whose episodes start together, and the batch that they run in.

    One world has one batch for good. Drawn worlds get a new one at each reset.

    Attributes:
        sources: What the worlds are drawn from. Empty for one world.
        noise_levels: What the noise is drawn from. Empty for that of the pheromones.
        world_rngs, noise_rngs: A generator for each environment, once there has been a reset.
    """

    def __init__(
        self,
        world: Worlds,
        n_agents: int,
        n_envs: int,
        max_cycles: int,
        *,
        pheromones: PheromonesLike | None,
        reward: str,
        slots: str,
        n_slots: int | None,
        marks: bool,
        render_mode: str | None,
        noise: NoiseLevels | None = None,
    ) -> None:
        self.n_agents = whole_number("n_agents", n_agents, 1, limits.MAX_NAMED_ANTS)
        self.n_envs = whole_number("n_envs", n_envs, 1, limits.MAX_RUNS)
        whole_number("n_agents × n_envs", self.size, 1, limits.MAX_NAMED_ANTS)
        self.max_cycles = episode.checked_max_cycles(max_cycles)
        self.noise_levels = _checked_noise_levels(noise)
        sources = as_sources(world)
        degree = max(source.max_degree for source in sources)
        self.settings = checked_settings(
            self.n_agents, ANTS, degree, pheromones, slots, n_slots, marks=marks, reward=reward
        )
        only = sources[0].world if len(sources) == 1 and isinstance(sources[0], Always) else None
        self.screen = Screen(only, render_mode)
        self.sources: list[WorldSource] = sources if only is None else []
        self.world_rngs: list[np.random.Generator] = []
        self.noise_rngs: list[np.random.Generator] = []
        self.has_warned_of_length = False
        self.present_batch: BatchState | None = None
        if only is None:
            self._require_memory_for_worlds()
        else:
            self.present_batch = self._batch_in([only])
        self.observation_space: spaces.Box = episode.ant_observation_space(
            self.settings.n_slots, slots, self.settings.pheromones.deposit
        )

    @property
    def size(self) -> int:
        """The ants of all environments."""
        return self.n_agents * self.n_envs

    @property
    def batch(self) -> BatchState:
        if self.present_batch is None:
            raise RuntimeError(NO_EPISODE)
        return self.present_batch

    @cached_property
    def swarms(self) -> list[Swarm]:
        """One for all environments if they share their world and noise, and else one for each."""
        if self.present_batch is None:
            return []
        runs = range(self.n_envs) if self.sources or self.noise_levels else [None]
        return [swarm_over(self.present_batch, run) for run in runs]

    @property
    def swarm(self) -> Swarm:
        """The first of `swarms`."""
        if not self.swarms:
            raise RuntimeError(NO_EPISODE)
        return self.swarms[0]

    @property
    def worlds(self) -> list[World]:
        """The present world of each environment."""
        batch = self.present_batch
        return [batch.world_of(run) for run in range(self.n_envs)] if batch else []

    @property
    def last_efficiency(self) -> Floats:
        """(n_envs,): that of the episodes that the latest reset ended, or NaN."""
        outcome = self.present_batch.last_outcome if self.present_batch else None
        return outcome.efficiency(self.n_agents) if outcome else np.full(self.n_envs, np.nan)

    def reset(self, seed: int | None) -> Observations:
        """Start the episodes, and return the first observations, (n_envs, n_agents, obs_size)."""
        seed = optional_seed(seed)
        if (seed is not None or not self.world_rngs) and (self.sources or self.noise_levels):
            self.world_rngs = np.random.default_rng(seed).spawn(self.n_envs)
            # Generators of their own, so that a seed draws the same worlds with any noise.
            self.noise_rngs = [rng.spawn(1)[0] for rng in self.world_rngs if self.noise_levels]
        seeds = self._draw_worlds() if self.sources else seed
        levels = self.noise_levels
        noise = [levels[rng.integers(len(levels))] for rng in self.noise_rngs]
        self.batch.reset(seeds, np.array(noise) if levels else None)
        return stepping.observe_ants(self.batch)

    def render(self) -> list[Frame] | None:
        """A frame for each environment, in the mode "rgb_array"."""
        if not self.swarms:
            raise RuntimeError(NO_EPISODE)
        return self.screen.show([scene for swarm in self.swarms for scene in _scenes_of(swarm)])

    def __getstate__(self) -> dict[str, Any]:
        """A Swarm of one run would be copied apart from the batch."""
        is_whole = len(vars(self).get("swarms", ())) == 1
        return {name: value for name, value in vars(self).items() if name != "swarms" or is_whole}

    def _draw_worlds(self) -> list[int]:
        """Make a batch in new worlds, and return the seeds for its runs."""
        worlds, seeds = [], []
        for rng in self.world_rngs:
            source = self.sources[int(rng.integers(len(self.sources)))]
            world_seed, run_seed = rng.integers(2**63, size=2).tolist()
            worlds.append(as_world(source.sample(world_seed)))
            seeds.append(run_seed)
        checked_n_slots(self.settings.n_slots, max(world.max_degree for world in worlds))
        batch = self._batch_in(worlds)
        batch.last_outcome = self.present_batch.outcome_at_reset() if self.present_batch else None
        self.present_batch = batch
        vars(self).pop("swarms", None)
        return seeds

    def _batch_in(self, worlds: list[World]) -> BatchState:
        batch, level = BatchState(worlds, self.n_envs, self.settings), callers_level() + 1
        for world in dict.fromkeys(worlds):
            warn_if_gradient_drowns(world, self.settings.pheromones)
            if not self.has_warned_of_length:
                self.has_warned_of_length = warn_about_run_length(world, self.max_cycles, level)
        return batch

    def _require_memory_for_worlds(self) -> None:
        """A batch checks only the worlds that it is given, and not before the first reset."""
        vertices = sum(map(vertices_in, self.sources)) // len(self.sources)
        a_world, n_slots = _BYTES_A_WORLD + _BYTES_A_VERTEX * vertices, self.settings.n_slots
        limits.require_memory(
            2 * (self.n_envs * a_world + 4 * self.size * observation_size(n_slots)),
            f"{self.n_envs:,} × {self.n_agents:,} ants with {n_slots:,} slots, each "
            f"environment in its own world of about {vertices:,} vertices,",
            "ask for fewer ants, environments or slots, or for smaller worlds",
        )


def _checked_noise_levels(noise: object) -> list[float]:
    if noise is None:
        return []
    levels = noise.tolist() if isinstance(noise, np.ndarray) else noise
    if isinstance(levels, str) or not isinstance(levels, Sequence):
        levels = [levels]
    if not levels:
        raise ValueError(f"noise={noise!r} is empty: give at least one level, as in [0, 0.1]")
    return [real_number("noise", level, 0, LARGEST_NOISE) for level in levels]


def _scenes_of(swarm: Swarm) -> list[Scene]:
    each = zip(swarm.field, swarm.density, swarm.deliveries.tolist(), swarm.stock, strict=True)
    return [
        Scene(swarm.world, swarm.pheromones, field, density, swarm.steps, deliveries, stock)
        for field, density, deliveries, stock in each
    ]
