"""The Stable-Baselines3 vector environment. Importing this module loads torch."""

from stigmergy_env import extras

extras.require("stable_baselines3", "stigmergy_env.sb3")

from stigmergy_env.envs.sb3_vec_env import SwarmVecEnv  # noqa: E402

__all__ = ["SwarmVecEnv"]
