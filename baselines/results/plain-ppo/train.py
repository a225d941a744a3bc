"""Train plain PPO for suite 2: one policy for all ants, rewarded for deliveries alone.

    python baselines/results/plain-ppo/train.py 0
    stigmergy benchmark --suite 2 --agents 200 --policy runs/ppo-0.zip --out runs/ppo

It needs the `train` extra, and takes the seed as its argument. runs.csv has the scores.
"""

import sys
from dataclasses import dataclass

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_env.sb3 import SwarmVecEnv

FAMILIES = ("obstacles", "maze", "rooms", "geometric", "streets")
TASKS = ("static", "blocked", "shortcut", "moved", "piles")


@dataclass(frozen=True)
class Settings:
    ant_steps: int = 8_000_000
    ants: int = 8  # small swarms in many worlds learn faster than large ones in few
    swarms: int = 64
    episode: int = 600
    world_size: int = 12
    distance: tuple[int, int] = (3, 10)  # near food, so that the first deliveries come by chance
    layers: tuple[int, ...] = (64, 64)
    rollout: int = 64  # steps for each ant
    minibatch: int = 2048
    epochs: int = 3
    discount: float = 0.95
    learning_rate: float = 2e-3  # it falls to 0
    entropy: float = 0.01


def learner(settings, seed):
    families = [
        se.family(name, size=settings.world_size, distance=settings.distance) for name in FAMILIES
    ]
    ants = SwarmVecEnv(
        [
            sb.Split(family.changing(task, settings.episode), "train")
            for family in families
            for task in TASKS
        ],
        settings.ants,
        settings.swarms,
        settings.episode,
        pheromones=se.Pheromones(deposit="top-up"),
        reward="delivery",
        marks=True,
    )
    return PPO(
        "MlpPolicy",
        VecNormalize(ants, gamma=settings.discount),
        n_steps=settings.rollout,
        batch_size=settings.minibatch,
        n_epochs=settings.epochs,
        gamma=settings.discount,
        learning_rate=lambda share_left: share_left * settings.learning_rate,
        ent_coef=settings.entropy,
        policy_kwargs={"net_arch": list(settings.layers)},
        seed=seed,
    )


def validation_worlds():
    """One for each task, and each of another family."""
    return [sb.validation_worlds(2, task)[2 * i + i % 2] for i, task in enumerate(TASKS)]


def main(seed=0, worlds=None, steps=3000, **changes):
    settings = Settings(**changes)
    torch.set_num_threads(1)  # so that a seed gives the same model on any number of cores
    keep_the_best = sb.EfficiencyCallback(
        worlds or validation_worlds(),
        settings.ant_steps // 4,
        f"runs/ppo-{seed}.zip",
        steps=steps,
        runs=1,
    )
    learner(settings, seed).learn(settings.ant_steps, keep_the_best)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
