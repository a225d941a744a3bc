"""To be removed: import from `identity`."""

from stigmergy_baselines.evaluation.identity import recorded_fields

__all__ = ["recorded_fields"]
