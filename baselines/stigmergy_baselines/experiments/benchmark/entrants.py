"""The former name of methods.py."""

from stigmergy_baselines.experiments.benchmark.methods import methods_of as entrants_of

__all__ = ["entrants_of"]
