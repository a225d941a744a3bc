"""Aliases for what pickles of release 0.1 name in another module."""

from stigmergy_env.envs import ant_batch, world_sources
from stigmergy_env.model import actions, gradient, policy


def answer_to_old_names() -> None:
    vars(ant_batch).update(WorldSource=world_sources.WorldSource, _Always=world_sources.Always)
    vars(policy).update(
        GradientPolicy=gradient.GradientPolicy, sample_actions=actions.sample_actions
    )
