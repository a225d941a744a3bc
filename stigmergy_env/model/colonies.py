"""Opens the pickles of versions 0.1 and 0.2, which name this module's class."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.model.batch import BatchSettings, BatchState
from stigmergy_env.model.graphs import piles_in
from stigmergy_env.model.kernels import DENSITY
from stigmergy_env.worlds.timeline import changes_of


class _ReleasedBatch:
    """The attributes of a batch in one world, in which every array had a row for each run."""

    def upgraded(self, reward: str, marks: bool) -> BatchState:
        old = vars(self)
        if "n_agents" not in old:  # version 0.1 kept these two in the rules
            rules = old["_rules"]
            old["_route"] = rules.representation
            old["n_agents"] = math.inf if rules.representation == DENSITY else int(rules.population)
        settings = BatchSettings(
            n_agents=old["n_agents"],
            representation=old["_route"],
            pheromones=old["pheromones"],
            slots=old["slots"],
            n_slots=old["n_slots"],
            threads=old["_threads"],
            marks=marks,
            reward=reward,
        )
        batch = BatchState([old["world"]], old["n_runs"], settings)
        if old["_state"] is not None:
            batch.resume(old["_time"], [self._arrays()])
        return batch

    def _arrays(self) -> dict[str, NDArray[Any]]:
        old = vars(self)
        state, world = old["_state"], old["world"]
        stock = np.zeros((old["n_runs"], len(world.nodes)))
        if piles := piles_in(changes_of(world)):
            stock[:, piles] = old["_stock"][:, :-1]
        arrays: dict[str, NDArray[Any]] = state._asdict()
        return arrays | {
            "field": state.field.ravel(),
            "stock": stock.ravel(),
            "slot_order": old.get("_order_of_all_edges", state.slot_edge).ravel(),
            "noise": np.array([old["pheromones"].noise]),
            "noise_seed": old.get("_noise_seed", np.zeros(1)),
        }


Colonies = _ReleasedBatch
