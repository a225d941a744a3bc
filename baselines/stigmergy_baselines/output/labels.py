"""To be removed: import from `text`."""

from stigmergy_baselines.output.text import printable, size_label

__all__ = ["printable", "size_label"]
