"""The PettingZoo parallel environment."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from stigmergy_env import limits
from stigmergy_env.checks import whole_number
from stigmergy_env.envs import episode
from stigmergy_env.envs.screen import RENDER_METADATA, Screen
from stigmergy_env.model.actions import checked_actions
from stigmergy_env.model.kernels import Senses
from stigmergy_env.model.pheromones import Pheromones, field_ceiling
from stigmergy_env.model.swarm import Swarm
from stigmergy_env.worlds.world import World

Infos = dict[str, dict[str, Any]]


class ForagingEnv(ParallelEnv):  # type: ignore[misc]
    """Ants "ant_0", "ant_1", … that all move at each step. docs/environments.md specifies it.

    Args:
        max_cycles: The steps after which every ant is truncated.
        render_mode: None, "rgb_array" or "human".
        The others are those of `Swarm`.

    Attributes:
        swarm: The Swarm behind it, with one environment.
    """

    metadata: ClassVar[dict[str, Any]] = {
        "name": "foraging_v0",
        "is_parallelizable": True,
        **RENDER_METADATA,
    }

    def __init__(
        self,
        world: World | str = "lattice",
        n_agents: int = 200,
        max_cycles: int = 2000,
        *,
        pheromones: Pheromones | None = None,
        reward: str = "delivery",
        slots: str = "shuffled",
        n_slots: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        n_agents = whole_number("n_agents", n_agents, 1, limits.MAX_NAMED_ANTS)
        self.max_cycles = episode.checked_max_cycles(max_cycles)
        self.swarm = Swarm(
            world, n_agents, pheromones=pheromones, reward=reward, slots=slots, n_slots=n_slots
        )
        self._screen = Screen(self.swarm.world, render_mode)
        self.render_mode = render_mode
        self.possible_agents = [f"ant_{i}" for i in range(n_agents)]
        self.agents: list[str] = []
        self.state_space = self._state_space()
        self._observation_space = episode.ant_observation_space(self.swarm.n_slots, slots)
        # One each, so that seeding one ant's space leaves the others alone; made on first use.
        self._action_spaces: dict[str, spaces.Discrete[np.int64]] = defaultdict(
            partial(spaces.Discrete, self.swarm.n_slots)
        )
        self._all_false = dict.fromkeys(self.possible_agents, False)  # faster to copy than to build

    def observation_space(self, agent: str) -> spaces.Box:
        self._require_known(agent)
        return self._observation_space

    def action_space(self, agent: str) -> "spaces.Discrete[np.int64]":
        self._require_known(agent)
        return self._action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Senses], Infos]:
        obs = self.swarm.reset(seed)[0]
        self.agents = list(self._all_false)
        if self.render_mode == "human":
            self.render()
        return self._by_agent(obs), self._infos(obs)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Senses], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        episode.require_steps_left(self.swarm.steps, self.max_cycles)
        obs, rewards = self.swarm.step(self._in_agent_order(actions)[None])
        infos, truncations = self._infos(obs[0]), self._all_false.copy()
        if self.swarm.steps >= self.max_cycles:
            closing = episode.closing_info(
                self.swarm.deliveries.item(), self.swarm.efficiency.item()
            )
            infos = {agent: info | closing for agent, info in infos.items()}
            truncations = dict.fromkeys(truncations, True)
            self.agents = []
        if self.render_mode == "human":
            self.render()
        by_agent = self._by_agent(obs[0]), self._by_agent(rewards[0].tolist())
        return *by_agent, self._all_false.copy(), truncations, infos

    def state(self) -> Senses:
        """(4V,): field[0], field[1], the searchers' density and the carriers'."""
        return np.concatenate([self.swarm.field, self.swarm.density], axis=None, dtype=np.float32)

    def render(self) -> NDArray[np.uint8] | None:
        swarm = self.swarm
        return self._screen.render(
            swarm.field[0], swarm.density[0], swarm.steps, swarm.deliveries.item()
        )

    def close(self) -> None:
        self._screen.close()

    def _state_space(self) -> spaces.Box:
        ceiling = field_ceiling(self.swarm.pheromones) * 1.001  # room for rounding
        high = np.repeat([ceiling, 1.0], 2 * len(self.swarm.world.nodes)).astype(np.float32)
        return spaces.Box(np.zeros_like(high), high, dtype=np.float32)

    def _by_agent(self, values: Any) -> dict[str, Any]:
        by_agent: dict[str, Any] = self._all_false.copy()  # full-size already, so it never regrows
        by_agent.update(zip(self._all_false, values, strict=False))
        return by_agent

    def _infos(self, obs: Senses) -> Infos:
        return self._by_agent([{"action_mask": mask} for mask in episode.action_masks(obs)])

    def _require_known(self, agent: object) -> None:
        if agent not in self._all_false:
            last = self.possible_agents[-1]
            raise ValueError(f"agent={agent!r} is unknown: the ants are 'ant_0' to {last!r}")

    def _in_agent_order(self, actions: Mapping[str, Any]) -> NDArray[np.int64]:
        if not isinstance(actions, Mapping):
            raise TypeError(
                f"actions is a {type(actions).__name__}: give a dict from each agent to its slot, "
                "or use Swarm for arrays"
            )
        agents, n_slots = self._all_false, self.swarm.n_slots
        if len(actions) > len(agents):
            self._require_known(next(agent for agent in actions if agent not in agents))
        try:
            slots = list(map(actions.__getitem__, agents))
        except KeyError as missing:
            raise ValueError(f"actions lacks {missing}: give every ant a slot") from None
        try:
            return checked_actions(slots, (len(agents),), n_slots)
        except ValueError:  # look again, one by one, to name the ant
            return np.array([checked_slot(agent, actions[agent], n_slots) for agent in agents])


def checked_slot(agent: str, action: object, n_slots: int) -> int:
    """One ant's action as an int. Trainers pass arrays and tensors of one element too."""
    if hasattr(action, "__array__") and np.asarray(action).size == 1:
        action = np.asarray(action).item()
    return whole_number(f"actions[{agent!r}]", action, 0, n_slots - 1)
