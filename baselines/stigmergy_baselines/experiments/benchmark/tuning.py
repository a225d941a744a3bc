"""Choosing a scripted rule's settings for each task and size, on the validation worlds alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from stigmergy_baselines.evaluation.scoring import Trial, measure
from stigmergy_baselines.evaluation.statistics import interquartile_mean
from stigmergy_baselines.experiments.benchmark.protocol import Condition, Protocol
from stigmergy_baselines.jobs import Arrays, Job, ResultsFolder
from stigmergy_baselines.policies.by_name import is_bare_rule
from stigmergy_env.model.gradient import ErasingPolicy, GradientPolicy

_Values = Mapping[str, tuple[float, ...]]  # by setting, in rising order

_COST_WITH_A_CLIMB = 1.7  # about, over that of the first candidates
_TENTHS = tuple(tenths / 10 for tenths in range(1, 10))
# These span all the values that the rules take, so no best setting can lie beyond an edge.
# A mean field explores at any ε above 0, and often does best with next to none.
_FINE: _Values = {
    "epsilon": (0, 1e-6, 0.001, 0.003, 0.01, 0.03, 0.05, *_TENTHS, 1),
    "margin": (-1, -0.4, -0.2, -0.08, -0.03, 0, 0.01, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1),
}
_COARSE: dict[str, _Values] = {
    "epsilon-greedy": {"epsilon": (0.001, 0.01, 0.05, 0.2, 0.5, 0.8)},
    "contrast": {"epsilon": (0.001, 0.01, 0.05, 0.2, 0.5, 0.8)},
    "eraser": {"epsilon": (0.003, 0.05, 0.3), "margin": (0, 0.2)},
}
_COARSE_IN_SUITE_1: dict[str, _Values] = {
    "epsilon-greedy": {"epsilon": (0.01, *_TENTHS)},
    "contrast": {"epsilon": (0, 0.001, 0.01, 0.03, 0.05, *_TENTHS)},
}


@dataclass(frozen=True)
class SearchSpace:
    """The search tries the coarse values in every combination, and then climbs from the best.

    Attributes:
        rule: The policy whose settings are changed. It keeps its deposit.
        coarse: The values to start from.
        fine: The values along which it climbs, the coarse ones among them. Empty for no climb.
    """

    rule: GradientPolicy
    coarse: _Values
    fine: _Values

    def starts(self) -> list[GradientPolicy]:
        points = product(*self.coarse.values())
        return [_changed(self.rule, dict(zip(self.coarse, point, strict=True))) for point in points]

    def next_to(self, policy: GradientPolicy) -> list[GradientPolicy]:
        """One step down and one up in each setting."""
        found = []
        for name, values in self.fine.items():
            place = values.index(getattr(policy, name))
            beside = (values[i] for i in (place - 1, place + 1) if 0 <= i < len(values))
            found += [_changed(policy, {name: value}) for value in beside]
        return found


def search_space_for(spec: str, rule: GradientPolicy, suite: int) -> SearchSpace | None:
    """A rule is tuned if it is named without settings, as in "eraser" or "eraser@top-up"."""
    if suite == 1 and spec in _COARSE_IN_SUITE_1:
        return SearchSpace(rule, _COARSE_IN_SUITE_1[spec], {})
    if is_bare_rule(spec):
        coarse = _COARSE[spec.partition("@")[0]]
        return SearchSpace(rule, coarse, {key: _FINE[key] for key in coarse})
    return None


def settings_of(policy: GradientPolicy) -> dict[str, float]:
    margin = {"margin": policy.margin} if isinstance(policy, ErasingPolicy) else {}
    return {"epsilon": policy.epsilon} | margin


def spelled_settings(policy: GradientPolicy) -> str:
    """As they follow the colon in --policy."""
    return ",".join(map(str, settings_of(policy).values()))


class ValidationScore(NamedTuple):
    """Candidates rank by the interquartile mean, and by the mean among equals."""

    iqm: float
    mean: float


class Tuning:
    """The search for one rule in one condition. It ends when all next to the best are tried."""

    def __init__(
        self, name: str, space: SearchSpace, condition: Condition, protocol: Protocol
    ) -> None:
        self.name, self.condition, self._protocol = name, condition, protocol
        self.tried: dict[GradientPolicy, ValidationScore] = {}
        self._space, self._next = space, space.starts()
        self.jobs = self._jobs_for_next()
        self.expected_cost = sum(job.cost for job in self.jobs)
        self.expected_cost *= _COST_WITH_A_CLIMB if space.fine else 1

    @property
    def best(self) -> GradientPolicy:
        return max(self.tried, key=self.tried.__getitem__)

    def advance(self, results: Mapping[str, Arrays]) -> None:
        """Take in the results of `jobs`, and replace those with the next, if there are any."""
        runs = np.stack([results[job.name]["efficiency"] for job in self.jobs], axis=1)
        iqms, means = interquartile_mean(runs).tolist(), runs.mean(axis=(1, 2)).tolist()
        self.tried.update(zip(self._next, map(ValidationScore, iqms, means), strict=True))
        self._next = [each for each in self._space.next_to(self.best) if each not in self.tried]
        self.jobs = self._jobs_for_next() if self._next else []

    def _jobs_for_next(self) -> list[Job]:
        # The folder's settings list the first candidates, and a job's name any later ones.
        listed = f" at {' '.join(map(spelled_settings, self._next))}" if self.tried else ""
        return [
            Job(
                f"tune {self.name}{listed} {self._protocol.place(trial.world, self.condition)}",
                _try_candidates,
                (self._next, trial),
                cost=sum(map(trial.cost, self._next)),
            )
            for trial in self._protocol.validations(self.condition)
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


def _try_candidates(candidates: Sequence[GradientPolicy], trial: Trial) -> Arrays:
    """The efficiency as (candidates, runs)."""
    return {"efficiency": np.array([measure(policy, trial)["efficiency"] for policy in candidates])}


def _changed(policy: GradientPolicy, settings: Mapping[str, Any]) -> GradientPolicy:
    return replace(policy, **settings)
