"""Swarm: a batch of environments as plain arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stigmergy_env import limits
from stigmergy_env.checks import one_of, whole_number
from stigmergy_env.model import scores
from stigmergy_env.model.colonies import Colonies
from stigmergy_env.model.kernels import ANTS, Floats, Indices, Senses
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
        n_slots: The number of actions; None for the world's highest degree.
        threads: The most to use on a large batch; None for one a core. It changes no result.
    """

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
    ) -> None:
        n_agents = whole_number("n_agents", n_agents, 1, limits.MAX_SWARM_ANTS)
        n_envs = whole_number("n_envs", n_envs, 1, limits.MAX_RUNS)
        self._shape = (n_envs, n_agents)
        self._reward = one_of("reward", reward, scores.REWARDS)
        self._colonies = Colonies(
            world,
            n_agents=n_agents,
            n_runs=n_envs,
            route=ANTS,
            pheromones=pheromones,
            slots=slots,
            n_slots=n_slots,
            threads=threads,
        )
        self._hops = scores.hops_to_goal(self.world) if reward == "progress" else np.empty(0)

    def reset(self, seed: int | None = None) -> Senses:
        """Start an episode and return observations (n_envs, n_agents, obs_size)."""
        self._colonies.reset(seed)
        return self._colonies.observe_ants()

    def step(self, actions: ArrayLike) -> tuple[Senses, Floats]:
        """Move each ant through its slot. Actions and rewards are (n_envs, n_agents)."""
        before = self._colonies.state.cell.copy()
        slots = checked_actions(actions, self._shape, self.n_slots)
        delivered, obs = self._colonies.step_by_actions(slots)
        return obs, self._rewards(before, delivered)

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
        """(n_envs, V, n_slots): the vertex that each slot leads to, -1 if it is empty."""
        return self._colonies.neighbours()

    @property
    def deliveries(self) -> NDArray[np.int64]:
        """(n_envs,): the deliveries of all ants since the last reset."""
        total: NDArray[np.int64] = self._colonies.state.trips.sum(axis=1, dtype=np.int64)
        return total

    @property
    def efficiency(self) -> Floats:
        """(n_envs,): deliveries over the most that ants could have made by now."""
        return scores.efficiency(self.deliveries, self.n_agents, self.steps, self.world)

    def _carries(self, cells: Indices) -> NDArray[np.bool_]:
        return cells >= len(self.world.nodes)

    def _rewards(self, before: Indices, delivered: Floats) -> Floats:
        state = self._colonies.state
        if self._reward == "delivery":
            return np.equal(state.last_delivery, self.steps).astype(np.float64)
        if self._reward == "team":
            return np.repeat(delivered[:, None] / self.n_agents, self.n_agents, axis=1)
        arrived = self._carries(before) != self._carries(state.cell)
        return scores.progress(self._hops[before], self._hops[state.cell], arrived, self.world)


def checked_actions(actions: ArrayLike, shape: tuple[int, ...], n_slots: int) -> NDArray[np.int64]:
    """Actions as an int64 array of the given shape, each a whole number below `n_slots`."""
    remedy = f"give each ant a whole number from 0 to {n_slots - 1}"
    try:
        array = np.asarray(actions)
    except ValueError:
        raise ValueError(f"actions is ragged: {remedy}, in shape {shape}") from None
    if array.shape != shape:
        raise ValueError(f"actions has shape {array.shape}: {remedy}, in shape {shape}")
    kind = array.dtype.kind
    if kind not in "iuf":
        raise ValueError(f"actions holds {array.dtype} values such as {array.flat[0]!r}: {remedy}")
    if not (array.min() >= 0 and array.max() < n_slots) or (kind == "f" and (array % 1).any()):
        where = tuple(np.argwhere(~np.isin(array, np.arange(n_slots)))[0].tolist())
        raise ValueError(f"actions{list(where)}={array[where]} is not a slot: {remedy}")
    return array.astype(np.int64, order="C")
