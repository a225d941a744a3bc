"""Choosing a scripted policy's ε for each swarm size, on the validation worlds alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stigmergy_baselines.evaluation.statistics import interquartile_mean
from stigmergy_baselines.experiments.benchmark.entrants import Entrant
from stigmergy_baselines.jobs import Arrays
from stigmergy_baselines.policies.by_name import AnyPolicy


@dataclass(frozen=True, eq=False)
class Tuning:
    entrant: Entrant
    size: float
    by_world: Sequence[Arrays]

    def trials(self) -> list[tuple[AnyPolicy, float, float]]:
        """Each candidate with its interquartile mean and its mean."""
        scores = np.stack([runs["efficiency"] for runs in self.by_world], axis=1)
        iqms, means = interquartile_mean(scores).tolist(), scores.mean(axis=(1, 2)).tolist()
        return list(zip(self.entrant.candidates, iqms, means, strict=True))

    def best(self) -> AnyPolicy:
        """By the interquartile mean, and by the mean among equals."""
        return max(self.trials(), key=lambda trial: trial[1:])[0]
