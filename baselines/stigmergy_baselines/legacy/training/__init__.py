"""`train`: the PPO that made `pretrained()`."""
