"""The mean field as a small single-agent problem: choose ε at each step."""

from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from stigmergy_env.checks import real_number
from stigmergy_env.envs.mean_field import MeanFieldEnv
from stigmergy_env.model.batch import NO_EPISODE
from stigmergy_env.model.gradient import GradientPolicy
from stigmergy_env.model.kernels import Observations
from stigmergy_env.model.observation import split_observation


class EpsilonControl(
    gymnasium.Wrapper[Observations, ArrayLike, Observations, ArrayLike],
    gymnasium.utils.RecordConstructorArgs,
):
    """Wraps "stigmergy/MeanField-v0": ants are ε-greedy, and the action a sets ε = (a + 1) / 2.

    The observation has five values in [0, 1]: the share of the episode that has passed; the steps
    so far as t / (t + 2k); the share of the ants that carry food; the share that sees a slope in
    the field that it climbs; and the density's entropy over its highest possible value.

    Args:
        env: The environment from `gymnasium.make("stigmergy/MeanField-v0")`.

    Example:
        >>> import gymnasium
        >>> import stigmergy_env as se
        >>> env = se.EpsilonControl(gymnasium.make("stigmergy/MeanField-v0"))
        >>> env.reset(seed=0)[0].shape
        (5,)
    """

    def __init__(self, env: gymnasium.Env[Observations, ArrayLike]) -> None:
        if not isinstance(env.unwrapped, MeanFieldEnv):
            raise TypeError(f"env={env} is not ours: wrap gymnasium.make('stigmergy/MeanField-v0')")
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.observation_space = spaces.Box(0, 1, (5,), dtype=np.float32)
        self.action_space = spaces.Box(-1, 1, (1,), dtype=np.float32)
        self._sensed: Observations | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        """Start an episode.

        Args:
            seed: As for the wrapped environment.
            options: Likewise: a "density" and a "field" to start from.

        Returns:
            The observation, float32 of shape (5,), and the wrapped environment's info.
        """
        self._sensed, info = self.env.reset(seed=seed, options=options)
        return self._summary(self._sensed), info

    def step(self, action: ArrayLike) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        """Move the density by one ε-greedy step.

        Args:
            action: One number in [−1, 1].

        Returns:
            The observation, float32 of shape (5,), then the wrapped environment's reward,
            termination, truncation and info.
        """
        if self._sensed is None:
            raise RuntimeError(NO_EPISODE)
        values = np.asarray(action, dtype=object)
        value = values.item() if values.size == 1 else action
        policy = GradientPolicy((real_number("action", value, -1, 1) + 1) / 2)
        self._sensed, reward, terminated, truncated, info = self.env.step(policy(self._sensed))
        return self._summary(self._sensed), float(reward), terminated, truncated, info

    def _summary(self, obs: Observations) -> Observations:
        env = cast(MeanFieldEnv, self.unwrapped)
        density = env.density
        present = density[density > 0]
        summary = [
            env.steps / env.max_cycles,
            env.steps / (env.steps + 2 * env.world.distance),
            density[1].sum(),
            density.ravel() @ (split_observation(obs).climbed_spread > 0),
            -(present @ np.log(present)) / np.log(density.size),
        ]
        return np.array(summary, dtype=np.float32).clip(0, 1)


def epsilon_env(**kwargs: Any) -> EpsilonControl:
    """The entry point of "stigmergy/MeanFieldEpsilon-v0"."""
    return EpsilonControl(MeanFieldEnv(**kwargs))


# gymnasium.make reads the render modes off the entry point.
epsilon_env.metadata = MeanFieldEnv.metadata  # type: ignore[attr-defined]
