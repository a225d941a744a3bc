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
from stigmergy_env.envs.episodes import Episodes
from stigmergy_env.envs.screen import RENDER_METADATA, Frame, RenderMode
from stigmergy_env.envs.state import N_BANDS, Bands, state_by_vertex, state_space
from stigmergy_env.envs.swarms import upgraded
from stigmergy_env.envs.world_sources import Worlds
from stigmergy_env.model.actions import checked_action, checked_actions, n_actions
from stigmergy_env.model.kernels import Observations
from stigmergy_env.model.pheromones import PheromonesLike, explains_noise
from stigmergy_env.model.scores import Reward
from stigmergy_env.model.slots import SlotOrder
from stigmergy_env.model.swarm import Swarm

Infos = dict[str, dict[str, Any]]


class ForagingEnv(ParallelEnv):  # type: ignore[misc]
    """The PettingZoo parallel environment. Its agents "ant_0", "ant_1", … all move at each step.

    Args:
        world: A World or a scenario's name. Or a family, or a list of worlds and families, from
            which each reset draws a new world.
        n_agents: The number of ants.
        max_cycles: The steps after which every ant is truncated.
        pheromones: The fields' settings, or a mapping of them. None takes the paper's.
        reward: "delivery", "team" or "progress", as for `Swarm`.
        slots: "shuffled" or "fixed", as for `Swarm`.
        n_slots: The number of slots. None takes the highest degree that a world can have.
        render_mode: None, "rgb_array" or "human".
        marks: Whether ants choose to lay, skip or erase: action = mark·n_slots + slot.

    Example:
        >>> import stigmergy_env as se
        >>> env = se.parallel_env("lattice", n_agents=3, max_cycles=50)
        >>> obs, infos = env.reset(seed=0)
        >>> while env.agents:
        ...     obs, rewards, terminations, truncations, infos = env.step(dict.fromkeys(obs, 0))
        >>> infos["ant_0"]["efficiency"]
        0.0
    """

    metadata: ClassVar[dict[str, Any]] = {
        "name": "foraging_v0",
        "is_parallelizable": True,
        **RENDER_METADATA,
    }
    _bands: Bands | None = None  # of the present world, once `state` has been asked for

    @explains_noise
    def __init__(
        self,
        world: Worlds = "lattice",
        n_agents: int = 200,
        max_cycles: int = 2000,
        *,
        pheromones: PheromonesLike | None = None,
        reward: Reward = "delivery",
        slots: SlotOrder = "shuffled",
        n_slots: int | None = None,
        render_mode: RenderMode | None = None,
        marks: bool = False,
    ) -> None:
        self._episodes = episodes = Episodes(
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
        self.max_cycles, self.render_mode = episodes.max_cycles, render_mode
        self.possible_agents = [f"ant_{i}" for i in range(episodes.n_agents)]
        self.agents: list[str] = []
        n_places = N_BANDS if episodes.sources else len(self.swarm.world.nodes)
        self.state_space = state_space(episodes.settings.pheromones, n_places)
        self._observation_space = episodes.observation_space
        # One each, so that seeding one ant's space leaves the others alone; made on first use.
        self._action_spaces: dict[str, spaces.Discrete[np.int64]] = defaultdict(
            partial(spaces.Discrete, n_actions(episodes.settings.n_slots, episodes.settings.marks))
        )
        self._all_false = dict.fromkeys(self.possible_agents, False)  # faster to copy than to build

    @property
    def swarm(self) -> Swarm:
        """The Swarm behind it, with one environment. Each drawn world gets a new one."""
        return self._episodes.swarm

    @property
    def last_efficiency(self) -> float:
        """That of the episode that the latest reset ended, or NaN."""
        return float(self._episodes.last_efficiency[0])

    @cached_property
    def observation_spaces(self) -> dict[str, spaces.Box]:
        """Each agent's `observation_space`, by its name."""
        return {agent: self.observation_space(agent) for agent in self.possible_agents}

    @cached_property
    def action_spaces(self) -> dict[str, "spaces.Discrete[np.int64]"]:
        """Each agent's `action_space`, by its name."""
        return {agent: self.action_space(agent) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Box:
        """What an ant observes. `split_observation` names the parts.

        Args:
            agent: Its name, such as "ant_0".

        Returns:
            A float32 Box of shape (4·n_slots + 8,), which all ants share.
        """
        self._require_known(agent)
        return self._observation_space

    def action_space(self, agent: str) -> "spaces.Discrete[np.int64]":
        """What an ant can do.

        Args:
            agent: Its name, such as "ant_0".

        Returns:
            Discrete(n_slots), or Discrete(3·n_slots) with marks.
        """
        self._require_known(agent)
        return self._action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observations], Infos]:
        """Start an episode, with every ant at the nest.

        Args:
            seed: Decides the world, the slots' order and all else. With None the random numbers go
                on from the last episode.
            options: Not used.

        Returns:
            Two dicts by agent: float32 observations of shape (obs_size,), and infos. An info's
            "action_mask" is int8, with a value for each action.
        """
        obs = self._episodes.reset(seed)[0]
        self._bands = None
        self.agents = list(self._all_false)
        if self.render_mode == "human":
            self.render()
        return self._by_agent(obs), self._infos(obs)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Observations], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Move every ant through the slot that it chose. An empty slot leads to any neighbour.

        Args:
            actions: A whole number for each agent, from its `action_space`.

        Returns:
            Five dicts by agent: observations, rewards, terminations, truncations and infos. No ant
            ever terminates. The last step truncates all, and adds the swarm's "deliveries" and
            "efficiency" to each info.
        """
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
        """The global state, for a centralised critic.

        Returns:
            float32, (4·V,): field[0], field[1], the searchers' density and the carriers'. In drawn
            worlds 16 bands from the nest to the food take the place of the V vertices.
        """
        if not self._episodes.sources:
            return state_by_vertex(self.swarm)
        self._bands = self._bands or Bands(self.swarm.world)
        return self._bands.state(self.swarm)

    def render(self) -> Frame | None:
        """Draw the world as it is now.

        Returns:
            For "rgb_array", a uint8 frame of shape (height, width, 3). Otherwise None.
        """
        frames = self._episodes.render()
        return frames[0] if frames else None

    def close(self) -> None:
        """Close the window, if there is one."""
        self._episodes.screen.close()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "swarm" in state:  # of version 0.1
            state["_episodes"] = upgraded(
                {"swarms": [state.pop("swarm")], "screen": state.pop("_screen")}
            )
        elif "_swarms" in state:  # of version 0.2
            state["_episodes"] = upgraded(vars(state.pop("_swarms")))
        self.__dict__.update(state)

    def _by_agent(self, values: Any) -> dict[str, Any]:
        by_agent: dict[str, Any] = self._all_false.copy()  # full-size already, so it never regrows
        by_agent.update(zip(self._all_false, values, strict=False))
        return by_agent

    def _infos(self, obs: Observations) -> Infos:
        masks = episode.action_masks(obs, self._episodes.settings.marks)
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
