"""The runs of one method in one task at one swarm size: what they add up to, and their CSV rows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stigmergy_baselines.evaluation import statistics
from stigmergy_baselines.evaluation.scoring import METRICS, seed_for
from stigmergy_baselines.experiments.benchmark.protocol import (
    PAPER_DEPOSIT,
    PUBLISHED_SEED,
    Condition,
    Protocol,
)
from stigmergy_baselines.experiments.benchmark.tuning import Tuning, settings_of
from stigmergy_baselines.jobs import Arrays
from stigmergy_env import World
from stigmergy_env.model.kernels import Floats

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Scores:
    """One entry of the tables.

    Attributes:
        settings: A scripted policy's ε and margin.
        by_seed: For each training seed and world, each metric as `measure` gives it.
        deliveries: (steps,) those per ant in each step, as a mean over all runs, if they were kept.
        with_intervals: False in a quick trial, which has too few runs for one that keeps its word.
    """

    policy: str
    deposit: str
    condition: Condition
    settings: dict[str, float]
    by_seed: Sequence[Mapping[World, Arrays]]
    deliveries: Floats | None = None
    with_intervals: bool = True
    hand_designed: bool = False
    published: bool = False

    @property
    def name(self) -> str:
        """In the CSV files. A user may run a policy that has a published row too."""
        return self.policy + " (published)" * self.published

    @property
    def label(self) -> str:
        """In tables and pictures."""
        return (
            self.policy + ", hand-designed" * self.hand_designed + " (published)" * self.published
        )

    @property
    def worlds(self) -> list[World]:
        return list(self.by_seed[0])

    def array(self, metric: str) -> Floats:
        """(seeds, worlds, runs). A mean field that was run once stands for all its runs."""
        runs = (each[metric] for by_world in self.by_seed for each in by_world.values())
        return np.reshape(np.broadcast_arrays(*runs), (len(self.by_seed), len(self.worlds), -1))

    @cached_property
    def iqm(self) -> statistics.Estimate:
        return self._estimate(statistics.interquartile_mean, self.array("efficiency"))

    def improvement_on(self, other: "Scores") -> statistics.Estimate:
        efficiencies = self.array("efficiency"), other.array("efficiency")
        return self._estimate(statistics.probability_of_improvement, *efficiencies)

    def mean_on(self, world: World) -> float:
        return float(np.mean([by_world[world]["efficiency"].mean() for by_world in self.by_seed]))

    @cached_property
    def summary(self) -> dict[str, float]:
        """NaN where ants are not tracked, and infinite where the median run has no delivery."""
        first, never = self.array("first_delivery"), self.array("never_delivered")
        round_trips = np.array([[2 * world.distance] for world in self.worlds])
        tracked = not np.isnan(never).any()
        trip_length = statistics.censored_median(self.array("trip_length")) if tracked else np.nan
        return {
            "iqm": self.iqm.value,
            "iqm_low": self.iqm.low,
            "iqm_high": self.iqm.high,
            "mean": float(self.array("efficiency").mean()),
            "no_delivery": float(np.isnan(first).mean()),
            "first_delivery_ratio": statistics.censored_median(first / round_trips),
            "trip_length": trip_length,
            "never_delivered": float(never.mean()),
        }

    def _estimate(self, statistic: Callable[..., Floats], *samples: Floats) -> statistics.Estimate:
        if self.with_intervals:
            return statistics.estimate(statistic, *samples)
        value = statistic(*map(statistics.pooled, samples))
        return statistics.Estimate(float(value), np.nan, np.nan)


def names_deposits(scores: Iterable[Scores], protocol: Protocol) -> bool:
    """Whether files and tables say which deposit a row ran under. Suite 1 implies the paper's."""
    return protocol.has_tasks or any(each.deposit != PAPER_DEPOSIT for each in scores)


def run_rows(scores: Sequence[Scores], protocol: Protocol) -> list[Row]:
    rows = []
    for each in scores:
        seed, size = PUBLISHED_SEED if each.published else protocol.seed, each.condition.size
        for training_seed, by_world in enumerate(each.by_seed):
            for world, runs in by_world.items():
                start = _key(each, each.settings) | {"world": world.name}
                start["seed"] = seed_for(seed, world, size)
                end = {"training_seed": training_seed, "published": int(each.published)}
                rows += [
                    start | {"run": run} | {name: runs[name][run].item() for name in METRICS} | end
                    for run in range(len(runs["efficiency"]))
                ]
    return _in_use(rows, scores, protocol)


def summary_rows(scores: Sequence[Scores], protocol: Protocol) -> list[Row]:
    rows = [
        _key(each, each.settings)
        | each.summary
        | {"training_seeds": len(each.by_seed), "published": int(each.published)}
        for each in scores
    ]
    return _in_use(rows, scores, protocol)


def tuning_rows(
    tunings: Sequence[Tuning], scores: Sequence[Scores], protocol: Protocol
) -> list[Row]:
    entries = {(each.name, each.condition): each for each in scores}
    rows = [
        _key(entries[tuning.name, tuning.condition], settings_of(policy))
        | score._asdict()
        | {"chosen": int(policy is tuning.best)}
        for tuning in tunings
        for policy, score in tuning.tried.items()
    ]
    return _in_use(rows, scores, protocol)


def _key(scores: Scores, settings: Mapping[str, float]) -> Row:
    """The first columns of every file."""
    return {
        "policy": scores.name,
        "deposit": scores.deposit,
        "task": scores.condition.task,
        "n_agents": scores.condition.size,
        "epsilon": settings.get("epsilon"),
        "margin": settings.get("margin"),
    }


def _in_use(rows: list[Row], scores: Sequence[Scores], protocol: Protocol) -> list[Row]:
    """The rows without the columns that say nothing here, as readers of older files expect them."""
    has_seeds = any(len(each.by_seed) > 1 for each in scores)
    used = {
        "deposit": names_deposits(scores, protocol),
        "task": protocol.has_tasks,
        "margin": protocol.has_tasks or any("margin" in each.settings for each in scores),
        "training_seed": has_seeds,
        "training_seeds": has_seeds,
        "published": any(each.published for each in scores),
    }
    return [{name: value for name, value in row.items() if used.get(name, True)} for row in rows]
