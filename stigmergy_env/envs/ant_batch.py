"""The names that pickles of vector environments hold, from versions 0.1 and 0.2."""

from stigmergy_env.envs.swarms import Swarms as AntBatch
from stigmergy_env.envs.world_sources import Always as _Always
from stigmergy_env.envs.world_sources import WorldSource

__all__ = ["AntBatch", "WorldSource", "_Always"]
