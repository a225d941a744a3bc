"""The PettingZoo parallel environment."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from stigmergy_env.envs import episode
from stigmergy_env.envs.screen import RENDER_METADATA, Frame
from stigmergy_env.envs.state import N_BANDS, Bands, state_by_vertex, state_space
from stigmergy_env.envs.swarms import Swarms
from stigmergy_env.envs.world_sources import Worlds
from stigmergy_env.model.actions import checked_action, checked_actions, n_actions
from stigmergy_env.model.kernels import Observations
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.model.swarm import Swarm

Infos = dict[str, dict[str, Any]]


class ForagingEnv(ParallelEnv):  # type: ignore[misc]
    """Ants "ant_0", "ant_1", … that all move at each step. docs/environments.md specifies it.

    Args:
        world: A World or scenario; or a family, or a list of worlds and families, from which each
            reset draws a new world.
        max_cycles: The steps after which every ant is truncated.
        render_mode: None, "rgb_array" or "human".
        The others are those of `Swarm`.
    """

    metadata: ClassVar[dict[str, Any]] = {
        "name": "foraging_v0",
        "is_parallelizable": True,
        **RENDER_METADATA,
    }
    _bands: Bands | None = None  # of the present world, once `state` has been asked for

    def __init__(
        self,
        world: Worlds = "lattice",
        n_agents: int = 200,
        max_cycles: int = 2000,
        *,
        pheromones: Pheromones | None = None,
        reward: str = "delivery",
        slots: str = "shuffled",
        n_slots: int | None = None,
        render_mode: str | None = None,
        marks: bool = False,
    ) -> None:
        self._swarms = swarms = Swarms(
            world,
            n_agents,
            1,
            max_cycles,
            pheromones=pheromones,
            reward=reward,
            slots=slots,
            n_slots=n_slots,
            marks=marks,
            render_mode=render_mode,
        )
        self.max_cycles, self.render_mode = swarms.max_cycles, render_mode
        self.possible_agents = [f"ant_{i}" for i in range(swarms.n_agents)]
        self.agents: list[str] = []
        n_places = N_BANDS if swarms.draws_worlds else len(self.swarm.world.nodes)
        self.state_space = state_space(swarms.pheromones, n_places)
        self._observation_space = swarms.observation_space
        # One each, so that seeding one ant's space leaves the others alone; made on first use.
        self._action_spaces: dict[str, spaces.Discrete[np.int64]] = defaultdict(
            partial(spaces.Discrete, n_actions(swarms.n_slots, swarms.marks))
        )
        self._all_false = dict.fromkeys(self.possible_agents, False)  # faster to copy than to build

    @property
    def swarm(self) -> Swarm:
        """The Swarm behind it, with one environment. Each drawn world gets a new one."""
        return self._swarms.first

    @property
    def last_efficiency(self) -> float:
        """That of the episode that the latest reset ended, or NaN."""
        return float(self._swarms.last_efficiency[0])

    @cached_property
    def observation_spaces(self) -> dict[str, spaces.Box]:
        return {agent: self.observation_space(agent) for agent in self.possible_agents}

    @cached_property
    def action_spaces(self) -> dict[str, "spaces.Discrete[np.int64]"]:
        return {agent: self.action_space(agent) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Box:
        self._require_known(agent)
        return self._observation_space

    def action_space(self, agent: str) -> "spaces.Discrete[np.int64]":
        self._require_known(agent)
        return self._action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observations], Infos]:
        obs = self._swarms.start(seed)[0][0]
        self._bands = None
        self.agents = list(self._all_false)
        if self.render_mode == "human":
            self.render()
        return self._by_agent(obs), self._infos(obs)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Observations], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        swarm = self.swarm
        episode.require_steps_left(swarm.steps, self.max_cycles)
        obs, rewards = swarm.step(self._in_agent_order(actions, swarm)[None])
        infos, truncations = self._infos(obs[0]), self._all_false.copy()
        if swarm.steps >= self.max_cycles:
            closing = episode.closing_info(swarm.deliveries.item(), swarm.efficiency.item())
            infos = {agent: info | closing for agent, info in infos.items()}
            truncations = dict.fromkeys(truncations, True)
            self.agents = []
        if self.render_mode == "human":
            self.render()
        by_agent = self._by_agent(obs[0]), self._by_agent(rewards[0].tolist())
        return *by_agent, self._all_false.copy(), truncations, infos

    def state(self) -> Observations:
        """field[0], field[1], the searchers' density and the carriers'.

        Each has a value for every vertex. In drawn worlds, it has one for each of 16 bands from
        the nest to the food.
        """
        if not self._swarms.draws_worlds:
            return state_by_vertex(self.swarm)
        self._bands = self._bands or Bands(self.swarm.world)
        return self._bands.state(self.swarm)

    def render(self) -> Frame | None:
        frames = self._swarms.render()
        return frames[0] if frames else None

    def close(self) -> None:
        self._swarms.screen.close()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_swarms" not in state:  # a pickle of version 0.1
            state["_swarms"] = Swarms.around(state.pop("swarm"), state.pop("_screen"))
        self.__dict__.update(state)

    def _by_agent(self, values: Any) -> dict[str, Any]:
        by_agent: dict[str, Any] = self._all_false.copy()  # full-size already, so it never regrows
        by_agent.update(zip(self._all_false, values, strict=False))
        return by_agent

    def _infos(self, obs: Observations) -> Infos:
        masks = episode.action_masks(obs, self._swarms.marks)
        return self._by_agent([{"action_mask": mask} for mask in masks])

    def _require_known(self, agent: object) -> None:
        if agent not in self._all_false:
            last = self.possible_agents[-1]
            raise ValueError(f"agent={agent!r} is unknown: the ants are 'ant_0' to {last!r}")

    def _in_agent_order(self, actions: Mapping[str, Any], swarm: Swarm) -> NDArray[np.int64]:
        if not isinstance(actions, Mapping):
            raise TypeError(
                f"actions is a {type(actions).__name__}: give a dict from each agent to its "
                "action, or use Swarm for arrays"
            )
        agents = self._all_false
        if len(actions) > len(agents):
            self._require_known(next(agent for agent in actions if agent not in agents))
        try:
            listed = list(map(actions.__getitem__, agents))
        except KeyError as missing:
            raise ValueError(f"actions lacks {missing}: give every ant an action") from None
        try:
            return checked_actions(listed, (len(agents),), swarm.n_slots, swarm.marks)
        except ValueError:  # look again, one by one, to name the ant
            return np.array([checked_action_of(agent, actions[agent], swarm) for agent in agents])


def checked_action_of(agent: str, action: object, swarm: Swarm) -> int:
    return checked_action(f"actions[{agent!r}]", action, swarm.n_slots, swarm.marks)
