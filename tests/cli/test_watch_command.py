import math
import sys

import numpy as np
import pytest
from PIL import Image, ImageSequence

import stigmergy_env as se
from stigmergy_baselines import Contrast, Eraser, RandomWalk
from stigmergy_baselines.cli import main
from stigmergy_env.drawing.painter import Painter


def frames_of(path):
    with Image.open(path) as gif:
        return [np.array(frame.convert("RGB"), dtype=int) for frame in ImageSequence.Iterator(gif)]


@pytest.mark.parametrize("n_agents", [30, 10**6, math.inf])
def test_each_panel_is_its_policys_run(n_agents, tmp_path):
    out = tmp_path / "swarm.gif"
    flags = f"--world double-bridge --agents {n_agents} --steps 50 --every 20 --seed 3 --bonus 2"
    policies = ["--policy", "contrast", "--policy", "random"]
    assert main(["watch", *flags.split(), *policies, "--out", str(out)]) == 0
    frames = frames_of(out)
    assert len(frames) == 4  # steps 0, 20, 40 and 50

    world, rules = se.scenario("double-bridge"), se.Pheromones(bonus=2)
    painter = Painter(world)
    width, _ = painter.size
    panels = {"contrast": frames[-1][:, :width], "random": frames[-1][:, -width:]}
    for (title, panel), policy in zip(panels.items(), (Contrast(), RandomWalk()), strict=True):
        run = se.simulate(world, policy, n_agents, 50, seed=3, pheromones=rules)
        per_ant = float(run.deliveries.sum())
        delivered = per_ant if n_agents == math.inf else round(per_ant * n_agents)
        expected = painter.frame(run.field[0], run.density[0], 50, delivered, title)
        errors = np.abs(panel - expected).max(axis=-1)
        assert errors[:28].max() < 20  # the header is grey, which the palette has in fine steps
        assert errors.mean() < 2


@pytest.mark.parametrize("task", ["blocked", "piles"])
def test_a_task_with_noise_and_a_deposit_for_each_policy(task, tmp_path):
    out, grid = tmp_path / "swarm.gif", tmp_path / "grid.txt"
    grid.write_text("7 7 7 7 7 7 7 7 7\n" * 6 + "7 7 7 7 3 7 7 7 7\n")
    flags = f"--nest 0,3 --food 8,3 --walls 3 --format grid --task {task} --noise 0.1 --seed 2"
    flags += " --policy eraser:0.1@top-up --policy contrast --agents 30 --steps 90 --every 90"
    assert main(["watch", "--world", str(grid), *flags.split(), "--out", str(out)]) == 0

    world = se.load_world(grid, (0, 3), (8, 3), walls=3, format="grid").changing(task, 90, 2)
    last, (width, _) = frames_of(out)[-1], Painter(world).size
    for panel, title, policy, deposit in [
        (last[:, :width], "eraser:0.1", Eraser(0.1), "top-up"),
        (last[:, -width:], "contrast", Contrast(), "saturated"),
    ]:
        rules = se.Pheromones(deposit=deposit, noise=0.1)
        run = se.simulate(world, policy, 30, 90, seed=2, pheromones=rules, record=[90])
        state = run.field[0], run.density[0], 90, round(run.deliveries.sum() * 30)
        extras = title, run.recording.stock[0], f" ({deposit}, σ 0.1)"
        errors = np.abs(panel - Painter(world, rules).frame(*state, *extras)).max(axis=-1)
        assert errors[:28].max() < 20
        assert errors.max() < 100  # a bar or a digit that is missing differs by more
        assert errors.mean() < 2


@pytest.mark.parametrize(("world", "n_frames"), [("double-bridge", 2), ("blocked-bridge", 5)])
def test_by_default_a_run_outlasts_the_events(world, n_frames, tmp_path):
    flags = f"--world {world} --policy random --agents 5 --every 500"
    assert main(["watch", *flags.split(), "--out", str(tmp_path / "swarm.gif")]) == 0
    assert len(frames_of(tmp_path / "swarm.gif")) == n_frames


def test_many_policies_take_several_rows(tmp_path):
    out = tmp_path / "four.gif"
    assert main(["watch", *["--policy", "random"] * 4, "--steps", "1", "--out", str(out)]) == 0
    height, width, _ = frames_of(out)[0].shape
    assert (np.array([width, height]) // Painter(se.scenario("lattice")).size).tolist() == [2, 2]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--out swarm.png", ".gif"),
        ("--out nowhere/swarm.gif", "cannot be written"),
        ("--out old.gif --steps 0", "--steps=0"),
        ("--out old.gif --every 0", "--every=0"),
        ("--out old.gif --steps 1000000 --every 1", "--every=1"),
        ("--out old.gif --agents many", "--agents"),
        ("--out old.gif --seed -1", "--seed"),
        ("--out old.gif --policy nonesuch", "nonesuch"),
        ("--out old.gif --policy own_policies:raising", "raised KeyError"),
        ("--out old.gif --world latice", "lattice"),
        ("--out old.gif --task flood", "storm"),
        ("--out old.gif --world late-bridge --task moved", "has events already"),
        ("--out old.gif --noise -1", "noise"),
        pytest.param(
            "", "give --out", marks=pytest.mark.skipif(sys.platform != "linux", reason="needs X11")
        ),
    ],
)
def test_bad_input_gets_one_line(flags, complaint, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    (tmp_path / "old.gif").write_bytes(b"old")
    assert main(["watch", "--policy", "random", *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
