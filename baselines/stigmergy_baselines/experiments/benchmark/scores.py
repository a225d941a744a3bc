"""The runs of one policy at one swarm size, and what they add up to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stigmergy_baselines.evaluation import statistics
from stigmergy_baselines.jobs import Arrays
from stigmergy_env import World
from stigmergy_env.toolkit import Floats


@dataclass(frozen=True, eq=False)
class Scores:
    policy: str
    size: float
    epsilon: float | None  # a scripted policy's
    by_world: dict[World, Arrays]

    def matrix(self, metric: str) -> Floats:
        """(worlds, runs). A mean field that was run once stands for all the runs of its world."""
        return np.array(np.broadcast_arrays(*(runs[metric] for runs in self.by_world.values())))

    @cached_property
    def iqm(self) -> statistics.Estimate:
        return statistics.estimate(statistics.interquartile_mean, self.matrix("efficiency"))

    def improvement_on(self, other: "Scores") -> statistics.Estimate:
        efficiencies = self.matrix("efficiency"), other.matrix("efficiency")
        return statistics.estimate(statistics.probability_of_improvement, *efficiencies)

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
