"""The published figures are those of the shipped policy and of the published runs."""

import json
import re
from collections import defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import trim_mean

from stigmergy_baselines import ants_needed, evaluate, load_policy, pretrained, suite_worlds
from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.evaluation.splits import TASKS
from stigmergy_baselines.evaluation.statistics import estimate, interquartile_mean
from stigmergy_baselines.experiments.benchmark import published
from stigmergy_baselines.experiments.benchmark.methods import methods_of
from stigmergy_baselines.experiments.benchmark.protocol import choose_protocol
from stigmergy_baselines.experiments.benchmark.scores import run_rows
from stigmergy_baselines.output.text import as_csv
from stigmergy_env import simulate
from stored_folders import published_efficiencies, rows_in

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "baselines" / "results"
README_NAMES = {
    ("the paper's", "ε-greedy"): "epsilon-greedy (tuned)",
    ("the paper's", "`Eraser`"): "eraser (tuned)",
    ("the paper's", "`pretrained()`"): "pretrained",
    ("the paper's", '`evolved("saturated")`'): "evolved:saturated",
    ("the paper's", '`learned("saturated")`'): "learned:saturated",
    ("top-up", "ε-greedy"): "epsilon-greedy@top-up (tuned)",
    ("top-up", "`Eraser`"): "eraser@top-up (tuned)",
    ("top-up", "`evolved()`"): "evolved",
    ("top-up", "`learned()`"): "learned",
    ("top-up", '`learned("ppo")`'): "learned:ppo",
}


@cache
def runs_in(folder):
    return rows_in(RESULTS / folder / "runs.csv")


@cache
def iqms_of_200_ants(folder):
    scores = defaultdict(list)
    for row in runs_in(folder):
        if row["n_agents"] == 200:
            scores[row["policy"], row["task"]].append(row["efficiency"])
    return {key: trim_mean(runs, 0.25) for key, runs in scores.items()}


