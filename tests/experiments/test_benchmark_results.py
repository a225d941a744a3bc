"""One quick benchmark, and its files against direct simulation and scipy."""

import csv
import json
import math
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import stats

import stigmergy_env as se
from stigmergy_baselines import Contrast, EpsilonGreedy, benchmark, suite_worlds, validation_worlds
from stigmergy_baselines.cli import main
from stigmergy_baselines.evaluation.scoring import Trial, measure
from stigmergy_baselines.experiments.benchmark.protocol import choose_protocol

SAVED = Path(__file__).parents[1] / "fixtures" / "benchmark-format-1"
FORMULA = "=SUM(A1) | $x_$"


class Remembering:
    def initial_state(self, n):
        return np.zeros(n)

    def step(self, obs, state):
        return Contrast()(obs), state + 1


class SixSlots:
    n_slots = 6

    def __call__(self, obs):
        return Contrast()(obs)


def policies(epsilon=0.2):
    return {
        FORMULA: lambda obs: Contrast(epsilon)(obs),
        "epsilon-greedy": "epsilon-greedy",
        "_memory": Remembering(),
    }


def rows_of(path, **wanted):
    with path.open(newline="", encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    out, shares = tmp_path_factory.mktemp("benchmark"), []
    summary = benchmark(
        out, policies(), quick=True, n_agents=[math.inf, 20], progress=shares.append
    )
    return out, summary, shares


@pytest.fixture
def out(outcome):
    return outcome[0]


def test_the_rows_and_their_order(outcome):
    out, summary, shares = outcome
    names = [FORMULA, "epsilon-greedy (tuned)", "epsilon-greedy:0.5"]
    expected = [(name, size) for name in names for size in (20, math.inf)] + [("_memory", 20)]
    assert [(row["policy"], row["n_agents"]) for row in summary] == expected
    assert len(rows_of(out / "runs.csv")) == 6 * (4 * 3 + 3)  # one run of each mean field
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


def test_each_row_can_be_simulated_again_from_its_seed(out):
    worlds = {world.name: world for world in suite_worlds()}
    for row in rows_of(out / "runs.csv", policy="epsilon-greedy (tuned)"):
        policy, run = EpsilonGreedy(float(row["epsilon"])), int(row["run"])
        size, seed = float(row["n_agents"]), int(row["seed"])
        again = se.simulate(worlds[row["world"]], policy, size, 500, run + 1, seed)
        for metric in ("efficiency", "first_delivery", "trip_length", "never_delivered"):
            np.testing.assert_equal(float(row[metric] or "nan"), getattr(again, metric)[run])


def test_the_summary_and_the_table_follow_from_the_runs(out):
    report = (out / "results.md").read_text(encoding="utf-8")
    for row in rows_of(out / "summary.csv"):
        runs = rows_of(out / "runs.csv", policy=row["policy"], n_agents=row["n_agents"])
        scores = [float(run["efficiency"]) for run in runs]
        assert float(row["iqm"]) == pytest.approx(stats.trim_mean(scores, 0.25))
        assert float(row["mean"]) == pytest.approx(np.mean(scores))
        assert f"{float(row['iqm']):.3f}" in report


def test_epsilon_is_the_best_on_the_validation_worlds(out):
    protocol = choose_protocol(quick=True, n_agents=20, seed=0)
    assert set(protocol.validation["static"]) < set(validation_worlds())

    def score(epsilon):
        runs = [
            se.simulate(world, EpsilonGreedy(epsilon), 20, 500, 2, protocol.seed_of(world, 20))
            for world in protocol.validation["static"]
        ]
        return stats.trim_mean(np.ravel([each.efficiency for each in runs]), 0.25)

    best = max([0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], key=score)
    for file, more in (("runs.csv", {}), ("tuning.csv", {"chosen": "1"})):
        rows = rows_of(out / file, policy="epsilon-greedy (tuned)", n_agents="20", **more)
        assert {float(row["epsilon"]) for row in rows} == {best}


def test_the_report_says_where_the_first_policy_loses(outcome):
    out, (_, ours, _, theirs, *_), _ = outcome
    report = (out / "results.md").read_text(encoding="utf-8")
    loss = f"{ours['iqm']:.3f} against {theirs['iqm']:.3f} for epsilon-greedy (tuned)"
    assert f"| mean field | {loss} | 6 of 6: lattice, " in report
    assert f"| **{theirs['iqm']:.3f}** |" in report


def test_names_stay_text(out):
    assert rows_of(out / "runs.csv")[0]["policy"] == f"'{FORMULA}"
    assert r"| =SUM(A1) \| \$x\_\$ |" in (out / "results.md").read_text(encoding="utf-8")
    with Image.open(out / "efficiency.png") as picture:  # as mathematics it would not parse
        assert picture.width > 1000


def test_the_same_call_changes_nothing_and_a_changed_policy_is_refused(out):
    before = contents(out)
    benchmark(out, policies(), quick=True, n_agents=[20, math.inf])
    with pytest.raises(ValueError, match=r"other settings \(policies.=SUM"):
        benchmark(out, policies(epsilon=0.3), quick=True, n_agents=[20, math.inf])
    with pytest.raises(ValueError, match=r"other settings \(n_agents"):
        benchmark(out, policies(), quick=True, n_agents=20)
    assert contents(out) == before


def test_the_mean_field_is_repeated_only_where_the_shuffle_matters():
    def favour_first(obs):
        weights = Contrast()(obs)
        weights[:, 0] += 1
        return weights

    world = se.scenario("double-bridge")
    assert len(measure(SixSlots(), Trial(world, math.inf, 60, 4, seed=0))["efficiency"]) == 1
    np.testing.assert_array_equal(
        measure(favour_first, Trial(world, math.inf, 60, 4, seed=0))["efficiency"],
        se.simulate(world, favour_first, math.inf, 60, 4, seed=0).efficiency,
    )


@pytest.mark.parametrize(
    ("given", "settings", "message"),
    [
        (SixSlots(), {}, "'SixSlots' cannot run on .* n_slots=6 cannot hold a vertex of degree 8"),
        (lambda obs: obs, {}, "the policy's output has shape"),
        (lambda obs, lock=threading.Lock(): obs, {}, "cannot be sent to a worker"),  # noqa: B008
        (Remembering(), {"n_agents": math.inf}, "has memory, and so no mean field"),
        (Remembering(), {"n_agents": [20, 10**9]}, "too many for a policy with memory"),
        ([lambda obs: 1, lambda obs: 2], {}, "two policies are named '<lambda>'"),
        ({"a\nb": "random"}, {}, "one line of text"),
        ([], {}, "is empty"),
        ("random", {"n_agents": []}, "is empty"),
        ("random", {"n_agents": "200"}, "n_agents='200'"),
        ("random", {"seed": -1}, "seed=-1"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(tmp_path, given, settings, message):
    with pytest.raises(ValueError, match=message):
        benchmark(tmp_path / "out", given, **settings)
    assert not (tmp_path / "out").exists()


def test_a_folder_of_format_1_goes_on(tmp_path, capsys):
    out = shutil.copytree(SAVED, tmp_path / "out")
    (out / "runs.csv").unlink()
    command = ["benchmark", "--out", str(out), "--quick", "--agents", "20", "--policy", "contrast"]
    assert main(command) == 0
    kept = {path: data for path, data in contents(SAVED).items() if path.name != "summary.csv"}
    assert kept.items() <= contents(out).items()
    no_interval = {"iqm_low": "", "iqm_high": ""}  # the release gave a quick trial one
    assert rows_of(out / "summary.csv") == [rows_of(SAVED / "summary.csv")[0] | no_interval]
    assert len(list(out.glob("jobs/*.npz"))) == len(list(SAVED.glob("jobs/*.npz")))
    (row,) = rows_of(out / "summary.csv")
    assert f"contrast (tuned)  {float(row['iqm']):.3f}" in capsys.readouterr().out

    assert main([*command, "--seed", "1"]) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert json.loads((out / "settings.json").read_text())["settings"]["seed"] == 0
