"""Policies for stigmergy_env, and the tools to train and compare them."""
