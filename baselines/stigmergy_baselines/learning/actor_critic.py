"""The path that a model.zip of release 0.1 or 0.2 names."""

from stigmergy_baselines.legacy.training.actor_critic import AntActorCritic

__all__ = ["AntActorCritic"]
