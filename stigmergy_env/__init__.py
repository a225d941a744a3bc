"""Ant foraging by pheromones, as multi-agent RL environments with an exact mean-field limit."""

from stigmergy_env import foraging_v0, theory
from stigmergy_env.envs import registration as _registration
from stigmergy_env.envs.epsilon import EpsilonControl
from stigmergy_env.envs.vector import SwarmVectorEnv
from stigmergy_env.envs.world_sources import WorldSource
from stigmergy_env.foraging_v0 import env, parallel_env
from stigmergy_env.model.actions import sample_actions
from stigmergy_env.model.compiled_policy import CompiledPolicy
from stigmergy_env.model.observation import Observation, split_observation
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.model.policy import MemoryPolicy, Policy
from stigmergy_env.model.runs import Recording, Runs
from stigmergy_env.model.settings import settings_for
from stigmergy_env.model.simulate import simulate
from stigmergy_env.model.swarm import Swarm
from stigmergy_env.worlds.events import Close, Food, Open, Wipe
from stigmergy_env.worlds.families import Family, family
from stigmergy_env.worlds.loading import grid_world, load_world
from stigmergy_env.worlds.scenarios import scenario
from stigmergy_env.worlds.world import World

__version__ = "0.3.0"

__all__ = [
    "Close",
    "CompiledPolicy",
    "EpsilonControl",
    "Family",
    "Food",
    "MemoryPolicy",
    "Observation",
    "Open",
    "Pheromones",
    "Policy",
    "Recording",
    "Runs",
    "Swarm",
    "SwarmVectorEnv",
    "Wipe",
    "World",
    "WorldSource",
    "env",
    "family",
    "foraging_v0",
    "grid_world",
    "load_world",
    "parallel_env",
    "sample_actions",
    "scenario",
    "settings_for",
    "simulate",
    "split_observation",
    "theory",
]

_registration.register_environments()
