"""Policies for stigmergy_env, and the tools to train and compare them."""

from stigmergy_baselines.evaluation.running import benchmark
from stigmergy_baselines.learning.training import train
from stigmergy_baselines.learning.weights import pretrained
from stigmergy_baselines.loading import load_policy
from stigmergy_baselines.sb3_adapter import from_sb3, save_sb3
from stigmergy_baselines.scripted import Contrast, EpsilonGreedy, RandomWalk
from stigmergy_baselines.splits import Split, suite_worlds, validation_worlds

__all__ = [
    "Contrast",
    "EpsilonGreedy",
    "RandomWalk",
    "Split",
    "benchmark",
    "from_sb3",
    "load_policy",
    "pretrained",
    "save_sb3",
    "suite_worlds",
    "train",
    "validation_worlds",
]
