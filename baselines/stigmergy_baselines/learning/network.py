"""Pickles of release 0.1 name this module."""

from stigmergy_baselines.policies.network import LearnedPolicy

__all__ = ["LearnedPolicy"]
