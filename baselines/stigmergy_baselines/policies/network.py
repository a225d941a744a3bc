"""The path that pickles of release 0.2 name."""

from stigmergy_baselines.legacy.pretrained import LearnedPolicy

__all__ = ["LearnedPolicy"]
