"""Pickles of release 0.1 name this module."""

from stigmergy_baselines.policies.scripted import Contrast, EpsilonGreedy, RandomWalk

__all__ = ["Contrast", "EpsilonGreedy", "RandomWalk"]
