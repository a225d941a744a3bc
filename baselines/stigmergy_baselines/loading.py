"""Pickles of release 0.1 name this module."""

from stigmergy_baselines.policies.by_name import load_policy

__all__ = ["load_policy"]
