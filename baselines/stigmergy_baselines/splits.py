"""Pickles of release 0.1 name this module."""

from stigmergy_baselines.evaluation.splits import Split, suite_worlds, validation_worlds

__all__ = ["Split", "suite_worlds", "validation_worlds"]
