"""Training seeds as one row, beside the published rows, in every table."""

import json
import math
import pickle
import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stigmergy_baselines as sb
from stigmergy_baselines.cli import main
from stigmergy_baselines.cli.benchmark import _methods
from stigmergy_baselines.evaluation.splits import TASKS
from stigmergy_baselines.experiments.benchmark.methods import methods_of
from stigmergy_baselines.experiments.benchmark.overview import escaped
from stigmergy_baselines.experiments.benchmark.protocol import choose_protocol
from stigmergy_baselines.experiments.benchmark.published import published_beside
from stored_folders import rows_in

pytestmark = pytest.mark.usefixtures("_one_worker_is_this_process")

PUBLISHED = Path(__file__).parents[2] / "baselines" / "results" / "suite-2"
NAME = r"[a_b] <i>50% & ε\x{$#~^|--"
SEEDS = [f"epsilon-greedy:{epsilon}@top-up" for epsilon in (0.05, 0.1, 0.3)]
SETTINGS = {"suite": 2, "tasks": "blocked", "n_agents": 20, "workers": 1}


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    out = tmp_path_factory.mktemp("seeds")
    return out, sb.benchmark(out, {NAME: SEEDS}, published=True, **SETTINGS)


def efficiencies(out, policy):
    return [row["efficiency"] for row in rows_in(out / "runs.csv") if row["policy"] == policy]


def test_each_seed_has_the_runs_that_it_has_alone(outcome):
    out, _ = outcome
    runs = [row for row in rows_in(out / "runs.csv") if row["policy"] == NAME]
    for seed, policy in enumerate(SEEDS):
        own = [row["efficiency"] for row in runs if row["training_seed"] == seed]
        alone = sb.evaluate(policy, "blocked", "test", n_agents=20, runs=2)
        np.testing.assert_array_equal(np.reshape(own, (10, 8))[:, :2], alone)


def test_the_row_pools_the_seeds_and_its_interval_spans_them(outcome):
    out, (row, *others) = outcome
    runs = efficiencies(out, NAME)
    assert (row["policy"], row["training_seeds"], row["published"]) == (NAME, 3, 0)
    assert all(other["published"] for other in others)
    assert row["iqm"] == pytest.approx(stats.trim_mean(runs, 0.25))
    by_seed = stats.trim_mean(np.reshape(runs, (3, -1)), 0.25, axis=1)
    assert row["iqm_low"] <= by_seed.min() < by_seed.max() <= row["iqm_high"]
    assert "With fewer than 5 seeds" in (out / "results.md").read_text(encoding="utf-8")


def test_the_published_rows_are_those_of_the_published_summary_and_were_not_run(outcome):
    out, summary = outcome
    wanted = {"task": "blocked", "n_agents": 20}
    expected = [row for row in rows_in(PUBLISHED / "summary.csv") if wanted.items() <= row.items()]
    written = rows_in(out / "summary.csv")
    assert [row["iqm"] for row in written] == [row["iqm"] for row in summary]
    for found, row in zip(written[1:], expected, strict=True):
        row["policy"] += " (published)"
        for end in ("iqm_low", "iqm_high"):  # SciPy's releases differ in Student's t
            row[end] = pytest.approx(row[end], rel=1e-12)
        assert {column: found[column] for column in row} == row
    assert len(list(out.glob("jobs/*.npz"))) == len(SEEDS) * 10


def test_the_own_row_is_compared_with_each_published_one_under_its_deposit(outcome):
    out, summary = outcome
    report = (out / "results.md").read_text(encoding="utf-8")
    chances = dict(re.findall(r"^\| .* over (.*), top-up \| (\d\.\d\d)", report, re.MULTILINE))
    assert len(chances) == sum(row["deposit"] == "top-up" for row in summary) - 1
    assert "evolved, hand-designed (published)" in chances
    rival = "epsilon-greedy@top-up (tuned) (published)"
    ours = np.reshape(efficiencies(out, NAME), (3, 10, 8)).transpose(1, 0, 2).reshape(10, 24)
    wins = stats.mannwhitneyu(ours, np.reshape(efficiencies(out, rival), (10, 8)), axis=1)
    assert chances[rival] == f"{wins.statistic.mean() / (24 * 8):.2f}"


