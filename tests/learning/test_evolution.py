"""evolve on a tiny budget: that it learns, what it stores, and that nothing changes its result."""

import csv
import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import stigmergy_baselines as sb
import stigmergy_env as se
from example_scripts import run_example
from own_rules import keen, start
from stigmergy_baselines.cli import main
from stigmergy_baselines.cli.learn import learn
from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.evaluation.splits import split_of
from stigmergy_baselines.learning.evolution import stages
from stigmergy_baselines.learning.evolution.distributions import TaskDistribution, distributions_for
from stigmergy_baselines.learning.evolution.episodes import draw_episodes, random_stream

pytestmark = pytest.mark.usefixtures("_one_worker_is_this_process")

TESTS = Path(__file__).parents[1]
STORED = TESTS / "fixtures" / "evolution-format-1"
TINY = {
    "worlds": ["double-bridge", se.family("rooms")],
    "n_agents": [10, 30],
    "steps": 200,
    "generations": 4,
    "pairs": 3,
    "sigma": 1.0,
}
FLAGS = [
    *("--policy=own_rules:start", "--world=double-bridge", "--world=rooms", "--agents=10"),
    *("--agents=30", "--steps=200", "--generations=4", "--pairs=3", "--sigma=1"),
]

# The command, which kills itself between writing a checkpoint and publishing it.
DYING = """
import os, signal, sys
from stigmergy_baselines.cli import main
from stigmergy_baselines.learning.evolution import checkpoints

def publish(folder, history):
    if len(history) == 3:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

checkpoints.publish = publish
main(sys.argv[1:])
"""


def files_in(folder):
    found = [*folder.glob("checkpoints/*"), folder / "policy.json", folder / "curve.csv"]
    return {path.relative_to(folder): path.read_bytes() for path in found}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    out, shares = tmp_path_factory.mktemp("unbroken"), []
    return out, sb.evolve(out, start, **TINY, workers=1, progress=shares.append), shares


def test_it_learns(unbroken):
    _, best, _ = unbroken
    before, after = (
        se.simulate("lattice", policy, 50, 600, runs=4, seed=0).efficiency.mean()
        for policy in (start, best)
    )
    assert after > before + 0.1


