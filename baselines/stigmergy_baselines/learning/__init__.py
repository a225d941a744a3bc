"""The learned policy: its features, its network in NumPy and in torch, and its training."""
