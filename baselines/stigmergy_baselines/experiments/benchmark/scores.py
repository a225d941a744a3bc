"""The runs of one policy in one task at one swarm size, and what they add up to."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stigmergy_baselines.evaluation import statistics
from stigmergy_baselines.experiments.benchmark.protocol import PAPER_DEPOSIT, Heat, Protocol
from stigmergy_baselines.jobs import Arrays
from stigmergy_env import World
from stigmergy_env.model.kernels import Floats


@dataclass(frozen=True, eq=False)
class Scores:
    policy: str
    deposit: str
    heat: Heat
    settings: dict[str, float]  # a scripted policy's
    by_world: dict[World, Arrays]
    with_intervals: bool = True  # a quick trial has too few runs for one that keeps its word

    def matrix(self, metric: str) -> Floats:
        """(worlds, runs). A mean field that was run once stands for all the runs of its world."""
        return np.array(np.broadcast_arrays(*(runs[metric] for runs in self.by_world.values())))

    @cached_property
    def iqm(self) -> statistics.Estimate:
        return self._estimate(statistics.interquartile_mean, self.matrix("efficiency"))

    def improvement_on(self, other: "Scores") -> statistics.Estimate:
        efficiencies = self.matrix("efficiency"), other.matrix("efficiency")
        return self._estimate(statistics.probability_of_improvement, *efficiencies)

    def mean_on(self, world: World) -> float:
        return float(self.by_world[world]["efficiency"].mean())

    @cached_property
    def summary(self) -> dict[str, float]:
        """NaN where ants are not tracked, and infinite where the median run has no delivery."""
        first, never = self.matrix("first_delivery"), self.matrix("never_delivered")
        round_trips = np.array([[2 * world.distance] for world in self.by_world])
        tracked = not np.isnan(never).any()
        trip_length = statistics.censored_median(self.matrix("trip_length")) if tracked else np.nan
        return {
            "iqm": self.iqm.value,
            "iqm_low": self.iqm.low,
            "iqm_high": self.iqm.high,
            "mean": float(self.matrix("efficiency").mean()),
            "no_delivery": float(np.isnan(first).mean()),
            "first_delivery_ratio": statistics.censored_median(first / round_trips),
            "trip_length": trip_length,
            "never_delivered": float(never.mean()),
        }

    def _estimate(self, statistic: Callable[..., Floats], *samples: Floats) -> statistics.Estimate:
        if self.with_intervals:
            return statistics.estimate(statistic, *samples)
        return statistics.Estimate(float(statistic(*samples)), np.nan, np.nan)


def names_deposits(scores: Iterable[Scores], protocol: Protocol) -> bool:
    """Whether files and tables say which deposit a row ran under. Suite 1 implies the paper's."""
    return protocol.has_tasks or any(each.deposit != PAPER_DEPOSIT for each in scores)
