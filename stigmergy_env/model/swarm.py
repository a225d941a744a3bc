"""Swarm: a batch of environments as plain arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stigmergy_env import limits
from stigmergy_env.checks import one_of, whole_number
from stigmergy_env.model import scores
from stigmergy_env.model.actions import checked_actions, checked_marks
from stigmergy_env.model.colonies import Colonies
from stigmergy_env.model.kernels import ANTS, Floats, Indices, Observations
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.worlds.world import World


class Swarm:
    """`n_envs` independent swarms of `n_agents` ants in one world, stepped together.

    It never ends an episode: call `reset` when you want one. Every array that it returns is the
    caller's to keep. Environment i of a seed is the same in a batch of any size.

    Args:
        world: A World or a scenario's name.
        pheromones: The field's settings; None for the paper's.
        reward: "delivery", "team" or "progress".
        slots: "shuffled" per vertex at each reset, or "fixed" in the order of `world.nodes`.
        n_slots: The number of slots; None for the world's highest degree.
        threads: The most to use on a large batch; None for one a core. It changes no result.
        marks: Whether ants choose to lay, skip or erase: action = mark·n_slots + slot.
    """

    # These serve a Swarm that was pickled without them, too.
    _marks = False
    _last_episode: tuple[NDArray[np.int64], int] | None = None  # its deliveries and its steps

    def __init__(
        self,
        world: World | str = "lattice",
        n_agents: int = 200,
        n_envs: int = 1,
        *,
        pheromones: Pheromones | None = None,
        reward: str = "delivery",
        slots: str = "shuffled",
        n_slots: int | None = None,
        threads: int | None = None,
        marks: bool = False,
    ) -> None:
        n_agents = whole_number("n_agents", n_agents, 1, limits.MAX_SWARM_ANTS)
        n_envs = whole_number("n_envs", n_envs, 1, limits.MAX_RUNS)
        self._shape = (n_envs, n_agents)
        self._reward = one_of("reward", reward, scores.REWARDS)
        self._marks = checked_marks(marks)
        self._colonies = Colonies(
            world,
            n_agents=n_agents,
            n_runs=n_envs,
            route=ANTS,
            pheromones=pheromones,
            slots=slots,
            n_slots=n_slots,
            threads=threads,
            marks=self._marks,
        )

    def reset(self, seed: int | None = None) -> Observations:
        """Start an episode and return observations (n_envs, n_agents, obs_size)."""
        ended = (self.deliveries, self.steps) if self._colonies.has_stepped else self._last_episode
        self._colonies.reset(seed)
        self._last_episode = ended
        return self._colonies.observe_ants()

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats]:
        """Move each ant through its slot. Actions and rewards are (n_envs, n_agents)."""
        colonies, state = self._colonies, self._colonies.state
        actions = checked_actions(actions, self._shape, self.n_slots, self._marks)
        before = (
            (state.cell.copy(), colonies.hops_to_goal()) if self._reward == "progress" else None
        )
        delivered, obs = colonies.step_by_actions(actions, self._marks)
        if before:
            return obs, self._progress(*before)
        if self._reward == "team":
            return obs, np.repeat(delivered[:, None] / self.n_agents, self.n_agents, axis=1)
        return obs, np.equal(state.last_delivery, self.steps).astype(np.float64)

    @property
    def world(self) -> World:
        return self._colonies.world

    @property
    def pheromones(self) -> Pheromones:
        return self._colonies.pheromones

    @property
    def n_envs(self) -> int:
        return self._shape[0]

    @property
    def n_agents(self) -> int:
        return self._shape[1]

    @property
    def n_slots(self) -> int:
        return self._colonies.n_slots

    @property
    def marks(self) -> bool:
        return self._marks

    @property
    def steps(self) -> int:
        """Steps since the last reset."""
        return self._colonies.time

    @property
    def positions(self) -> NDArray[np.int64]:
        """(n_envs, n_agents): each ant's index into `world.nodes`."""
        return self._colonies.state.cell.astype(np.int64) % len(self.world.nodes)

    @property
    def carrying(self) -> NDArray[np.bool_]:
        """(n_envs, n_agents): whether each ant carries food."""
        return self._carries(self._colonies.state.cell)

    @property
    def field(self) -> Floats:
        """(n_envs, 2, V): layer 0 is laid by searchers, layer 1 by carriers."""
        return self._colonies.field()

    @property
    def density(self) -> Floats:
        """(n_envs, 2, V): the share of the ants at each vertex of each layer."""
        return self._colonies.density()

    @property
    def neighbours(self) -> NDArray[np.int64]:
        """(n_envs, V, n_slots): the vertex that each slot now leads to, -1 if it is empty."""
        return self._colonies.neighbours()

    @property
    def stock(self) -> Floats:
        """(n_envs, V): the whole loads of food left at each vertex; inf where it is endless."""
        return self._colonies.stock()

    @property
    def deliveries(self) -> NDArray[np.int64]:
        """(n_envs,): the deliveries of all ants since the last reset."""
        total: NDArray[np.int64] = self._colonies.state.trips.sum(axis=1, dtype=np.int64)
        return total

    @property
    def efficiency(self) -> Floats:
        """(n_envs,): deliveries over the most that ants could have made by now."""
        return scores.efficiency(self.deliveries, self.n_agents, self.steps, self.world)

    @property
    def last_efficiency(self) -> Floats:
        """(n_envs,): the efficiency of the last episode that a reset ended; NaN before one."""
        deliveries, steps = self._last_episode or (np.zeros(self.n_envs), 0)
        return scores.efficiency(deliveries, self.n_agents, steps, self.world)

    def _carries(self, cells: Indices) -> NDArray[np.bool_]:
        return cells >= len(self.world.nodes)

    def _progress(self, before: Indices, hops: Floats) -> Floats:
        after = self._colonies.state.cell
        arrived = self._carries(before) != self._carries(after)
        hops_before, hops_after = (np.take_along_axis(hops, cells, 1) for cells in (before, after))
        # After an arrival the table counts to the next goal, and the one held before is 0 away.
        return scores.progress(hops_before, hops_after * ~arrived, arrived, self.world.distance)
