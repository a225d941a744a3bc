"""The published figures are those of the shipped policy and of the published runs."""

import csv
import json
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import trim_mean

from stigmergy_baselines import Eraser, load_policy, pretrained, suite_worlds
from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.evaluation.statistics import estimate, interquartile_mean
from stigmergy_baselines.experiments.benchmark.methods import methods_of
from stigmergy_baselines.experiments.benchmark.protocol import choose_protocol
from stigmergy_env import simulate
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
    for row in csv.DictReader((RESULTS / "suite-2" / "runs.csv").read_text().splitlines()):
        scores[row["policy"], row["task"], row["n_agents"]].append(float(row["efficiency"]))
    policies = ["epsilon-greedy (tuned)", "eraser (tuned)", "pretrained", "evolved:saturated"]
    policies += ["epsilon-greedy@top-up (tuned)", "eraser@top-up (tuned)", "evolved"]
    expected = [
        f"{trim_mean(scores[policy, task, '200'], 0.25):.2f}"
        for policy in policies
        for task in ("static", "blocked", "shortcut", "moved", "piles", "noisy", "storm")
    ]
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert re.findall(r"\| (0\.\d{2})(?= \|)", readme) == expected


@pytest.mark.parametrize("folder", ["benchmark", "seeds", "suite-2"])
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


def test_suite_2_was_run_on_todays_worlds_grids_and_weights():
    settings = json.loads((RESULTS / "suite-2" / "settings.json").read_text())["settings"]
    policies = {method.name: method.settings() for method in methods_of(None, 2)}
    today = choose_protocol(False, None, 0, 2).settings() | {"policies": policies}
    assert settings == json.loads(json.dumps(today))


def test_published_runs_of_suite_2_can_be_simulated_again():
    wanted = {"policy": "eraser@top-up (tuned)", "n_agents": 20, "run": 0}
    runs = rows_in(RESULTS / "suite-2" / "runs.csv")
    rows = {row["task"]: row for row in runs if wanted.items() <= row.items()}
    assert len(rows) == 7
    for task, row in rows.items():
        policy = Eraser(row["epsilon"], row["margin"], deposit="top-up")
        noise = {"noisy": 0.1, "storm": 0.2}.get(task, 0)
        again = simulate(
            suite_worlds(2, task)[-1], policy, 20, 3000, 1, int(row["seed"]), noise=noise
        )
        assert again.efficiency[0] == pytest.approx(row["efficiency"])


@pytest.mark.parametrize(
    ("folder", "heading"), [("suite-2", "Suite 2"), ("plain-ppo", "Plain PPO")]
)
def test_the_manual_gives_the_interquartile_means_of_the_runs(folder, heading):
    scores = defaultdict(list)
    for row in rows_in(RESULTS / folder / "runs.csv"):
        if row["n_agents"] == 200:
            scores[row["policy"], row["task"]].append(row["efficiency"])
    assert figures_under(f"### {heading}") == [f"{trim_mean(s, 0.25):.3f}" for s in scores.values()]


def figures_under(heading):
    """Those in the table of one section of the benchmark's page."""
    page = (ROOT / "docs" / "benchmark.md").read_text(encoding="utf-8")
    section = page.partition(heading)[2].partition("\n#")[0]
    return re.findall(r"\| \**(0\.\d{3})\**(?= \|)", section)
