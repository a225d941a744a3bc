"""Stable-Baselines3 models as policies. Only `adapter` can be imported without loading torch."""
