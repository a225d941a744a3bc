"""The path that pickles of release 0.2 name."""

from stigmergy_baselines.legacy.training.rounds import train

__all__ = ["train"]
