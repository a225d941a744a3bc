"""The turn-by-turn (AEC) form of the PettingZoo environment."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pettingzoo import AECEnv

from stigmergy_env.envs import episode
from stigmergy_env.envs.parallel import ForagingEnv, checked_action_of
from stigmergy_env.model.batch import NO_EPISODE
from stigmergy_env.model.kernels import Observations
from stigmergy_env.model.swarm import Swarm


class ForagingAECEnv(AECEnv):  # type: ignore[misc]
    """The ants choose in turn, and all move once the last has chosen.

    It takes the arguments of `parallel_env`. PettingZoo's own conversion would fail on a bad action
    in another ant's turn, and hides its turns from wrappers that write to `unwrapped`.

    Example:
        >>> import stigmergy_env as se
        >>> env = se.env("lattice", n_agents=3, max_cycles=50)
        >>> env.reset(seed=0)
        >>> for agent in env.agent_iter():
        ...     obs, reward, termination, truncation, info = env.last()
        ...     env.step(None if truncation else 0)
        >>> env.swarm.steps
        50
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
        """The Swarm behind it, with one environment. Each drawn world gets a new one."""
        return self._parallel.swarm

    @property
    def max_cycles(self) -> int:
        """The rounds after which every ant is truncated."""
        return self._parallel.max_cycles

    @property
    def last_efficiency(self) -> float:
        """That of the episode that the latest reset ended, or NaN."""
        return self._parallel.last_efficiency

    @property
    def observation_spaces(self) -> dict[str, spaces.Box]:
        """Each agent's `observation_space`, by its name."""
        return self._parallel.observation_spaces

    @property
    def action_spaces(self) -> dict[str, "spaces.Discrete[np.int64]"]:
        """Each agent's `action_space`, by its name."""
        return self._parallel.action_spaces

    def observation_space(self, agent: str) -> spaces.Box:
        """What an ant observes.

        Args:
            agent: Its name, such as "ant_0".

        Returns:
            A float32 Box of shape (4·n_slots + 8,).
        """
        return self._parallel.observation_space(agent)

    def action_space(self, agent: str) -> "spaces.Discrete[np.int64]":
        """What an ant can do.

        Args:
            agent: Its name, such as "ant_0".

        Returns:
            Discrete(n_slots), or Discrete(3·n_slots) with marks.
        """
        return self._parallel.action_space(agent)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Start an episode. "ant_0" has the first turn.

        Args:
            seed: Decides the world, the slots' order and all else. With None the random numbers go
                on from the last episode.
            options: Not used.
        """
        self._observations, self.infos = self._parallel.reset(seed, options)
        self.agents = list(self.possible_agents)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self._start_cycle()

    def agent_iter(self, max_iter: int = 2**63) -> Any:
        """Go through the turns of an episode.

        Args:
            max_iter: The most turns to give.

        Returns:
            An iterable of the names of the agents whose turn it is.
        """
        self._require_reset()  # or the usual loop would silently do nothing
        return super().agent_iter(max_iter)

    def observe(self, agent: str) -> Observations:
        """What an ant observed at the start of this round.

        Args:
            agent: Its name, such as "ant_0".

        Returns:
            float32, (obs_size,).
        """
        self._require_reset()
        return self._observations[agent]

    def last(self, observe: bool = True) -> Any:
        """What the ant whose turn it is needs to know.

        Args:
            observe: Whether to give the observation, or None in its place.

        Returns:
            Its observation, reward, termination, truncation and info.
        """
        self._require_turn()
        return super().last(observe)

    def step(self, action: Any) -> None:
        """Take the choice of the ant whose turn it is. After the last ant's, all move.

        Args:
            action: A whole number from its `action_space`, or None once it is truncated.
        """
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
        """The global state, for a centralised critic.

        Returns:
            float32, as from `parallel_env`'s `state`.
        """
        return self._parallel.state()

    def render(self) -> NDArray[np.uint8] | None:
        """Draw the world as it is now.

        Returns:
            For "rgb_array", a uint8 frame of shape (height, width, 3). Otherwise None.
        """
        return self._parallel.render()

    def close(self) -> None:
        """Close the window, if there is one."""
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
