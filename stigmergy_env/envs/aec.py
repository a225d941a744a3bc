"""The turn-by-turn (AEC) form of the PettingZoo environment."""

from typing import Any

from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from stigmergy_env.envs import episode
from stigmergy_env.envs.parallel import ForagingEnv, checked_slot


class ForagingAECEnv(parallel_to_aec_wrapper):  # type: ignore[misc]
    """The ants choose in turn, and all move once the last has chosen.

    It takes the arguments of `parallel_env`. A bad action is refused in its own turn, where
    PettingZoo's conversion would store it and fail in another ant's.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(ForagingEnv(*args, **kwargs))
        self.agents: list[str] = []

    def step(self, action: Any) -> None:
        if not self.agents:
            episode.require_steps_left(self.env.swarm.steps, self.env.max_cycles)
        agent = self.agent_selection
        if not self.truncations[agent]:
            action = checked_slot(agent, action, self.env.swarm.n_slots)
        elif action is not None:
            raise ValueError(
                f"action={action!r} came for {agent}, whose episode is over: give None"
            )
        super().step(action)
