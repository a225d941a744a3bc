"""To be removed: import from `text`."""

from stigmergy_baselines.output.text import Row, as_csv

__all__ = ["Row", "as_csv"]
