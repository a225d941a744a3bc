"""The rows of the CSV files, in a fixed order."""

from collections.abc import Sequence
from typing import Any

from stigmergy_baselines.experiments.benchmark.measuring import METRICS
from stigmergy_baselines.experiments.benchmark.protocol import Protocol
from stigmergy_baselines.experiments.benchmark.scores import Scores
from stigmergy_baselines.experiments.benchmark.tuning import Tuning
from stigmergy_env.toolkit import is_compiled


def run_rows(scores: Sequence[Scores], protocol: Protocol) -> list[dict[str, Any]]:
    return [
        _key(each)
        | {"world": world.name, "seed": protocol.seed_of(world, each.size), "run": run}
        | {metric: runs[metric][run].item() for metric in METRICS}
        for each in scores
        for world, runs in each.by_world.items()
        for run in range(len(runs["efficiency"]))
    ]


def summary_rows(scores: Sequence[Scores]) -> list[dict[str, Any]]:
    return [_key(each) | each.summary for each in scores]


def tuning_rows(tunings: Sequence[Tuning]) -> list[dict[str, Any]]:
    return [
        {"policy": tuning.entrant.name, "n_agents": tuning.size, "epsilon": policy.epsilon}
        | {"iqm": iqm, "mean": mean, "chosen": int(policy is tuning.best())}
        for tuning in tunings
        for policy, iqm, mean in tuning.trials()
        if is_compiled(policy)
    ]


def _key(scores: Scores) -> dict[str, Any]:
    return {"policy": scores.policy, "n_agents": scores.size, "epsilon": scores.epsilon}
