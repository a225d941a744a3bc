"""Policies for stigmergy_env, and the tools to train and compare them."""

from stigmergy_baselines.evaluation.splits import Split, suite_worlds, validation_worlds
from stigmergy_baselines.experiments.benchmark.running import benchmark
from stigmergy_baselines.learning.training import train
from stigmergy_baselines.policies.by_name import load_policy
from stigmergy_baselines.policies.sb3.adapter import from_sb3, save_sb3
from stigmergy_baselines.policies.scripted import Contrast, EpsilonGreedy, Eraser, RandomWalk
from stigmergy_baselines.policies.weights import pretrained

__all__ = [
    "Contrast",
    "EpsilonGreedy",
    "Eraser",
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