def test_it_keeps_the_checkpoint_that_validates_best(unbroken):
    out, best, shares = unbroken
    rows = list(csv.DictReader((out / "curve.csv").read_text().splitlines()))
    top = max(rows, key=lambda row: float(row["score"]))
    assert [row["generation"] for row in rows] == list("01234")
    assert [row for row in rows if row["chosen"] == "1"] == [top]
    for path in (out, out / "checkpoints" / f"generation-000{top['generation']}.json"):
        loaded = sb.load_policy(path)
        assert (loaded.parameters.tolist(), loaded.deposit) == (best.parameters.tolist(), "top-up")
    assert (out / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_the_command_goes_on_after_kill_9_on_other_workers(unbroken, tmp_path, capsys):
    command = ["evolve", "--out", str(tmp_path), *FLAGS]
    dying = subprocess.run(
        [sys.executable, "-c", DYING, *command, "--workers=1"], cwd=TESTS / "support", check=False
    )
    saved = {path: path.stat().st_mtime_ns for path in tmp_path.glob("checkpoints/*")}
    assert dying.returncode != 0
    assert len(saved) == 3

    assert main([*command, "--workers=2"]) == 0
    assert saved == {path: path.stat().st_mtime_ns for path in saved}
    assert files_in(tmp_path) == files_in(unbroken[0])
    assert "did best on the validation worlds" in capsys.readouterr().out


@pytest.fixture(scope="module")
def scheduler():
    """A cluster of threads, which need not import and compile everything anew."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield cluster.scheduler_address


def test_a_cluster_gives_the_same_parameters_and_another_seed_others(unbroken, tmp_path, scheduler):
    out, best, _ = unbroken
    sb.evolve(tmp_path / "same", start, **TINY, scheduler=scheduler)
    other = sb.evolve(tmp_path / "other", start, **TINY, seed=1, scheduler=scheduler)
    assert files_in(tmp_path / "same") == files_in(out)
    assert other.parameters.tolist() != best.parameters.tolist()
    first = Path("checkpoints/generation-0000.json")
    assert files_in(tmp_path / "other")[first] == files_in(out)[first], "validation has no seed"


def test_a_half_finished_folder_of_format_1_goes_on(tmp_path):
    out = shutil.copytree(STORED / "half", tmp_path / "out")
    saved = {path: path.stat().st_mtime_ns for path in out.glob("checkpoints/*")}
    best = sb.evolve(out, start, **TINY, workers=1)
    assert len(saved) == 3
    assert saved == {path: path.stat().st_mtime_ns for path in saved}
    assert best.parameters == pytest.approx(sb.load_policy(STORED / "finished.json").parameters)


def test_a_damaged_checkpoint_is_made_again(unbroken, tmp_path):
    out = shutil.copytree(unbroken[0], tmp_path / "out")
    os.truncate(out / "checkpoints" / "generation-0004.json", 100)
    sb.evolve(out, start, **TINY, workers=1)
    assert files_in(out) == files_in(unbroken[0])


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"generations": 5},
        {"noise": 0.1},
        {"worlds": ["double-bridge", se.family("maze")]},
        {"pheromones": se.Pheromones(diffusion=0.8, deposit="top-up")},
        {"policy": start.with_parameters([1, 1])},
    ],
)
def test_a_folder_of_other_settings_is_refused_untouched(unbroken, change):
    before = files_in(unbroken[0])
    with pytest.raises(ValueError, match="other settings"):
        sb.evolve(unbroken[0], **{"policy": start} | TINY | change)
    assert files_in(unbroken[0]) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"policy": sb.Eraser()}, "not a CompiledPolicy"),
        ({"policy": se.CompiledPolicy(keen)}, "nothing to tune"),
        ({"policy": se.CompiledPolicy(keen, [1.0])}, "IndexError"),
        ({"worlds": []}, "worlds is empty"),
        ({"worlds": [7]}, "worlds holds 7"),
        ({"tasks": "flood"}, "flood"),
        ({"n_agents": [10, 0]}, "n_agents"),
        ({"noise": -1}, "noise"),
        ({"steps": 5}, "give more steps"),
        ({"pheromones": "top-up"}, "not a Pheromones"),
        ({"generations": 0}, "generations=0"),
        ({"pairs": 2.5}, "pairs=2.5"),
        ({"sigma": math.nan}, "sigma=nan"),
        ({"first_step": 0}, "first_step=0"),
        ({"workers": 0}, "workers"),
        ({"progress": True}, "not a function"),
    ],
)
def test_bad_input_is_named_before_a_folder_is_made(tmp_path, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sb.evolve(tmp_path / "out", **{"policy": start} | TINY | change)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--policy=pretrained"], "no parameters to evolve"),
        (["--policy=evolved", "--without=skip"], "--without is for our own rule"),
        (["--without=lay"], "skip"),
        (["--nest=1,1"], "give it with --world"),
    ],
)
def test_bad_flags_take_one_line(tmp_path, capsys, flags, message):
    assert main(["evolve", "--out", str(tmp_path / "out"), *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize("part", ["train", "validation"])
def test_the_default_episodes_stay_in_their_split(part):
    distributions = distributions_for(None, None, None, None, None)
    drawn = draw_episodes(distributions, se.Pheromones(), part, 10, random_stream(0))
    worlds = {name: episodes[0].draw.world() for name, episodes in drawn.items()}
    assert {split_of(world) for world in worlds.values()} == {part}
    with_events = {name for name, world in worlds.items() if world.events}
    assert with_events == {"blocked", "shortcut", "moved", "piles", "storm"}
    assert worlds["far food"].distance >= 40


def test_the_folder_holds_no_pickle(unbroken):
    stored = json.loads((unbroken[0] / "policy.json").read_text())
    assert (stored["format"], stored["function"]) == (1, "own_rules:keen")
    assert np.array_equal(
        start.with_parameters(stored["parameters"]).parameters, unbroken[1].parameters
    )


def test_the_example_improves_its_rule(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("stigmergy_env.limits.usable_cores", lambda: 1)
    run_example("evolve_own_rule", out=tmp_path, steps=600, generations=8, pairs=4)
    before, after = map(float, re.findall(r"efficiency (\d\.\d+)", capsys.readouterr().out))
    assert after > before


def test_the_stages_take_a_network_from_random_weights_and_resume(tmp_path, monkeypatch, capsys):
    bridge = (se.scenario("double-bridge"),)
    task = TaskDistribution("bridge", 1, bridge, n_agents=(10,), steps=100, noise=(0, 0.1))
    short = [stages.Stage((task,), generations, 8, 0.6) for generations in (10, 2)]
    monkeypatch.setattr(stages, "STAGES", short)
    command = {"out": tmp_path, "seed": 1, "deposit": "saturated", "workers": 1}
    learn(**command)
    first, second = (
        list(csv.DictReader((tmp_path / stage / "curve.csv").read_text().splitlines()))
        for stage in ("stage-1", "stage-2")
    )
    scores = [float(row["score"]) for row in first]
    assert float(second[0]["score"]) == max(scores) > scores[0] + 0.2
    start = sb.load_policy(tmp_path / "stage-1/checkpoints/generation-0000.json")
    assert identity(start) == identity(sb.network(1, "saturated"))
    assert identity(sb.load_policy(tmp_path)) == identity(sb.load_policy(tmp_path / "stage-2"))
    assert "did best" in capsys.readouterr().out

    saved = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*/checkpoints/*")}
    learn(**command)
    assert saved == {path: path.stat().st_mtime_ns for path in saved}
    with pytest.raises(ValueError, match="other settings"):
        learn(**command | {"seed": 2})
