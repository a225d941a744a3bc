"""The measurements behind `stigmergy compare`."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import stigmergy_env as se
from stigmergy_baselines.evaluation.slot_order import needed_runs
from stigmergy_baselines.evaluation.statistics import mean_interval
from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_baselines.policies.precautions import failures_named, fresh
from stigmergy_env import MemoryPolicy
from stigmergy_env.toolkit import Floats, checked_n_slots, slot_settings

_Progress = Callable[[float], None]


@dataclass(frozen=True)
class Conditions:
    """What all cells of a comparison share. None leaves a slot setting to each policy."""

    world: se.World
    pheromones: se.Pheromones
    steps: int
    runs: int
    seed: int
    slots: str | None
    n_slots: int | None


@dataclass(frozen=True, eq=False)
class Measurement:
    """One policy at one size. `exact` marks a mean field that is the same under every shuffle."""

    policy: str
    n_agents: float
    slots: str
    n_slots: int
    efficiency: Floats  # (runs,)
    exact: bool

    @property
    def mean(self) -> float:
        return float(self.efficiency.mean())

    @property
    def interval(self) -> tuple[float, float] | None:
        return mean_interval(self.efficiency)


class _Started(Exception):
    """Ends a trial run once its first step has gone well."""


def score_all(
    policies: Mapping[str, AnyPolicy],
    sizes: Sequence[float],
    conditions: Conditions,
    progress: _Progress,
) -> list[Measurement]:
    """Each policy at each size, but for the mean field of a policy with memory, which has none."""
    cells = [
        _Cell(name, policies[name], n_agents, conditions)
        for name, n_agents in product(policies, sizes)
        if not (math.isinf(n_agents) and isinstance(policies[name], MemoryPolicy))
    ]
    # Try every cell first, so that a faulty policy is reported at once, not after the long runs.
    for cell in cells:
        with failures_named(cell.name):
            cell.try_one_step()

    def overall(finished: int, share: float) -> None:
        progress((finished + share) / len(cells))

    scores = []
    for finished, cell in enumerate(cells):
        with failures_named(cell.name):
            scores.append(cell.score(partial(overall, finished)))
    return scores


class _Cell:
    def __init__(
        self, name: str, policy: AnyPolicy, n_agents: float, conditions: Conditions
    ) -> None:
        self.name, self._policy, self._n_agents, self._conditions = (
            name,
            policy,
            n_agents,
            conditions,
        )
        self._slots, self._n_slots = slot_settings(policy, conditions.slots, conditions.n_slots)

    def try_one_step(self) -> None:
        def stop(_: float) -> None:
            raise _Started

        runs = 1 if math.isinf(self._n_agents) else self._conditions.runs
        with suppress(_Started):
            self._simulate(fresh(self._policy), runs, progress=stop, record=[1])

    def score(self, progress: _Progress) -> Measurement:
        run = partial(self._simulate, progress=progress)
        outcome, exact = needed_runs(
            run, self._policy, self._n_agents, self._conditions.runs, self._slots
        )
        efficiency = outcome.efficiency[:1] if exact else outcome.efficiency
        n_slots = checked_n_slots(self._n_slots, self._conditions.world.max_degree)
        return Measurement(self.name, self._n_agents, self._slots, n_slots, efficiency, exact)

    def _simulate(self, policy: AnyPolicy, runs: int, **more: Any) -> se.Runs:
        conditions = self._conditions
        return se.simulate(
            conditions.world,
            policy,
            self._n_agents,
            conditions.steps,
            runs,
            conditions.seed,
            pheromones=conditions.pheromones,
            slots=self._slots,
            n_slots=self._n_slots,
            **more,
        )
