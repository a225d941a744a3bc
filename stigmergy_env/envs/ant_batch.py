"""AntBatch: the ants of several environments in one flat row, as vector environments want them."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stigmergy_env import limits
from stigmergy_env.checks import one_of, optional_seed, whole_number
from stigmergy_env.envs import episode
from stigmergy_env.model.actions import checked_actions
from stigmergy_env.model.colonies import NO_EPISODE
from stigmergy_env.model.kernels import Floats, Senses
from stigmergy_env.model.observation import observation_size
from stigmergy_env.model.pheromones import Pheromones, as_pheromones
from stigmergy_env.model.scores import REWARDS
from stigmergy_env.model.slots import SLOT_ORDERS, checked_n_slots
from stigmergy_env.model.swarm import Swarm
from stigmergy_env.worlds.families import FAMILIES, Family, family
from stigmergy_env.worlds.scenarios import SCENARIOS, scenario
from stigmergy_env.worlds.world import World

# Measured on the families. At a reset the old worlds and the new ones are both alive.
_BYTES_A_WORLD, _BYTES_A_VERTEX = 8000, 240


@runtime_checkable
class WorldSource(Protocol):
    """A `Family`, or anything else that gives a world for each seed."""

    @property
    def max_degree(self) -> int: ...

    def sample(self, seed: int, /) -> World: ...


class _Always(NamedTuple):
    """One world among several to draw from."""

    world: World

    @property
    def max_degree(self) -> int:
        return self.world.max_degree

    def sample(self, seed: int, /) -> World:
        return self.world


Worlds = World | str | WorldSource | Sequence[World | str | WorldSource]


class AntBatch:
    """Ant j of environment i is entry i·n_agents + j. All episodes start and end together.

    One world runs as one Swarm. A family or a list gives each environment a Swarm of its own, in a
    world that is drawn at each reset.
    """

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
        self.swarms: list[Swarm] = []
        self._sources: list[WorldSource] = []
        self._draws: list[np.random.Generator] = []
        self._masks: NDArray[np.int8] | None = None

        sources = _as_sources(world)
        self.n_slots = checked_n_slots(n_slots, max(source.max_degree for source in sources))
        if len(sources) == 1 and isinstance(only := sources[0], _Always):
            self.swarms = [Swarm(only.world, n_agents, n_envs, n_slots=n_slots, **self._settings)]
        else:
            self._sources = sources
            self._require_memory_for_worlds()
        self.observation_space = episode.ant_observation_space(self.n_slots, slots)

    @property
    def worlds(self) -> list[World]:
        """The present world of each environment."""
        return [swarm.world for swarm in self.swarms for _ in range(swarm.n_envs)]

    @property
    def finished(self) -> bool:
        return self.swarms[0].steps >= self.max_cycles

    def masks(self) -> NDArray[np.int8]:
        """(ants, n_slots), for the latest observations."""
        if self._masks is None:
            raise RuntimeError(NO_EPISODE)
        return self._masks.copy()

    def reset(self, seed: int | None = None) -> Senses:
        seed = optional_seed(seed)
        seeds = self._draw_worlds(seed) if self._sources else [seed]
        return self._flat([swarm.reset(s) for swarm, s in zip(self.swarms, seeds, strict=True)])

    def step(self, actions: ArrayLike) -> tuple[Senses, Floats]:
        if self._masks is None:
            raise RuntimeError(NO_EPISODE)
        # All are checked before any swarm moves, so a bad one leaves every swarm as it was.
        slots = checked_actions(actions, (self.size,), self.n_slots)
        by_swarm = slots.reshape(len(self.swarms), -1, self.n_agents)
        steps = [swarm.step(own) for swarm, own in zip(self.swarms, by_swarm, strict=True)]
        obs, rewards = zip(*steps, strict=True)
        return self._flat(obs), np.concatenate(rewards, axis=None)

    def closing_info(self) -> dict[str, Any]:
        """The last step's info, as an array over the ants for each key."""
        deliveries = np.concatenate([swarm.deliveries for swarm in self.swarms])
        efficiency = np.concatenate([swarm.efficiency for swarm in self.swarms])
        return episode.closing_info(
            deliveries.repeat(self.n_agents), efficiency.repeat(self.n_agents)
        )

    def _require_memory_for_worlds(self) -> None:
        """Each Swarm checks only its own share, and not before the first reset."""
        vertices = max(map(_vertices_in, self._sources))
        a_world = _BYTES_A_WORLD + _BYTES_A_VERTEX * vertices
        limits.require_memory(
            2 * (self.n_envs * a_world + 4 * self.size * observation_size(self.n_slots)),
            f"{self.n_envs:,} × {self.n_agents:,} ants with {self.n_slots:,} slots, each "
            f"environment in its own world of about {vertices:,} vertices,",
            "ask for fewer ants, environments or slots, or for smaller worlds",
        )

    def _flat(self, by_swarm: Sequence[Senses]) -> Senses:
        obs = np.concatenate(by_swarm).reshape(self.size, -1)
        self._masks = episode.action_masks(obs)
        return obs

    def _draw_worlds(self, seed: int | None) -> list[int | None]:
        """Give each environment a new Swarm, and return the seeds for their dynamics."""
        if seed is not None or not self._draws:
            self._draws = np.random.default_rng(seed).spawn(self.n_envs)
        swarms, seeds = [], list[int | None]()
        for draw in self._draws:
            source = self._sources[draw.integers(len(self._sources))]
            world_seed, dynamics_seed = draw.integers(2**63, size=2).tolist()
            world = source.sample(world_seed)
            swarms.append(Swarm(world, self.n_agents, n_slots=self.n_slots, **self._settings))
            seeds.append(dynamics_seed)
        self.swarms = swarms
        return seeds


def _as_sources(worlds: object) -> list[WorldSource]:
    listed = worlds if isinstance(worlds, list | tuple) and worlds else [worlds]
    return [_as_source(world) for world in listed]


def _as_source(world: object) -> WorldSource:
    if isinstance(world, str):
        name = one_of("world", world, [*SCENARIOS, *FAMILIES])
        return family(name) if name in FAMILIES else _Always(scenario(name))
    if isinstance(world, World):
        return _Always(world)
    if isinstance(world, WorldSource):
        return world
    raise TypeError(
        f"world={world!r} is not a world: give a World, a Family, the name of a scenario or a "
        "family, or a list of those"
    )


def _vertices_in(source: WorldSource) -> int:
    """About how many its worlds have, or 0 if it does not say."""
    if isinstance(source, _Always):
        return len(source.world.nodes)
    return source.size**2 if isinstance(source, Family) else 0
