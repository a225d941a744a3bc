"""One quick trial of suite 2, and its files against direct simulation."""

import csv
import json
import math
import re
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import stats

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.cli import main
from stigmergy_baselines.experiments.benchmark.methods import methods_of
from stigmergy_baselines.experiments.benchmark.protocol import choose_protocol
from stigmergy_baselines.experiments.benchmark.tuning import Tuning
from stigmergy_baselines.jobs.job import read_arrays

pytestmark = pytest.mark.usefixtures("_one_worker_is_this_process")

SAVED = Path(__file__).parents[1] / "fixtures" / "benchmark-suite-2"
POLICIES = ["contrast:0.1", "eraser@top-up", "epsilon-greedy:0.2", "epsilon-greedy:0.2@top-up"]
SETTINGS = {"suite": 2, "tasks": ["storm", "moved"], "quick": True, "workers": 1}


def rows_of(path, **wanted):
    with path.open(newline="", encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def simulated(row, runs):
    """From nothing but the row and the public names."""
    static = [world for world in sb.suite_worlds(2) if "-16" in world.name]
    changing = [world.changing(row["task"], 600, seed) for seed, world in enumerate(static)]
    (world,) = (world for world in changing if world.name == row["world"])
    settings = ",".join(filter(None, [row["epsilon"], row["margin"]]))
    policy = sb.load_policy(f"{re.match('[a-z-]+', row['policy'])[0]}:{settings}")
    rules = se.Pheromones(deposit=row["deposit"], noise=0.2 * (row["task"] == "storm"))
    size, seed = float(row["n_agents"]), int(row["seed"])
    return se.simulate(world, policy, size, 600, runs, seed, pheromones=rules)


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    out, shares = tmp_path_factory.mktemp("suite-2"), []
    summary = sb.benchmark(
        out, POLICIES, n_agents=[20, math.inf], progress=shares.append, **SETTINGS
    )
    return out, summary, shares


@pytest.fixture
def out(outcome):
    return outcome[0]


def test_each_policy_has_its_deposit_and_noise_has_no_mean_field(outcome):
    _, summary, shares = outcome
    deposits = ["saturated", "top-up"] * 2
    conditions = [("moved", 20), ("moved", math.inf), ("storm", 20)]
    found = [(row["deposit"], (row["task"], row["n_agents"])) for row in summary]
    assert found == list(product(deposits, conditions))
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


def test_each_row_can_be_simulated_again_from_its_seed(out):
    rows = rows_of(out / "runs.csv")
    assert len(rows) == 4 * 5 * (3 + 1 + 3)
    for row in rows[::3]:
        assert float(row["efficiency"]) == simulated(row, int(row["run"]) + 1).efficiency[-1]


def test_the_picture_of_deliveries_rests_on_the_same_runs(out):
    (job,) = out.glob("jobs/score-eraser-*-on-maze-16-moved-moved-20-ants-*")
    wanted = {"policy": "eraser@top-up (tuned)", "world": "maze-16+moved", "n_agents": "20"}
    again = simulated(rows_of(out / "runs.csv", **wanted)[0], 3).deliveries.mean(axis=0)
    np.testing.assert_allclose(read_arrays(job.read_bytes())["deliveries"], again, rtol=1e-6)
    for name in ("deliveries.png", "efficiency.png"):
        with Image.open(out / name) as picture:
            assert picture.width > 1000


def test_the_scored_settings_are_the_best_on_the_validation_worlds(out):
    protocol = choose_protocol(True, 20, 0, 2, "storm")
    assert all("validation" in world.name for world in protocol.validation["storm"])

    def score(row):
        policy = sb.Eraser(float(row["epsilon"]), float(row["margin"]), deposit="top-up")
        runs = [
            se.simulate(world, policy, 20, 600, 1, protocol.seed_of(world, 20), noise=0.2)
            for world in protocol.validation["storm"]
        ]
        return stats.trim_mean([each.efficiency[0] for each in runs], 0.25)

    tried = rows_of(out / "tuning.csv", task="storm")
    assert [float(row["iqm"]) for row in tried] == pytest.approx(list(map(score, tried)))
    best = max(tried, key=lambda row: float(row["iqm"]))
    scored = rows_of(out / "runs.csv", policy=best["policy"], task="storm")
    assert {(row["epsilon"], row["margin"]) for row in scored} == {
        (best["epsilon"], best["margin"])
    }
    assert [row for row in tried if row["chosen"] == "1"] == [best]


@pytest.mark.parametrize("peak", [(0, -1), (1, 1), (0.03, 0.4), (0.7, -0.08)])
def test_the_search_reaches_a_peak_far_from_its_first_candidates(peak):
    protocol = choose_protocol(True, 20, 0, 2, "static")
    (method,) = methods_of("eraser", 2)
    tuning, names = Tuning(method.name, method.search_space, protocol.conditions[0], protocol), []
    while tuning.jobs:
        names += [job.name for job in tuning.jobs]
        scores = [[-math.dist((p.epsilon, p.margin), peak)] for p in tuning.jobs[0].args[0]]
        tuning.advance({job.name: {"efficiency": np.array(scores)} for job in tuning.jobs})
    assert (tuning.best.epsilon, tuning.best.margin) == peak
    assert len(set(names)) == len(names)


def test_policies_are_ranked_only_under_one_deposit(outcome):
    out, summary, _ = outcome
    report = (out / "results.md").read_text(encoding="utf-8")
    table = report.split("\n\n| ")[1].split("\n\n")[0]
    iqms = [row["iqm"] for row in summary if row["n_agents"] == 20]
    by_deposit = np.reshape(iqms, (2, 2, 2))  # policy, deposit, task
    highest = {f"{iqm:.3f}" for iqm in by_deposit.max(axis=0).flat}
    assert set(re.findall(r"\*\*(.*?)\*\*", table)) == highest
    assert re.findall(r"\| (saturated|top-up) \|", table) == ["saturated"] * 2 + ["top-up"] * 2
    assert re.findall(r"^\| (.* over .*?) \|", report, re.MULTILINE) == [
        "contrast:0.1 over epsilon-greedy:0.2, saturated",
        "eraser@top-up (tuned) over epsilon-greedy:0.2@top-up, top-up",
    ]


def test_a_quick_trial_shows_no_interval(outcome):
    out, summary, _ = outcome
    assert all(math.isnan(row["iqm_low"]) and math.isnan(row["iqm_high"]) for row in summary)
    assert not re.search(r"\[\d|95%", (out / "results.md").read_text(encoding="utf-8"))


def test_margin_and_deposit_tell_policies_apart():
    def shun(obs):
        return sb.Contrast()(obs)

    given = [
        *(sb.Eraser(0.1), sb.Eraser(0.1, 0.2), sb.Eraser(0.1, deposit="top-up")),
        *(sb.EpsilonGreedy(0.1), "epsilon-greedy:0.1@none", "pretrained", "pretrained@top-up"),
        *("eraser", "eraser@top-up", "contrast", "contrast@top-up", shun),
    ]
    settings = [json.dumps(methods_of({"same": each}, 2)[0].settings()) for each in given]
    assert len(set(settings)) == len(given)


def test_the_default_policies_are_the_rivals_under_each_deposit():
    found = [(each.name, each.deposit) for each in methods_of(None, 2)]
    assert [name for name, deposit in found if deposit == "top-up"] == [
        "epsilon-greedy@top-up (tuned)",
        "eraser@top-up (tuned)",
        "evolved",
    ]
    assert [deposit for _, deposit in found] == ["saturated"] * 5 + ["top-up"] * 3 + ["none"]


def test_suite_1_names_a_deposit_that_is_not_the_papers(tmp_path):
    policies = ["eraser:0.1,0.2@top-up", "contrast:0.1", "random"]
    rows = sb.benchmark(tmp_path, policies, quick=True, n_agents=20, workers=1)
    assert [(row["deposit"], row["margin"]) for row in rows[:2]] == [
        ("top-up", 0.2),
        ("saturated", None),
    ]
    report = (tmp_path / "results.md").read_text(encoding="utf-8")
    assert "| eraser:0.1,0.2@top-up | top-up |" in report
    assert "@top-up over" not in report
    assert "loses" not in report


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"suite": 3}, "suite=3"),
        ({"suite": "2"}, "suite='2'"),
        ({"tasks": "moved"}, "suite 1 has no task 'moved': give suite 2"),
        ({"suite": 2, "tasks": ["move"]}, "task='move' is unknown: choose from 'static'"),
        ({"suite": 2, "tasks": []}, "is empty"),
        ({"suite": 2, "tasks": "noisy", "n_agents": math.inf}, "no mean field under noise"),
        ({"suite": 2, "tasks": "moved", "policies": lambda obs: obs}, "cannot run on .*moved"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(tmp_path, settings, message):
    with pytest.raises(ValueError, match=message):
        sb.benchmark(tmp_path / "out", **{"policies": "random"} | settings)
    assert not (tmp_path / "out").exists()


def test_a_stored_folder_of_suite_2_goes_on(tmp_path, capsys):
    """The fixture is this command's folder, without its report and the job of one world."""
    out = shutil.copytree(SAVED, tmp_path / "out")
    flags = "--suite 2 --task storm --quick --agents 20 --policy eraser@top-up --workers 1"
    command = ["benchmark", "--out", str(out), *flags.split()]
    assert main(command) == 0
    jobs = list(SAVED.glob("jobs/*.npz"))
    assert len(list(out.glob("jobs/*.npz"))) == len(jobs) + 1
    assert all((out / "jobs" / job.name).stat().st_mtime == job.stat().st_mtime for job in jobs)
    for table in ("runs.csv", "summary.csv", "tuning.csv"):
        assert (out / table).read_bytes() == (SAVED / table).read_bytes()
    (row,) = rows_of(out / "summary.csv")
    shown = rf"deposit: top-up\s+eraser@top-up \(tuned\) +{float(row['iqm']):.3f}"
    assert re.search(shown, capsys.readouterr().out)

    assert main([*command, "--task", "moved"]) == 2
    assert "other settings (tasks" in capsys.readouterr().err
