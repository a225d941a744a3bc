"""Pickles of release 0.1 name this module."""

from stigmergy_baselines.policies.sb3.adapter import from_sb3, save_sb3

__all__ = ["from_sb3", "save_sb3"]
