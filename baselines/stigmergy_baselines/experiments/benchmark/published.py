"""The published runs, which ship in the wheel so that nobody has to make them again.

Each suite has one .npz file. Its "index" is JSON, with the format's version and an object for each
entry of the tables. Each metric is one array that holds all runs, in the order of the index, the
seeds and the worlds. baselines/results/publish.py writes the files.
"""

import io
import json
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stigmergy_baselines.evaluation.scoring import METRICS, checked_size
from stigmergy_baselines.evaluation.splits import suite_worlds
from stigmergy_baselines.experiments.benchmark.protocol import Condition, Protocol
from stigmergy_baselines.experiments.benchmark.scores import Scores
from stigmergy_baselines.output.text import size_label

FORMAT = 1
_STEPS_IN_A_BIN = 10  # of the deliveries over time, which are drawn smoothed over many more


def published_beside(protocol: Protocol) -> list[Scores]:
    """The published rows that can be compared with runs under this protocol."""
    if protocol.quick:
        warnings.warn(
            "the published rows are left out, since a quick trial has shorter runs on other "
            "worlds: run the full suite to compare with them",
            stacklevel=3,
        )
        return []
    everything = read_scores(file_of(protocol.suite))
    sizes = sorted({each.condition.size for each in everything})
    if missing := [size for size in protocol.sizes if size not in sizes]:
        warnings.warn(
            f"the published rows are left out for {' and '.join(map(size_label, missing))}, since "
            f"they have only these sizes: {', '.join(map(size_label, sizes))}",
            stacklevel=3,
        )
    conditions = protocol.conditions
    return [replace(each, published=True) for each in everything if each.condition in conditions]


def file_of(suite: int) -> Path:
    return Path(__file__).with_name(f"published-{suite}.npz")


def read_scores(path: Path) -> list[Scores]:
    with np.load(path, allow_pickle=False) as file:
        arrays = dict(file)
    index = json.loads(arrays["index"].tobytes())
    if index["format"] != FORMAT:
        raise ValueError(
            f"{path} has format {index['format']!r} and this release reads {FORMAT}: install "
            "stigmergy-env again"
        )
    ends = np.cumsum([n for entry in index["entries"] for seed in entry["runs"] for n in seed])
    by_metric = (np.split(arrays[metric], ends[:-1]) for metric in METRICS)
    runs = (dict(zip(METRICS, each, strict=True)) for each in zip(*by_metric, strict=True))
    curves = iter(np.repeat(arrays["deliveries"].astype(np.float64), _STEPS_IN_A_BIN, axis=-1))
    return [_scores_of(entry, index["suite"], runs, curves) for entry in index["entries"]]


def _scores_of(
    entry: dict[str, Any], suite: int, runs: Iterator[Any], curves: Iterator[Any]
) -> Scores:
    worlds = suite_worlds(suite, entry["task"])
    return Scores(
        entry["policy"],
        entry["deposit"],
        Condition(entry["task"], checked_size(float(entry["n_agents"]))),
        entry["settings"],
        [{world: next(runs) for world in worlds} for _ in entry["runs"]],
        next(curves) if entry["has_deliveries"] else None,
        hand_designed=entry["hand_designed"],
    )


def as_file(scores: Sequence[Scores], suite: int) -> bytes:
    """What `read_scores` reads. The runs keep every bit, and the deliveries three digits."""
    entries = [
        {
            "policy": each.policy,
            "deposit": each.deposit,
            "task": each.condition.task,
            "n_agents": str(each.condition.size),
            "settings": each.settings,
            "hand_designed": each.hand_designed,
            "has_deliveries": each.deliveries is not None,
            "runs": [[len(r["efficiency"]) for r in seed.values()] for seed in each.by_seed],
        }
        for each in scores
    ]
    index = json.dumps({"format": FORMAT, "suite": suite, "entries": entries})
    runs = [runs for each in scores for seed in each.by_seed for runs in seed.values()]
    curves = [each.deliveries for each in scores if each.deliveries is not None]
    arrays: dict[str, Any] = {
        "index": np.frombuffer(index.encode(), np.uint8),
        "deliveries": np.array([c.reshape(-1, _STEPS_IN_A_BIN).mean(axis=1) for c in curves], "f2"),
        **{metric: np.concatenate([each[metric] for each in runs]) for metric in METRICS},
    }
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return file.getvalue()