def test_the_result_is_a_list_that_shows_itself_as_a_table(outcome):
    _, summary = outcome
    html = summary._repr_html_()
    assert "&lt;i&gt;50% &amp; " in html
    assert f"{summary[0]['iqm']:.3f} [{summary[0]['iqm_low']:.3f}, " in html
    assert type(pickle.loads(pickle.dumps(summary))) is list
    assert json.dumps(summary) == json.dumps(list(summary))
    shorter = type(summary)(summary, summary.overview)
    shorter.pop()
    assert shorter._repr_html_() is None


def test_names_are_escaped_for_latex(outcome):
    out, summary = outcome
    assert escaped(NAME) == (
        r"[a\_b] \textless{}i\textgreater{}50\% \& $\epsilon$\textbackslash{}x\{\$\#"
        r"\textasciitilde{}\textasciicircum{}\textbar{}-{}-"
    )
    table = (out / "results.tex").read_text(encoding="utf-8")
    assert f"\n{{{escaped(NAME)}}} & {summary[0]['iqm']:.3f} \\\\\n" in table


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_takes_the_table_with_no_package(outcome, tmp_path):
    shutil.copy(outcome[0] / "results.tex", tmp_path)
    paper = r"\documentclass{article}\begin{document}\input{results}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    subprocess.run(["pdflatex", "-interaction=batchmode", "paper"], cwd=tmp_path, check=True)


def test_the_command_goes_on_in_that_folder_without_the_published_rows(outcome, tmp_path, capsys):
    out = shutil.copytree(outcome[0], tmp_path / "out")
    command = ["benchmark", f"--out={out}", "--suite=2", "--task=blocked", "--agents=20"]
    seeds = [f"--seeds={NAME}={policy}" for policy in SEEDS]
    assert main([*command, *seeds]) == 0
    assert [row["iqm"] for row in rows_in(out / "summary.csv")] == [outcome[1][0]["iqm"]]
    assert main([*command, *seeds[:2]]) == 2
    assert "other settings" in capsys.readouterr().err


def test_a_pattern_gives_a_seed_for_each_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("seed=10", "seed=2", "other"):
        Path(name).mkdir()
    with pytest.warns(UserWarning, match="gives 'b' only 'other'"):
        found = _methods(["eraser:margin=0.2"], ["a=seed=*@top-up", "b=other", "a=other"])
    assert found == {
        "eraser:margin=0.2": ["eraser:margin=0.2"],
        "a": ["seed=2@top-up", "seed=10@top-up", "other"],
        "b": ["other"],
    }
    for text, message in [("a=none-*", "no path matches"), ("other", "not NAME=P")]:
        with pytest.raises(ValueError, match=message):
            _methods([], [text])


def test_seeds_that_cannot_be_one_method():
    with pytest.raises(ValueError, match="deposits saturated and top-up"):
        methods_of({"mine": ["contrast:0.1", "contrast:0.1@top-up"]})
    with pytest.raises(ValueError, match="seeds of 'mine' is empty"):
        methods_of({"mine": []})
    late = [lambda obs: sb.Contrast(epsilon)(obs) for epsilon in (0.1, 0.2)]  # noqa: B023
    with pytest.warns(UserWarning, match="same policy"):
        methods_of({"mine": late})


def test_the_main_table_takes_a_size_that_has_published_rows(tmp_path):
    settings = {"suite": 2, "tasks": "static", "workers": 1, "published": True}
    with pytest.warns(UserWarning, match="left out for 2 ants"):
        rows = sb.benchmark(tmp_path, "contrast:0.1", n_agents=[2, 20], **settings)
    assert rows.overview.title.endswith(" 20 ants")
    assert "contrast:0.1 over eraser" in (tmp_path / "results.md").read_text(encoding="utf-8")


def test_a_deposit_without_published_rivals_is_pointed_out(tmp_path):
    with pytest.raises(UserWarning, match="no published row of suite 1 has the deposit 'top-up'"):
        sb.benchmark(tmp_path, "eraser:0.01@top-up", published=True)


def test_every_published_policy_has_every_task_and_size():
    protocol = choose_protocol(False, None, 0, 2, TASKS)
    counts = Counter(each.policy for each in published_beside(protocol))
    assert set(counts.values()) == {len(protocol.conditions)}


def test_published_rows_that_cannot_be_compared_are_left_out():
    with pytest.warns(UserWarning, match="quick trial"):
        assert published_beside(choose_protocol(True, None, 0, 2)) == []
    with pytest.warns(UserWarning, match="left out for 100 ants"):
        kept = published_beside(choose_protocol(False, [100, math.inf], 0, 1))
    assert {each.condition.size for each in kept} == {math.inf}
