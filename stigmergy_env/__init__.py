"""Ant foraging by pheromones, as multi-agent RL environments with an exact mean-field limit."""

from stigmergy_env.worlds.families import Family, family
from stigmergy_env.worlds.scenarios import scenario
from stigmergy_env.worlds.world import World

__all__ = ["Family", "World", "family", "scenario"]
