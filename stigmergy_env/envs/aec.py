"""The turn-by-turn (AEC) form of the PettingZoo environment."""

from typing import Any, Self

from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from stigmergy_env.envs import episode
from stigmergy_env.envs.parallel import ForagingEnv, checked_slot
from stigmergy_env.model.colonies import NO_EPISODE
from stigmergy_env.model.swarm import Swarm


class ForagingAECEnv(parallel_to_aec_wrapper):  # type: ignore[misc]
    """The ants choose in turn, and all move once the last has chosen.

    It takes the arguments of `parallel_env`. A bad action is refused in its own turn, where
    PettingZoo's conversion would store it and fail in another ant's.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(ForagingEnv(*args, **kwargs))
        self.agents: list[str] = []
        self._was_reset = False

    @property
    def unwrapped(self) -> Self:
        """Itself, not the parallel form: AEC wrappers write their rewards and turns there."""
        return self

    @property
    def swarm(self) -> Swarm:
        swarm: Swarm = self.env.swarm
        return swarm

    @property
    def max_cycles(self) -> int:
        return int(self.env.max_cycles)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        super().reset(seed, options)
        self._was_reset = True

    def agent_iter(self, max_iter: int = 2**63) -> Any:
        self._require_reset()  # or the usual loop would silently do nothing
        return super().agent_iter(max_iter)

    def observe(self, agent: str) -> Any:
        self._require_reset()
        return super().observe(agent)

    def last(self, observe: bool = True) -> Any:
        self._require_turn()
        return super().last(observe)

    def step(self, action: Any) -> None:
        self._require_turn()
        agent = self.agent_selection
        if not self.truncations[agent]:
            action = checked_slot(agent, action, self.swarm.n_slots)
        elif action is not None:
            raise ValueError(
                f"action={action!r} came for {agent}, whose episode is over: give None"
            )
        super().step(action)

    def _require_reset(self) -> None:
        if not self._was_reset:
            raise RuntimeError(NO_EPISODE)

    def _require_turn(self) -> None:
        self._require_reset()
        if not self.agents:
            episode.require_steps_left(self.swarm.steps, self.max_cycles)
            raise RuntimeError("a wrapper has ended the episode: call reset()")
