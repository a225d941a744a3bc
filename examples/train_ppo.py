"""Train our network with Stable-Baselines3's PPO, and score it on `lattice` beside ε-greedy.

It needs the `train` extra, and leaves the best model in runs/ppo.zip. docs/training.md has the
figures. For worlds that change, start from mappo.py, whose ants also learn to erase.
"""

import subprocess
import sys

import torch
from stable_baselines3 import PPO

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines import nn
from stigmergy_env.sb3 import SwarmVecEnv

FAMILIES = ("obstacles", "maze", "rooms", "geometric", "streets")


def main(ant_steps=3_000_000, n_envs=128, steps=2000, seed=0):
    torch.set_num_threads(1)  # more only slow so small a network down
    worlds = [sb.Split(se.family(name, size=12), "train") for name in FAMILIES]
    rules = se.Pheromones(deposit="top-up")  # the paper's deposit is much harder
    ants = SwarmVecEnv(worlds, n_agents=4, n_envs=n_envs, pheromones=rules, marks=True)
    model = PPO(
        nn.NeighbourPolicy,
        ants,
        n_steps=64,  # for each ant: SB3's default would make one rollout last minutes
        batch_size=min(2048, 64 * ants.num_envs),
        n_epochs=1,
        learning_rate=5e-3,
        seed=seed,
    )
    # Validation worlds choose the model, so that `lattice` stays a test.
    validation = sb.validation_worlds(2)[::2]
    keep_the_best = sb.EfficiencyCallback(
        validation, every=1_000_000, best_path="runs/ppo.zip", n_agents=50, steps=steps, runs=1
    )
    model.learn(ant_steps, keep_the_best)

    command = f"compare --agents 200 --no-mean-field --steps {steps} --policy runs/ppo.zip"
    command += " --policy epsilon-greedy:0.01@top-up"
    print(f"$ stigmergy {command}", flush=True)
    subprocess.run([sys.executable, "-m", "stigmergy_baselines", *command.split()], check=True)


if __name__ == "__main__":
    main()
