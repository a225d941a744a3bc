"""Pickles of release 0.1 name this module."""

from stigmergy_baselines.experiments.benchmark.running import benchmark

__all__ = ["benchmark"]
