"""The path that pickles of release 0.2 name."""

from stigmergy_baselines.legacy.pretrained import load_weights, pretrained

__all__ = ["load_weights", "pretrained"]
