"""Pickles of release 0.1 name this module."""

from stigmergy_baselines.policies.weights import pretrained

__all__ = ["pretrained"]
