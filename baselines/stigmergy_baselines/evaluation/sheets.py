"""The CSV files. Their rows are in a fixed order, and their numbers keep every digit."""

import csv
import io
import math
from collections.abc import Sequence
from typing import Any

from stigmergy_baselines.evaluation.measuring import METRICS
from stigmergy_baselines.evaluation.protocol import Protocol
from stigmergy_baselines.evaluation.scores import Scores
from stigmergy_baselines.evaluation.tuning import Tuning
from stigmergy_env.model.policy import is_compiled

Row = dict[str, Any]

_STARTS_A_FORMULA = tuple("=+-@")


def run_rows(scores: Sequence[Scores], protocol: Protocol) -> list[Row]:
    return [
        _key(each)
        | {"world": world.name, "seed": protocol.seed_of(world, each.size), "run": run}
        | {metric: runs[metric][run].item() for metric in METRICS}
        for each in scores
        for world, runs in each.by_world.items()
        for run in range(len(runs["efficiency"]))
    ]


def summary_rows(scores: Sequence[Scores]) -> list[Row]:
    return [_key(each) | each.summary for each in scores]


def tuning_rows(tunings: Sequence[Tuning]) -> list[Row]:
    return [
        {"policy": tuning.entrant.name, "n_agents": tuning.size, "epsilon": policy.epsilon}
        | {"iqm": iqm, "mean": mean, "chosen": int(policy is tuning.best())}
        for tuning in tunings
        for policy, iqm, mean in tuning.trials()
        if is_compiled(policy)
    ]


def as_csv(rows: Sequence[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows(map(_cell, row.values()) for row in rows)
    return text.getvalue().encode(errors="replace")


def _key(scores: Scores) -> Row:
    return {"policy": scores.policy, "n_agents": scores.size, "epsilon": scores.epsilon}


def _cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(_STARTS_A_FORMULA):
        return f"'{value}"  # so that a spreadsheet takes it as text
    return None if isinstance(value, float) and math.isnan(value) else value
