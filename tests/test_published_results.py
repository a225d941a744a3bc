"""The published figures are those of the shipped policy and of the published runs."""

import csv
import json
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import trim_mean

from stigmergy_baselines import load_policy, pretrained
from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.evaluation.statistics import estimate, interquartile_mean
from stored_folders import rows_in

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "baselines" / "results"


def test_the_shipped_policy_is_the_seed_that_validates_best():
    seeds = [load_policy(folder) for folder in (RESULTS / "training").glob("seed-*")]
    best = max(seeds, key=lambda policy: policy.training["validation"]["score"])
    assert len(seeds) == 5
    assert identity(best) == identity(pretrained())


def test_the_benchmark_scored_the_shipped_policy():
    settings = json.loads((RESULTS / "benchmark" / "settings.json").read_text())["settings"]
    assert identity(pretrained()) in json.dumps(settings["policies"]["pretrained"])


def test_the_readme_gives_the_interquartile_means_of_the_runs():
    scores = defaultdict(list)
    for row in csv.DictReader((RESULTS / "benchmark" / "runs.csv").read_text().splitlines()):
        scores[row["policy"], row["n_agents"]].append(float(row["efficiency"]))
    policies = ("pretrained", "contrast (tuned)", "epsilon-greedy (tuned)", "epsilon-greedy:0.5")
    expected = [
        f"{trim_mean(scores[policy, size], 0.25):.3f}"
        for policy in policies
        for size in ("20", "200", "2000", "inf")
    ]
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert re.findall(r"\| (0\.\d{3})(?= \|)", readme) == expected


@pytest.mark.parametrize("folder", ["benchmark", "seeds"])
def test_the_published_intervals_follow_from_the_runs(folder):
    summary = rows_in(RESULTS / folder / "summary.csv")
    rows = [row for row in summary if row["n_agents"] == 200][:3]
    runs = rows_in(RESULTS / folder / "runs.csv")
    assert rows
    for row in rows:
        key = {name: row[name] for name in ("policy", "task", "n_agents") if name in row}
        scores = [run["efficiency"] for run in runs if key.items() <= run.items()]
        found = estimate(interquartile_mean, np.reshape(scores, (-1, 8)))
        assert (row["iqm"], row["iqm_low"], row["iqm_high"]) == pytest.approx(found)
