"""Pickles of release 0.1 name this module."""

from stigmergy_baselines.policies.sb3.models import SB3MemoryPolicy, SB3Policy, _Network

__all__ = ["SB3MemoryPolicy", "SB3Policy", "_Network"]
