"""The turn-by-turn (AEC) form of the PettingZoo environment."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pettingzoo import AECEnv

from stigmergy_env.envs import episode
from stigmergy_env.envs.parallel import ForagingEnv, checked_action_of
from stigmergy_env.model.colonies import NO_EPISODE
from stigmergy_env.model.kernels import Observations
from stigmergy_env.model.swarm import Swarm


class ForagingAECEnv(AECEnv):  # type: ignore[misc]
    """The ants choose in turn, and all move once the last has chosen.

    It takes the arguments of `parallel_env`. PettingZoo's own conversion would fail on a bad action
    in another ant's turn, and hides its turns from wrappers that write to `unwrapped`.
    """

    metadata = ForagingEnv.metadata
    agent_selection: str

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._parallel = ForagingEnv(*args, **kwargs)
        self.possible_agents = self._parallel.possible_agents
        self.state_space = self._parallel.state_space
        self.render_mode = self._parallel.render_mode
        self.agents: list[str] = []
        self._observations: dict[str, Observations] = {}
        self._chosen: dict[str, int] = {}

    @property
    def swarm(self) -> Swarm:
        return self._parallel.swarm

    @property
    def max_cycles(self) -> int:
        return self._parallel.max_cycles

    @property
    def last_efficiency(self) -> float:
        return self._parallel.last_efficiency

    @property
    def observation_spaces(self) -> dict[str, spaces.Box]:
        return self._parallel.observation_spaces

    @property
    def action_spaces(self) -> dict[str, "spaces.Discrete[np.int64]"]:
        return self._parallel.action_spaces

    def observation_space(self, agent: str) -> spaces.Box:
        return self._parallel.observation_space(agent)

    def action_space(self, agent: str) -> "spaces.Discrete[np.int64]":
        return self._parallel.action_space(agent)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self._observations, self.infos = self._parallel.reset(seed, options)
        self.agents = list(self.possible_agents)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self._start_cycle()

    def agent_iter(self, max_iter: int = 2**63) -> Any:
        self._require_reset()  # or the usual loop would silently do nothing
        return super().agent_iter(max_iter)

    def observe(self, agent: str) -> Observations:
        self._require_reset()
        return self._observations[agent]

    def last(self, observe: bool = True) -> Any:
        self._require_turn()
        return super().last(observe)

    def step(self, action: Any) -> None:
        self._require_turn()
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            if action is not None:
                raise ValueError(
                    f"action={action!r} came for {agent}, whose episode is over: give None"
                )
            self._was_dead_step(action)
            return
        self._chosen[agent] = checked_action_of(agent, action, self.swarm)
        if len(self._chosen) == len(self.agents):
            outcome = self._parallel.step(self._chosen)
            self._observations, self.rewards, self.terminations, self.truncations = outcome[:4]
            self.infos = outcome[4]
            self._start_cycle()
            return
        if len(self._chosen) == 1:  # the last cycle's rewards must not be counted again
            self.rewards = dict.fromkeys(self.agents, 0.0)
        self.agent_selection = self.agents[len(self._chosen)]

    def state(self) -> Observations:
        return self._parallel.state()

    def render(self) -> NDArray[np.uint8] | None:
        return self._parallel.render()

    def close(self) -> None:
        self._parallel.close()

    def _start_cycle(self) -> None:
        self._chosen = {}
        self._cumulative_rewards = dict(self.rewards)
        self._skip_agent_selection = None  # what _was_dead_step remembers
        self.agent_selection = self.agents[0]

    def _require_reset(self) -> None:
        if not self._observations:
            raise RuntimeError(NO_EPISODE)

    def _require_turn(self) -> None:
        self._require_reset()
        if not self.agents:
            episode.require_steps_left(self.swarm.steps, self.max_cycles)
            raise RuntimeError("a wrapper has ended the episode: call reset()")
