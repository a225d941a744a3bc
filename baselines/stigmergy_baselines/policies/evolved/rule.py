"""The path that a policy.json of release 0.2 names."""

from stigmergy_baselines.legacy.rule import forage

__all__ = ["forage"]
