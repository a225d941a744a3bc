"""Version 0 of the PettingZoo environment, under the names that PettingZoo's tools look for."""

from stigmergy_env.envs.aec import ForagingAECEnv as env
from stigmergy_env.envs.parallel import ForagingEnv as parallel_env

raw_env = env

__all__ = ["env", "parallel_env", "raw_env"]
