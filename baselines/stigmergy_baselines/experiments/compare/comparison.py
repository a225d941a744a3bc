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
from stigmergy_baselines.evaluation.statistics import mean_interval, needs_more_runs
from stigmergy_baselines.evaluation.swarm_size import ants_needed
from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_baselines.policies.precautions import failures_named, fresh, warn_of_slips
from stigmergy_env import MemoryPolicy
from stigmergy_env.model.kernels import Floats
from stigmergy_env.model.policy import slot_settings
from stigmergy_env.model.slots import SlotOrder, checked_n_slots

_Progress = Callable[[float], None]


@dataclass(frozen=True)
class Setup:
    """What all cells of a comparison share. None leaves a slot setting to each policy."""

    world: se.World
    steps: int
    runs: int
    seed: int
    slots: SlotOrder | None
    n_slots: int | None
    deposit_given: bool


@dataclass(frozen=True, eq=False)
class Measurement:
    """One policy at one size. `exact` marks a mean field that no randomness enters."""

    policy: str
    n_agents: float
    slots: str
    n_slots: int
    pheromones: se.Pheromones
    efficiency: Floats  # (runs,)
    deliveries: Floats  # (steps,) per ant in each step, the mean over the runs
    exact: bool
    needs_more_runs: bool

    @property
    def mean(self) -> float:
        return float(self.efficiency.mean())

    @property
    def interval(self) -> tuple[float, float] | None:
        return mean_interval(self.efficiency)


class _Started(Exception):
    """Ends a trial run once its first step has gone well."""


def score_all(
    policies: Mapping[str, tuple[AnyPolicy, se.Pheromones]],
    sizes: Sequence[float],
    setup: Setup,
    progress: _Progress,
) -> list[Measurement]:
    """Each policy at each size, but for the mean field of a policy with memory, which has none."""
    cells = [
        _Cell(name, policy, pheromones, n_agents, setup)
        for (name, (policy, pheromones)), n_agents in product(policies.items(), sizes)
        if not (math.isinf(n_agents) and isinstance(policy, MemoryPolicy))
    ]
    # Try every cell first, so that a faulty policy is reported at once, not after the long runs.
    for cell in cells:
        with failures_named(cell.name):
            cell.try_one_step()
    for name, (policy, _) in policies.items():
        warn_of_slips(f"policy {name!r}", policy, setup.world, setup.n_slots, setup.deposit_given)

    def overall(finished: int, share: float) -> None:
        progress((finished + share) / len(cells))

    scores = []
    for finished, cell in enumerate(cells):
        with failures_named(cell.name):
            scores.append(cell.score(partial(overall, finished)))
    return scores


def search_all(
    policies: Mapping[str, tuple[AnyPolicy, se.Pheromones]],
    target: float,
    setup: Setup,
    progress: _Progress,
) -> dict[str, int | None]:
    """The fewest ants with which each policy reaches the target."""
    found = {}
    for name, (policy, pheromones) in policies.items():
        with failures_named(name):
            found[name] = ants_needed(
                setup.world,
                policy,
                target,
                setup.steps,
                seed=setup.seed,
                pheromones=pheromones,
                slots=setup.slots,
                n_slots=setup.n_slots,
            )
        progress(len(found) / len(policies))
    return found


@dataclass(frozen=True)
class _Cell:
    name: str
    policy: AnyPolicy
    pheromones: se.Pheromones
    n_agents: float
    setup: Setup

    def try_one_step(self) -> None:
        def stop(_: float) -> None:
            raise _Started

        runs = 1 if math.isinf(self.n_agents) else self.setup.runs
        with suppress(_Started):
            self._simulate(fresh(self.policy), runs, progress=stop, record=[1])

    def score(self, progress: _Progress) -> Measurement:
        world, (slots, n_slots) = self.setup.world, self._slot_settings()
        run, noisy = partial(self._simulate, progress=progress), self.pheromones.noise > 0
        outcome, exact = needed_runs(run, self.policy, self.n_agents, self.setup.runs, slots, noisy)
        counted = slice(1 if exact else None)
        efficiency, deliveries = outcome.efficiency[counted], outcome.deliveries[counted]
        return Measurement(
            self.name,
            self.n_agents,
            slots,
            checked_n_slots(n_slots, world.max_degree),
            self.pheromones,
            efficiency,
            deliveries.mean(axis=0),
            exact,
            needs_more_runs(deliveries.sum(axis=1), self.n_agents),
        )

    def _slot_settings(self) -> tuple[SlotOrder, int | None]:
        return slot_settings(self.policy, self.setup.slots, self.setup.n_slots)

    def _simulate(self, policy: AnyPolicy, runs: int, **more: Any) -> se.Runs:
        setup, (slots, n_slots) = self.setup, self._slot_settings()
        return se.simulate(
            setup.world,
            policy,
            self.n_agents,
            setup.steps,
            runs,
            setup.seed,
            pheromones=self.pheromones,
            slots=slots,
            n_slots=n_slots,
            **more,
        )
