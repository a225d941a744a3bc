"""Thin adapters from the model to PettingZoo, Gymnasium and vector environments."""
