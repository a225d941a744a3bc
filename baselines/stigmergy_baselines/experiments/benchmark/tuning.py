"""Choosing a scripted rule's settings for each task and size, on the validation worlds alone."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stigmergy_baselines.evaluation.statistics import interquartile_mean
from stigmergy_baselines.experiments.benchmark.entrants import Entrant
from stigmergy_baselines.experiments.benchmark.grids import Grid, spelled_settings
from stigmergy_baselines.experiments.benchmark.measuring import try_candidates
from stigmergy_baselines.experiments.benchmark.protocol import Heat, Protocol
from stigmergy_baselines.jobs import Arrays, Job, ResultsFolder
from stigmergy_env.model.gradient import GradientPolicy

_COST_WITH_A_CLIMB = 1.7  # about, over that of the first candidates


class Merit(NamedTuple):
    """Candidates rank by the interquartile mean, and by the mean among equals."""

    iqm: float
    mean: float


class Tuning:
    """The search for one rule in one heat. It ends when all settings next to the best are tried."""

    def __init__(self, entrant: Entrant, grid: Grid, heat: Heat, protocol: Protocol) -> None:
        self.entrant, self.heat, self._protocol = entrant, heat, protocol
        self.tried: dict[GradientPolicy, Merit] = {}
        self._grid, self._next = grid, grid.starts()
        self.jobs = self._jobs_for_next()
        self.expected_cost = sum(job.cost for job in self.jobs)
        self.expected_cost *= _COST_WITH_A_CLIMB if self._grid.fine else 1

    @property
    def best(self) -> GradientPolicy:
        return max(self.tried, key=self.tried.__getitem__)

    def advance(self, results: Mapping[str, Arrays]) -> None:
        """Take in the results of `jobs`, and replace those with the next, if there are any."""
        scores = np.stack([results[job.name]["efficiency"] for job in self.jobs], axis=1)
        merits = map(Merit, interquartile_mean(scores).tolist(), scores.mean(axis=(1, 2)).tolist())
        self.tried.update(zip(self._next, merits, strict=True))
        self._next = [each for each in self._grid.next_to(self.best) if each not in self.tried]
        self.jobs = self._jobs_for_next() if self._next else []

    def _jobs_for_next(self) -> list[Job]:
        # The folder's settings list the first candidates, and a job's name any later ones.
        listed = f" at {' '.join(map(spelled_settings, self._next))}" if self.tried else ""
        return [
            Job(
                f"tune {self.entrant.name}{listed} {self._protocol.place(trial.world, self.heat)}",
                try_candidates,
                (self._next, trial),
                cost=sum(map(trial.cost, self._next)),
            )
            for trial in self._protocol.validations(self.heat)
        ]


def tune(
    folder: ResultsFolder, tunings: Sequence[Tuning], progress: Callable[[float], None]
) -> None:
    """Run all the searches side by side, round by round. `progress` gets the cost done so far."""
    done = 0.0
    while searching := [tuning for tuning in tunings if tuning.jobs]:
        jobs = [job for tuning in searching for job in tuning.jobs]
        cost = sum(job.cost for job in jobs)
        results = folder.run(jobs, lambda share: progress(done + share * cost))  # noqa: B023
        done += cost
        for tuning in searching:
            tuning.advance(results)
