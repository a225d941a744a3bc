"""The path that pickles of release 0.2 name."""

from stigmergy_baselines.legacy.evolved import evolved

__all__ = ["evolved"]
