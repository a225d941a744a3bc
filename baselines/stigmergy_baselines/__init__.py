"""Policies for stigmergy_env, and the tools to train and compare them."""

from stigmergy_baselines.loading import load_policy
from stigmergy_baselines.scripted import Contrast, EpsilonGreedy, RandomWalk

__all__ = ["Contrast", "EpsilonGreedy", "RandomWalk", "load_policy"]
