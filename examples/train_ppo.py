"""Train one PPO policy for all ants on `double-bridge`, and score it beside ε-greedy.

It needs the `train` extra, and leaves the model in runs/ppo.zip.
"""

import subprocess
import sys

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from stigmergy_baselines import save_sb3
from stigmergy_env.sb3 import SwarmVecEnv


def main(ant_steps=500_000, n_envs=4, steps=500):
    # Each ant is one slot of the VecEnv. "progress" is a training aid; scores count deliveries.
    ants = SwarmVecEnv("double-bridge", 32, n_envs, max_cycles=steps, reward="progress")
    env = VecNormalize(VecMonitor(ants), gamma=0.9)
    model = PPO("MlpPolicy", env, n_steps=64, batch_size=1024, n_epochs=4, gamma=0.9, seed=0)
    model.learn(ant_steps)
    save_sb3(model, "runs/ppo.zip")  # with VecNormalize's statistics, which model.save leaves out

    command = (
        f"compare --world double-bridge --agents 32 --steps {steps} "
        "--policy runs/ppo.zip --policy epsilon-greedy:0.1 --policy epsilon-greedy"
    )
    print(f"$ stigmergy {command}", flush=True)
    subprocess.run([sys.executable, "-m", "stigmergy_baselines", *command.split()], check=True)


if __name__ == "__main__":
    main()
