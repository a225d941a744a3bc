"""Swarms: the Swarm or Swarms behind an environment, in one world or in drawn ones."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from stigmergy_env import limits
from stigmergy_env.checks import one_of, optional_seed, whole_number
from stigmergy_env.envs import episode
from stigmergy_env.envs.screen import Frame, Scene, Screen
from stigmergy_env.envs.world_sources import Always, Worlds, WorldSource, as_sources, vertices_in
from stigmergy_env.model.actions import checked_marks
from stigmergy_env.model.colonies import NO_EPISODE
from stigmergy_env.model.kernels import Floats, Observations
from stigmergy_env.model.observation import observation_size
from stigmergy_env.model.pheromones import Pheromones, as_pheromones
from stigmergy_env.model.scores import REWARDS
from stigmergy_env.model.slots import SLOT_ORDERS, checked_n_slots
from stigmergy_env.model.swarm import Swarm
from stigmergy_env.worlds.timeline import warn_if_events_are_missed
from stigmergy_env.worlds.world import World

# Measured on the families. The worlds of this episode and of the last are both alive.
_BYTES_A_WORLD, _BYTES_A_VERTEX = 8000, 240


class Swarms:
    """`n_envs` environments whose episodes start together.

    One world runs as one Swarm. A family or a list gives each environment a Swarm of its own, in a
    world that is drawn at each reset.
    """

    # Pickles of version 0.1 lack some of these.
    screen = Screen(None, None)
    marks = False
    _sources: Sequence[WorldSource] = ()
    _replaced: Sequence[Swarm] = ()
    _warned_of_events = False

    def __init__(
        self,
        world: Worlds,
        n_agents: int,
        n_envs: int,
        max_cycles: int,
        *,
        pheromones: Pheromones | None,
        reward: str,
        slots: str,
        n_slots: int | None,
        marks: bool,
        render_mode: str | None,
    ) -> None:
        self.n_agents = whole_number("n_agents", n_agents, 1, limits.MAX_NAMED_ANTS)
        self.n_envs = whole_number("n_envs", n_envs, 1, limits.MAX_RUNS)
        self.size = whole_number(
            "n_agents × n_envs", self.n_agents * self.n_envs, 1, limits.MAX_NAMED_ANTS
        )
        self.max_cycles = episode.checked_max_cycles(max_cycles)
        self._settings: dict[str, Any] = {
            "pheromones": as_pheromones(pheromones),
            "reward": one_of("reward", reward, REWARDS),
            "slots": one_of("slots", slots, SLOT_ORDERS),
        }
        self.marks = checked_marks(marks)
        self.swarms: list[Swarm] = []
        self._draws: list[np.random.Generator] = []

        sources = as_sources(world)
        only = sources[0].world if len(sources) == 1 and isinstance(sources[0], Always) else None
        self.screen = Screen(only, render_mode)
        self.n_slots = checked_n_slots(n_slots, max(source.max_degree for source in sources))
        if only is None:
            self._sources = sources
            self._require_memory_for_worlds()
        else:
            self.swarms = [self._swarm_in(only, self.n_envs)]
        self.observation_space: spaces.Box = episode.ant_observation_space(
            self.n_slots, slots, self.pheromones.deposit
        )

    @classmethod
    def around(cls, swarm: Swarm, screen: Screen) -> Self:
        """For the parallel environment of version 0.1, whose pickles hold just these two."""
        swarms = cls.__new__(cls)
        swarms.swarms, swarms.screen = [swarm], screen
        swarms.n_envs, swarms.n_slots = swarm.n_envs, swarm.n_slots
        return swarms

    @property
    def pheromones(self) -> Pheromones:
        pheromones: Pheromones = self._settings["pheromones"]
        return pheromones

    @property
    def draws_worlds(self) -> bool:
        return bool(self._sources)

    @property
    def first(self) -> Swarm:
        if not self.swarms:
            raise RuntimeError(NO_EPISODE)
        return self.swarms[0]

    @property
    def worlds(self) -> list[World]:
        """The present world of each environment."""
        return [swarm.world for swarm in self.swarms for _ in range(swarm.n_envs)]

    @property
    def last_efficiency(self) -> Floats:
        """(n_envs,): that of the episodes that the latest reset ended, or NaN."""
        if not self.draws_worlds:
            return self.first.last_efficiency
        if not self._replaced:
            return np.full(self.n_envs, np.nan)
        return np.concatenate([swarm.efficiency for swarm in self._replaced])

    def start(self, seed: int | None) -> list[Observations]:
        """Start the episodes, and return the first observations of each Swarm."""
        seed = optional_seed(seed)
        seeds = self._draw_worlds(seed) if self.draws_worlds else [seed]
        return [swarm.reset(own) for swarm, own in zip(self.swarms, seeds, strict=True)]

    def render(self) -> list[Frame] | None:
        """A frame for each environment, in the mode "rgb_array"."""
        if not self.swarms:
            raise RuntimeError(NO_EPISODE)
        return self.screen.show([scene for swarm in self.swarms for scene in _scenes_of(swarm)])

    def _swarm_in(self, world: World, n_envs: int) -> Swarm:
        if not self._warned_of_events:
            warn_if_events_are_missed(world, self.max_cycles, stacklevel=5)
            self._warned_of_events = any(e.step >= self.max_cycles for e in world.events)
        return Swarm(
            world, self.n_agents, n_envs, n_slots=self.n_slots, marks=self.marks, **self._settings
        )

    def _draw_worlds(self, seed: int | None) -> list[int | None]:
        """Give each environment a new Swarm, and return the seeds for their dynamics."""
        if seed is not None or not self._draws:
            self._draws = np.random.default_rng(seed).spawn(self.n_envs)
        swarms, seeds = [], list[int | None]()
        for draw in self._draws:
            source = self._sources[int(draw.integers(len(self._sources)))]
            world_seed, dynamics_seed = draw.integers(2**63, size=2).tolist()
            swarms.append(self._swarm_in(source.sample(world_seed), 1))
            seeds.append(dynamics_seed)
        if self.swarms and self.first.steps:  # a second reset in a row ends no episode
            self._replaced = self.swarms  # scored only if asked, as the optimum may be slow
        self.swarms = swarms
        return seeds

    def _require_memory_for_worlds(self) -> None:
        """Each Swarm checks only its own share, and not before the first reset."""
        vertices = max(map(vertices_in, self._sources))
        a_world = _BYTES_A_WORLD + _BYTES_A_VERTEX * vertices
        limits.require_memory(
            2 * (self.n_envs * a_world + 4 * self.size * observation_size(self.n_slots)),
            f"{self.n_envs:,} × {self.n_agents:,} ants with {self.n_slots:,} slots, each "
            f"environment in its own world of about {vertices:,} vertices,",
            "ask for fewer ants, environments or slots, or for smaller worlds",
        )


def _scenes_of(swarm: Swarm) -> list[Scene]:
    each = zip(swarm.field, swarm.density, swarm.deliveries.tolist(), swarm.stock, strict=True)
    return [
        Scene(swarm.world, swarm.pheromones, field, density, swarm.steps, deliveries, stock)
        for field, density, deliveries, stock in each
    ]
