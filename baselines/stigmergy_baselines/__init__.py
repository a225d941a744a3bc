"""Policies for stigmergy_env, and the tools to train and compare them."""

from typing import TYPE_CHECKING

from stigmergy_baselines.evaluation.scoring import evaluate
from stigmergy_baselines.evaluation.splits import Split, suite_worlds, validation_worlds
from stigmergy_baselines.evaluation.swarm_size import ants_needed
from stigmergy_baselines.experiments.benchmark.running import benchmark
from stigmergy_baselines.experiments.viewing.watching import watch
from stigmergy_baselines.learning.evolution.search import evolve
from stigmergy_baselines.legacy.evolved import evolved
from stigmergy_baselines.legacy.pretrained import pretrained
from stigmergy_baselines.legacy.training.rounds import train
from stigmergy_baselines.policies.by_name import load_policy
from stigmergy_baselines.policies.learned import learned
from stigmergy_baselines.policies.neighbour_network import network
from stigmergy_baselines.policies.sb3.adapter import from_sb3, load_sb3, save_sb3
from stigmergy_baselines.policies.scripted import Contrast, EpsilonGreedy, Eraser, RandomWalk
from stigmergy_env import extras as _extras

__all__ = [
    "Contrast",
    "EpsilonGreedy",
    "Eraser",
    "RandomWalk",
    "Split",
    "ants_needed",
    "benchmark",
    "evaluate",
    "evolve",
    "evolved",
    "from_sb3",
    "learned",
    "load_policy",
    "load_sb3",
    "network",
    "pretrained",
    "save_sb3",
    "suite_worlds",
    "train",
    "validation_worlds",
    "watch",
]

# The callback loads torch. So it is imported when it is first asked for, and `import *` omits it.
if TYPE_CHECKING:
    from stigmergy_baselines.learning.callback import EfficiencyCallback as EfficiencyCallback
else:

    def __getattr__(name: str) -> object:
        if name != "EfficiencyCallback":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        _extras.require("stable_baselines3", name)
        from stigmergy_baselines.learning.callback import EfficiencyCallback

        return EfficiencyCallback
