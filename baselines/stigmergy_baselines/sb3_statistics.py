"""Pickles of release 0.1 name this module."""

from stigmergy_baselines.policies.sb3.normalization import Statistics

__all__ = ["Statistics"]
