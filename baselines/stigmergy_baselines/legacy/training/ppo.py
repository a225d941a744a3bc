"""One round of PPO. It follows from the settings and its starting point, so resuming is exact."""

from collections.abc import Callable
from pathlib import Path
from typing import cast

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

from stigmergy_baselines.evaluation.splits import Split
from stigmergy_baselines.legacy.pretrained import LearnedPolicy, Weights
from stigmergy_baselines.legacy.training.actor_critic import AntActorCritic
from stigmergy_baselines.legacy.training.scouts import ScoutsVecEnv
from stigmergy_baselines.legacy.training.settings import TrainingSettings
from stigmergy_env import family

# Written out, since a seeded training would change if it took up a family that is added later.
_TRAINING_FAMILIES = ("obstacles", "maze", "rooms", "geometric", "streets")


def train_round(
    settings: TrainingSettings,
    number: int,
    previous: Path | None,
    progress: Callable[[float], None],
) -> PPO:
    """Round `number`, from 1, going on from the network and optimiser in the `previous` model."""
    families = [
        family(name, size=size, distance=(size // 2, size))
        for name in _TRAINING_FAMILIES
        for size in settings.world_sizes
    ]
    env = ScoutsVecEnv([Split(each, "train") for each in families], settings)
    model = PPO(
        AntActorCritic,
        env,
        learning_rate=settings.learning_rate * (1 - (number - 1) / settings.rounds) ** 2,
        n_steps=settings.rollout_steps,
        batch_size=settings.minibatch,
        n_epochs=1,
        gamma=settings.discount,
        gae_lambda=settings.gae_lambda,
        ent_coef=settings.entropy,
        seed=int(np.random.default_rng([settings.seed, number]).integers(2**31)),
        device="cpu",
    )
    if previous:
        model.set_parameters(str(previous), device="cpu")  # reads tensors, and unpickles no code
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # as fast on so small a network, and the same on any number of cores
    try:
        return model.learn(settings.samples_a_round, callback=_BeforeRollout(env, progress))
    finally:
        torch.set_num_threads(threads)


def actor_weights(model: PPO) -> Weights:
    return cast(AntActorCritic, model.policy).actor_weights()


class _BeforeRollout(BaseCallback):
    """Hands the newest policy to the crowd, and reports progress."""

    def __init__(self, env: ScoutsVecEnv, progress: Callable[[float], None]) -> None:
        super().__init__()
        self._env, self._progress = env, progress

    def _on_rollout_start(self) -> None:
        self._env.crowd = LearnedPolicy(actor_weights(cast(PPO, self.model)), {})
        self._progress(self.model.num_timesteps / self.locals["total_timesteps"])

    def _on_step(self) -> bool:
        return True
