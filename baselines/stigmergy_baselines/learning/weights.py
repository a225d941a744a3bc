"""Pickles of release 0.1 name this module."""

from stigmergy_baselines.legacy.pretrained import pretrained

__all__ = ["pretrained"]
