import math
import sys

import numpy as np
import pytest
from PIL import Image, ImageSequence

import stigmergy_env as se
from stigmergy_baselines import Contrast, RandomWalk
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
