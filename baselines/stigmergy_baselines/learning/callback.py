"""A learning curve of efficiency for Stable-Baselines3. Importing this module loads torch."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback

from stigmergy_baselines.policies.sb3.adapter import from_sb3, save_sb3
from stigmergy_env import Pheromones, World, simulate
from stigmergy_env.checks import whole_number


class EfficiencyCallback(BaseCallback):
    """Scores the model with `simulate`, logs that as "eval/efficiency", and keeps the best model.

    It scores before the training, between updates, and after the last. The training's random
    numbers stay as they would be without it.

    Args:
        worlds: A World or a scenario's name, or a list of those, whose scores are averaged.
        every: The fewest ant steps from one score to the next.
        best_path: The file that `save_sb3` writes each best model to, in place of what it holds.
        pheromones: None for those of the training environment.
        n_agents: The size of the scored swarm, or `math.inf` for the mean field.
        steps: The length of each run.
        runs: How many runs a score averages in each world.
        seed: For `simulate`. Every score uses the same one.
        verbose: 0 prints nothing, and 1 a line for each score.

    Attributes:
        curve: (ant steps, efficiency) for each score so far.
        best_efficiency: The highest of them.

    Example:
        >>> from stable_baselines3 import PPO
        >>> import stigmergy_baselines as sb
        >>> from stigmergy_env.sb3 import SwarmVecEnv
        >>> scores = sb.EfficiencyCallback("double-bridge", steps=20, runs=1, verbose=0)
        >>> ants = SwarmVecEnv("double-bridge", n_agents=4, n_envs=1)
        >>> model = PPO("MlpPolicy", ants, n_steps=16).learn(64, scores)
        >>> [ant_steps for ant_steps, efficiency in scores.curve]
        [0, 64]
    """

    def __init__(
        self,
        worlds: World | str | Sequence[World | str],
        every: int = 100_000,
        best_path: str | Path | None = None,
        *,
        n_agents: float = 200,
        steps: int = 2000,
        runs: int = 4,
        seed: int = 0,
        pheromones: Pheromones | None = None,
        verbose: int = 1,
    ) -> None:
        super().__init__(verbose)
        self._worlds = (
            [worlds] if isinstance(worlds, str) or not isinstance(worlds, Sequence) else worlds
        )
        if not self._worlds:
            raise ValueError("worlds is empty: give a World, a scenario's name or a list of those")
        self._every, self._best_path = whole_number("every", every, 1), best_path
        self._trial, self._pheromones = (n_agents, steps, runs, seed), pheromones
        self.curve: list[tuple[int, float]] = []
        self.best_efficiency = -math.inf

    def _on_training_start(self) -> None:
        self._score()  # so a bad setting is refused now, and not after a long wait

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps >= self.curve[-1][0] + self._every:
            self._score()

    def _on_step(self) -> bool:
        return True

    def _on_training_end(self) -> None:
        self._score()

    def _score(self) -> None:
        ant_steps, efficiency = self.model.num_timesteps, self._efficiency()
        self.curve.append((ant_steps, efficiency))
        self.logger.record("eval/efficiency", efficiency)
        self.logger.record("time/total_timesteps", ant_steps, exclude="tensorboard")
        self.logger.dump(ant_steps)
        if self.verbose:
            print(f"{ant_steps:>11,} ant steps: efficiency {efficiency:.3f}", flush=True)
        if efficiency > self.best_efficiency:
            if self._best_path is not None:
                save_sb3(self.model, self._best_path)
            self.best_efficiency = efficiency

    def _efficiency(self) -> float:
        policy = from_sb3(self.model)
        pheromones = self._pheromones or getattr(self.training_env.unwrapped, "pheromones", None)
        scores = [
            simulate(world, policy, *self._trial, pheromones=pheromones).efficiency
            for world in self._worlds
        ]
        if np.isnan(scores).any():
            raise ValueError(
                f"steps={self._trial[1]} leaves no time for a delivery in one of the worlds, so "
                "there is no efficiency: give more steps"
            )
        return float(np.mean(scores))
