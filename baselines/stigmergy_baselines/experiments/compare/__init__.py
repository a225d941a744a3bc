"""Policies at several swarm sizes on one world: the measurements, and how they are shown."""
