"""Torch modules as policies. `stigmergy_baselines.nn` exports what is public."""
