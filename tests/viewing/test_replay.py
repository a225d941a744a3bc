"""sb.watch, and the files that its replay writes."""

import base64
import io
import json
import math
import re

import numpy as np
import pytest
from PIL import Image

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.cli import main
from stigmergy_env.drawing.painter import Painter


def data_in(replay, folder):
    replay.save(folder / "run.html")
    return json.loads(re.search("const DATA = (.*);", (folder / "run.html").read_text("utf-8"))[1])


@pytest.mark.parametrize("n_agents", [30, 1e6, math.inf])
def test_the_page_holds_the_runs_of_simulate(n_agents, tmp_path):
    world = se.scenario("double-bridge").with_events(
        se.Close(25, [("short-1", "short-2")]), se.Food(25, "long-3", 2), se.Wipe(45)
    )
    policies = {"mine": sb.Eraser(0.1, deposit="top-up"), "other": sb.Contrast()}
    data = data_in(sb.watch(world, policies, n_agents, 50, seed=3, every=20, noise=0.1), tmp_path)
    assert data["times"] == [0, 20, 40, 50]
    assert data["events"] == [
        {"step": 25, "text": "an edge closes, food appears at long-3"},
        {"step": 45, "text": "the pheromone is wiped"},
    ]
    titles = [panel["title"] for panel in data["panels"]]
    assert titles == ["mine (top-up, σ 0.1)", "other (saturated, σ 0.1)"]

    for place, policy in enumerate(policies.values()):
        run = se.simulate(world, policy, n_agents, 50, seed=3, noise=0.1, record=[40])
        scale = 1 if n_agents == math.inf else n_agents
        so_far = [scale * run.deliveries[0, :time].sum() for time in data["times"]]
        assert so_far[-1] > 0
        assert data["panels"][place]["delivered"] == pytest.approx(so_far, rel=1e-12)

        at_40, painter = (
            run.recording,
            Painter(world, se.Pheromones(deposit=policy.deposit or "none")),
        )
        expected = painter.scene(at_40.field[0], at_40.density[0], 40, at_40.stock[0])
        shown = Image.open(io.BytesIO(base64.b64decode(data["scenes"][2][place]))).convert("RGB")
        errors = np.abs(np.array(shown, dtype=int) - expected).max(axis=-1)
        assert errors.max() < 100  # a marker that is missing differs by more than the palette does
        assert errors.mean() < 2


@pytest.mark.parametrize("name", ["run.html", "run.gif"])
def test_the_command_writes_what_save_does(name, tmp_path):
    flags = "--world double-bridge --policy contrast --policy random --steps 30 --every 10 --seed 2"
    assert main(["watch", *flags.split(), "--out", str(tmp_path / name)]) == 0
    replay = sb.watch("double-bridge", ["contrast", "random"], steps=30, every=10, seed=2)
    replay.save(tmp_path / f"own-{name}")
    assert (tmp_path / name).read_bytes() == (tmp_path / f"own-{name}").read_bytes()


def test_the_default_page_is_a_few_megabytes(tmp_path):
    data = data_in(sb.watch("lattice", sb.EpsilonGreedy()), tmp_path)
    assert data["times"] == list(range(0, 501, 5))
    assert data["panels"][0]["title"] == str(sb.EpsilonGreedy())
    assert (tmp_path / "run.html").stat().st_size < 3e6


def test_a_task_sets_the_default_length():
    world = se.scenario("lattice").changing("moved", steps=90)
    assert repr(sb.watch(world, "random", 5)) == "<Replay of 'random' in 'lattice+moved': 90 steps>"


@pytest.mark.parametrize(
    ("arguments", "error", "complaint"),
    [
        ({"policies": {}}, ValueError, "is empty"),
        ({"policies": sb.Eraser}, TypeError, "not a policy"),
        ({"policies": {"mine": lambda obs: 1 / 0}}, ValueError, "'mine' raised ZeroDivisionError"),
        ({"n_agents": 0.5}, ValueError, "^n_agents=0.5"),
        ({"steps": 0}, ValueError, "^steps=0"),
        ({"every": 0}, ValueError, "^every=0"),
        ({"seed": -1}, ValueError, "^seed=-1"),
    ],
)
def test_bad_arguments_are_named(arguments, error, complaint):
    with pytest.raises(error, match=complaint):
        sb.watch(**{"world": "double-bridge", "policies": "random", "steps": 5} | arguments)


@pytest.mark.parametrize(
    ("name", "complaint"), [("run.mp4", "html or .gif"), ("nowhere/run.html", "cannot be written")]
)
def test_a_bad_name_writes_nothing(name, complaint, tmp_path):
    with pytest.raises(ValueError, match=complaint):
        sb.watch("double-bridge", "random", steps=5).save(tmp_path / name)
    assert not any(tmp_path.iterdir())
