"""The rows of the CSV files, in a fixed order."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from stigmergy_baselines.experiments.benchmark.grids import settings_of
from stigmergy_baselines.experiments.benchmark.measuring import METRICS
from stigmergy_baselines.experiments.benchmark.protocol import Heat, Protocol
from stigmergy_baselines.experiments.benchmark.scores import Scores, names_deposits
from stigmergy_baselines.experiments.benchmark.tuning import Tuning

_Row = dict[str, Any]


def run_rows(scores: Sequence[Scores], protocol: Protocol) -> list[_Row]:
    key = _key_maker(scores, protocol)
    return [
        key(each.policy, each.deposit, each.heat, each.settings)
        | {"world": world.name, "seed": seed, "run": run}
        | {metric: runs[metric][run].item() for metric in METRICS}
        for each in scores
        for world, runs in each.by_world.items()
        for seed in [protocol.seed_of(world, each.heat.size)]
        for run in range(len(runs["efficiency"]))
    ]


def summary_rows(scores: Sequence[Scores], protocol: Protocol) -> list[_Row]:
    key = _key_maker(scores, protocol)
    return [
        key(each.policy, each.deposit, each.heat, each.settings) | each.summary for each in scores
    ]


def tuning_rows(
    tunings: Sequence[Tuning], scores: Sequence[Scores], protocol: Protocol
) -> list[_Row]:
    key = _key_maker(scores, protocol)
    return [
        key(tuning.entrant.name, tuning.entrant.deposit, tuning.heat, settings_of(policy))
        | merit._asdict()
        | {"chosen": int(policy is tuning.best)}
        for tuning in tunings
        for policy, merit in tuning.tried.items()
    ]


def _key_maker(
    scores: Sequence[Scores], protocol: Protocol
) -> Callable[[str, str, Heat, Mapping[str, float]], _Row]:
    """Makes the first columns of every file. Suite 1 has the later additions only where needed."""
    wanted = {
        "deposit": names_deposits(scores, protocol),
        "task": protocol.has_tasks,
        "margin": protocol.has_tasks or any("margin" in each.settings for each in scores),
    }

    def key(policy: str, deposit: str, heat: Heat, settings: Mapping[str, float]) -> _Row:
        row: _Row = {"policy": policy, "deposit": deposit, "task": heat.task, "n_agents": heat.size}
        row |= {name: settings.get(name) for name in ("epsilon", "margin")}
        return {name: value for name, value in row.items() if wanted.get(name, True)}

    return key