def table_under(page, heading):
    """The rows of the first table after a heading, as dicts."""
    section = (ROOT / page).read_text(encoding="utf-8").partition(f"{heading}\n")[2]
    lines = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0].splitlines()
    header, _, *rows = ([cell.strip() for cell in line[1:-1].split("|")] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_shipped_policy_is_the_seed_that_validates_best():
    seeds = [load_policy(folder) for folder in (RESULTS / "training").glob("seed-*")]
    best = max(seeds, key=lambda policy: policy.training["validation"]["score"])
    assert len(seeds) == 5
    assert identity(best) == identity(pretrained())


def test_the_learned_policies_are_those_of_their_published_trainings():
    scores = defaultdict(float)
    for row in rows_in(RESULTS / "learned" / "validation.csv"):
        scores[row["policy"]] += row["efficiency"]
    trainings = {
        "learned": RESULTS / "learned" / max(scores, key=scores.get),
        "learned:saturated": RESULTS / "learned" / "saturated",
        "learned:ppo": RESULTS / "mappo" / "seed-0" / "best.npz",
    }
    for name, path in trainings.items():
        assert identity(load_policy(name)) == identity(load_policy(path)), name


def test_the_benchmark_scored_the_shipped_policy():
    settings = json.loads((RESULTS / "benchmark" / "settings.json").read_text())["settings"]
    assert identity(pretrained()) in json.dumps(settings["policies"]["pretrained"])


def test_the_readme_gives_the_interquartile_means_of_the_runs():
    deposit = None
    for row in table_under("README.md", "## Results"):
        deposit = row.pop("deposit") or deposit
        policy = README_NAMES[deposit, row.pop("policy").partition(",")[0]]
        assert row == {task: f"{iqms_of_200_ants('suite-2')[policy, task]:.2f}" for task in row}


@pytest.mark.parametrize("folder", ["benchmark", "seeds", "suite-2"])
def test_the_published_intervals_follow_from_the_runs(folder):
    summary = rows_in(RESULTS / folder / "summary.csv")
    rows = [row for row in summary if row["n_agents"] == 200][:3]
    runs = runs_in(folder)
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


@pytest.mark.parametrize(("suite", "folder"), [(1, "benchmark"), (2, "suite-2")])
def test_the_wheel_holds_the_published_runs(suite, folder):
    scores = published.read_scores(published.file_of(suite))
    protocol = choose_protocol(False, None, 0, suite)
    assert as_csv(run_rows(scores, protocol)) == (RESULTS / folder / "runs.csv").read_bytes()


def policy_of(entry):
    """For a row of several seeds, the one that ships, which comes first."""
    name = entry.policy.removesuffix(" (tuned)")
    policy = load_policy(name)
    return policy if name == entry.policy else replace(policy, **entry.settings)


@pytest.mark.parametrize("suite", [1, 2])
def test_a_run_of_every_published_policy_and_task_can_be_simulated_again(suite):
    protocol = choose_protocol(False, 20, 0, suite)
    entries = [e for e in published.read_scores(published.file_of(suite)) if e.condition.size == 20]
    assert entries
    for entry in entries:
        task = entry.condition.task
        world = suite_worlds(suite, task)[0]
        noise = {"noisy": 0.1, "noisy-moved": 0.1, "storm": 0.2}.get(task, 0)
        seed = protocol.seed_of(world, 20)
        again = simulate(world, policy_of(entry), 20, protocol.steps, 1, seed, noise=noise)
        stored = entry.array("efficiency")[0, 0, 0]
        assert again.efficiency[0] == pytest.approx(stored), (entry.policy, task)


def test_on_the_test_worlds_evaluate_gives_the_published_numbers():
    runs = published_efficiencies(policy="evolved", task="noisy-moved", n_agents=20)
    found = evaluate("evolved", "noisy-moved", "test", n_agents=20)
    np.testing.assert_allclose(found, np.reshape(runs, (10, 8))[:, :2])


def ants_as_printed(row):
    if not row["ants"]:
        return "–"
    rounded = float(f"{row['ants']:.{1 if row['rough'] else 2}g}")
    digits, _, power = f"{rounded:.1e}".replace(".0", "").partition("e+")
    power = str(int(power)).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return "≈" * int(row["rough"]) + (f"{rounded:,.0f}" if rounded < 1e5 else f"{digits}·10{power}")


def test_the_manual_gives_the_ants_that_the_search_found():
    table = table_under("docs/benchmark.md", "### How many ants")
    printed = {(row["policy"].split("`")[1], task): row[task] for row in table for task in TASKS}
    found = rows_in(RESULTS / "ants-needed" / "ants.csv")
    assert printed == {(row["policy"], row["task"]): ants_as_printed(row) for row in found}
    (row,) = (row for row in found if (row["policy"], row["task"]) == ("learned", "moved"))
    assert ants_needed(suite_worlds(2, "moved")[0], row["run_as"], 0.8, 3000) == row["ants"]


@pytest.mark.parametrize(
    ("folder", "page", "heading"),
    [
        ("suite-2", "docs/benchmark.md", "### Suite 2"),
        ("plain-ppo", "baselines/results/plain-ppo/README.md", "## Results"),
    ],
)
def test_the_manual_gives_the_interquartile_means_of_the_runs(folder, page, heading):
    rows = table_under(page, heading)
    found = [cell.strip("*") for row in rows for task, cell in row.items() if task in TASKS]
    iqms = iqms_of_200_ants(folder)
    assert sorted(found) == sorted(f"{iqm:.3f}" for iqm in iqms.values())
    for row in (row for row in rows if "policy" in row):
        policy = row["policy"].split("`")[1] + " (tuned)" * ("tuned" in row["policy"])
        assert [row[task].strip("*") for task in TASKS] == [f"{iqms[policy, t]:.3f}" for t in TASKS]
