"""Swarm: a batch of environments as plain arrays."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stigmergy_env import limits
from stigmergy_env.checks import one_of, optional_seed, whole_number
from stigmergy_env.model import stepping
from stigmergy_env.model.actions import checked_actions, checked_marks
from stigmergy_env.model.batch import ALL, BatchSettings, BatchState
from stigmergy_env.model.kernels import ANTS, Floats, Observations
from stigmergy_env.model.pheromones import (
    Pheromones,
    PheromonesLike,
    as_pheromones,
    explains_noise,
    warn_if_gradient_drowns,
)
from stigmergy_env.model.scores import REWARDS, Outcome, Reward
from stigmergy_env.model.slots import SLOT_ORDERS, SlotOrder, checked_n_slots
from stigmergy_env.model.threads import checked_threads
from stigmergy_env.worlds.scenarios import as_world
from stigmergy_env.worlds.world import World


class Swarm:
    """`n_envs` independent swarms of `n_agents` ants in one world, stepped together.

    It never ends an episode: call `reset` when you want one. Every array that it returns is the
    caller's to keep. Environment i of a seed is the same in a batch of any size.

    Args:
        world: A World, or a scenario's name.
        n_agents: The ants in each environment.
        n_envs: The number of environments.
        pheromones: The fields' settings, or a mapping of them. None takes the paper's.
        reward: "delivery" pays an ant 1 for each load that it brings home. "team" shares that
            among the swarm. "progress" pays for each hop towards the goal, and so uses the map.
        slots: The order in which ants see their neighbours. "shuffled" draws one for each vertex
            at each reset. "fixed" follows `world.nodes`.
        n_slots: The number of slots. None takes the world's highest degree.
        threads: The most to use on a large batch. None takes one a core. It changes no result.
        marks: Whether ants choose to lay, skip or erase: action = mark·n_slots + slot.

    Example:
        >>> import numpy as np
        >>> import stigmergy_env as se
        >>> swarm = se.Swarm("lattice", n_agents=50, n_envs=4)
        >>> swarm.reset(seed=0).shape
        (4, 50, 32)
        >>> obs, rewards = swarm.step(np.zeros((4, 50), dtype=int))
        >>> rewards.shape
        (4, 50)
    """

    @explains_noise
    def __init__(
        self,
        world: World | str = "lattice",
        n_agents: int = 200,
        n_envs: int = 1,
        *,
        pheromones: PheromonesLike | None = None,
        reward: Reward = "delivery",
        slots: SlotOrder = "shuffled",
        n_slots: int | None = None,
        threads: int | None = None,
        marks: bool = False,
    ) -> None:
        n_agents = whole_number("n_agents", n_agents, 1, limits.MAX_SWARM_ANTS)
        n_envs, world = whole_number("n_envs", n_envs, 1, limits.MAX_RUNS), as_world(world)
        settings = checked_settings(
            n_agents, ANTS, world.max_degree, pheromones, slots, n_slots, threads, marks, reward
        )
        self._batch, self._runs = BatchState([world], n_envs, settings), ALL
        warn_if_gradient_drowns(world, settings.pheromones)

    def reset(self, seed: int | None = None) -> Observations:
        """Start an episode, with every ant at the nest.

        Args:
            seed: Decides the slots' order, the noise and all else. With None the random numbers
                go on from the last episode.

        Returns:
            The observations: float32, (n_envs, n_agents, obs_size).
        """
        batch = self._whole_batch()
        batch.reset(optional_seed(seed))
        return stepping.observe_ants(batch)

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats]:
        """Move each ant through the slot that it chose. An empty slot leads to any neighbour.

        Args:
            actions: Whole numbers below n_slots, or 3·n_slots with marks, (n_envs, n_agents).

        Returns:
            The observations, float32 of shape (n_envs, n_agents, obs_size), and the rewards,
            float64 of shape (n_envs, n_agents).
        """
        batch = self._whole_batch()
        shape, settings = batch.state.cell.shape, batch.settings
        checked = checked_actions(actions, shape, settings.n_slots, settings.marks)
        return stepping.step_and_reward(batch, checked)

    @property
    def world(self) -> World:
        """The world of all its environments."""
        return self._batch.world_of(self._runs.start or 0)

    @property
    def pheromones(self) -> Pheromones:
        """The fields' settings, with the noise of the present episode."""
        given, noise = self._batch.settings.pheromones, self._batch.noise[self._runs].item(0)
        return given if noise == given.noise else replace(given, noise=noise)

    @property
    def n_envs(self) -> int:
        """The number of environments."""
        return len(range(self._batch.n_runs)[self._runs])

    @property
    def n_agents(self) -> int:
        """The ants in each environment."""
        return int(self._batch.settings.n_agents)

    @property
    def n_slots(self) -> int:
        """The slots of an observation. obs_size is 4·n_slots + 8."""
        return self._batch.settings.n_slots

    @property
    def marks(self) -> bool:
        """Whether an action holds a mark as well as a slot."""
        return self._batch.settings.marks

    @property
    def steps(self) -> int:
        """Steps since the last reset."""
        return self._batch.time

    @property
    def positions(self) -> NDArray[np.int64]:
        """int64, (n_envs, n_agents): each ant's index into `world.nodes`."""
        return self._batch.state.cell[self._runs].astype(np.int64) % len(self.world.nodes)

    @property
    def carrying(self) -> NDArray[np.bool_]:
        """bool, (n_envs, n_agents): whether each ant carries food."""
        return self._batch.state.cell[self._runs] >= len(self.world.nodes)

    @property
    def field(self) -> Floats:
        """float64, (n_envs, 2, V): layer 0 is laid by searchers, layer 1 by carriers."""
        return self._batch.field(self._runs)

    @property
    def density(self) -> Floats:
        """float64, (n_envs, 2, V): the share of the ants at each vertex of each layer."""
        return self._batch.density(self._runs)

    @property
    def neighbours(self) -> NDArray[np.int64]:
        """int64, (n_envs, V, n_slots): the vertex that each slot now leads to; -1 if empty."""
        return self._batch.neighbours(self._runs)

    @property
    def stock(self) -> Floats:
        """float64, (n_envs, V): the whole loads of food left at each vertex; inf if endless."""
        return self._batch.stock(self._runs)

    @property
    def deliveries(self) -> NDArray[np.int64]:
        """int64, (n_envs,): the deliveries of all ants since the last reset."""
        return self._batch.outcome(self._runs).deliveries

    @property
    def efficiency(self) -> Floats:
        """float64, (n_envs,): deliveries over the most that ants could have made by now."""
        return self._batch.outcome(self._runs).efficiency(self.n_agents)

    @property
    def last_efficiency(self) -> Floats:
        """float64, (n_envs,): the efficiency of the last episode that a reset ended, or NaN."""
        if (outcome := self._batch.last_outcome) is None:
            return np.full(self.n_envs, np.nan)
        return outcome.of(self._runs).efficiency(self.n_agents)

    def __getstate__(self) -> dict[str, Any]:
        """A copy of one environment of a batch stands alone, and can be stepped."""
        if self._runs == ALL:
            return vars(self)
        batch, own = self._batch, replace(self._batch.settings, pheromones=self.pheromones)
        alone = BatchState([self.world], 1, own)
        if batch.has_started:
            alone.resume(batch.time, [batch.arrays_of(self._runs)])
        return vars(self) | {"_batch": alone, "_runs": ALL}

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        if "_colonies" in pickled:  # of version 0.1 or 0.2
            del pickled["_shape"]
            reward, marks = pickled.pop("_reward"), pickled.pop("_marks", False)
            batch = pickled.pop("_colonies").upgraded(reward, marks)
            if last_episode := pickled.pop("_last_episode", None):
                batch.last_outcome = Outcome(batch.worlds, *last_episode)
            pickled |= {"_batch": batch, "_runs": ALL}
        vars(self).update(pickled)

    def _whole_batch(self) -> BatchState:
        if self._runs != ALL:
            raise RuntimeError(
                "this Swarm shows one environment of several that move together: step or reset "
                "the vector environment, or a copy.deepcopy of this Swarm"
            )
        return self._batch


def swarm_over(batch: BatchState, run: int | None = None) -> Swarm:
    """A Swarm that shows one run of a batch, or for None all its runs."""
    swarm = Swarm.__new__(Swarm)
    swarm._batch = batch
    swarm._runs = ALL if run is None or batch.n_runs == 1 else slice(run, run + 1)
    return swarm


def batch_of(swarm: Swarm) -> BatchState:
    return swarm._batch


def checked_settings(
    n_agents: float,
    representation: int,
    max_degree: int,
    pheromones: PheromonesLike | None,
    slots: str,
    n_slots: int | None,
    threads: int | None = None,
    marks: bool = False,
    reward: str = "delivery",
) -> BatchSettings:
    """The settings of a batch, from arguments that have the same names in every public call."""
    return BatchSettings(
        n_agents=n_agents,
        representation=representation,
        pheromones=as_pheromones(pheromones),
        slots=one_of("slots", slots, SLOT_ORDERS),
        n_slots=checked_n_slots(n_slots, max_degree),
        threads=checked_threads(threads),
        marks=checked_marks(marks),
        reward=one_of("reward", reward, REWARDS),
    )
