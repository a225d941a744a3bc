"""Train one PPO policy for all ants on `lattice`, and score it beside ε-greedy.

It needs the `train` extra, and leaves the best model in runs/ppo.zip. Expect an efficiency of
about 0.87, a little under ε-greedy's. docs/training.md has the figures.
"""

import subprocess
import sys

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from stigmergy_baselines import EfficiencyCallback
from stigmergy_env import Pheromones
from stigmergy_env.sb3 import SwarmVecEnv


def main(ant_steps=300_000, n_envs=4, steps=2000):
    # The paper's deposit is much harder. "progress" is a training aid; scores count deliveries.
    rules = Pheromones(deposit="top-up")
    ants = SwarmVecEnv("lattice", n_envs=n_envs, pheromones=rules, reward="progress")
    model = PPO(
        "MlpPolicy",
        VecNormalize(ants),
        n_steps=64,  # for each ant: SB3's default would make one rollout last minutes
        batch_size=1024,
        n_epochs=4,
        gamma=0.95,
        learning_rate=1e-3,
        ent_coef=0.02,
        seed=0,
    )
    # It scores over more steps than the 500 of a training episode, which may hide a trail's decay.
    model.learn(ant_steps, EfficiencyCallback("lattice", best_path="runs/ppo.zip", steps=steps))

    command = (
        f"compare --deposit top-up --agents 200 --steps {steps} "
        "--policy runs/ppo.zip --policy epsilon-greedy:0.01"
    )
    print(f"$ stigmergy {command}", flush=True)
    subprocess.run([sys.executable, "-m", "stigmergy_baselines", *command.split()], check=True)


if __name__ == "__main__":
    main()
