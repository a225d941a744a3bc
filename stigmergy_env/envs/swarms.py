"""Opens the pickles of version 0.2, and with `ant_batch.py` those of 0.1."""

from typing import Any

import numpy as np

from stigmergy_env.envs.episodes import Episodes
from stigmergy_env.envs.screen import Screen
from stigmergy_env.model.batch import BatchState
from stigmergy_env.model.kernels import ANTS
from stigmergy_env.model.scores import Outcome
from stigmergy_env.model.swarm import Swarm, batch_of, checked_settings


class Swarms:
    """The attributes of an environment's episodes, in which each drawn world had its own Swarm."""


def upgraded(old: dict[str, Any]) -> Episodes:
    """From those attributes. A parallel environment of 0.1 has only its swarm and its screen."""
    swarms: list[Swarm] = old["swarms"]
    if swarms:
        settings = batch_of(swarms[0]).settings
    else:
        more = {"n_slots": old["n_slots"], "marks": old.get("marks", False), **old["_settings"]}
        settings = checked_settings(old["n_agents"], ANTS, old["n_slots"], **more)
    episodes = Episodes.__new__(Episodes)
    vars(episodes).update(
        n_agents=settings.n_agents,
        n_envs=old.get("n_envs", 1),
        max_cycles=old.get("max_cycles"),
        settings=settings,
        screen=old.get("screen") or Screen(None, None),
        sources=list(old.get("_sources", ())),
        world_rngs=old.get("_draws", []),
        noise_levels=[],
        noise_rngs=[],
        has_warned_of_length=old.get("_warned_of_events", False),
        present_batch=_joined([batch_of(swarm) for swarm in swarms]) if swarms else None,
        observation_space=old.get("observation_space"),
    )
    if ended := old.get("_replaced"):
        worlds, deliveries = [each.world for each in ended], [each.deliveries for each in ended]
        episodes.batch.last_outcome = Outcome(worlds, np.concatenate(deliveries), ended[0].steps)
    return episodes


def _joined(batches: list[BatchState]) -> BatchState:
    if len(batches) == 1:
        return batches[0]
    joined = BatchState([each.world_of(0) for each in batches], len(batches), batches[0].settings)
    joined.resume(batches[0].time, [each.arrays_of() for each in batches])
    return joined
