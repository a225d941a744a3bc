"""The sandbox without its server: the page's requests, and the script that repeats them."""

import gc
import math
import tracemalloc
from contextlib import suppress

import networkx as nx
import numpy as np
import pytest
from PIL import Image

import stigmergy_env as se
from stigmergy_baselines.cli import main
from stigmergy_baselines.experiments.viewing.pages import jpeg_text
from stigmergy_env.drawing.backdrop import backdrop_of
from stigmergy_env.drawing.painter import Painter

FLOOR = "N........\n" + ".........\n" * 7 + "........F\n"


@pytest.fixture(autouse=True)
def own_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "floor.txt").write_text(FLOOR)
    (tmp_path / "it's.txt").write_text(FLOOR.replace("...", ".x.", 2))
    plan = np.full((90, 90), 255, dtype=np.uint8)
    plan[45, :30] = 0
    Image.fromarray(plan).save(tmp_path / "plan.png")
    nx.write_graphml(nx.florentine_families_graph(), tmp_path / "florence.graphml")


def advance(sandbox, steps=0):
    """The view after exactly that many steps, however many frames they take."""
    view = sandbox.act("advance", {"steps": 0})
    end = view["step"] + steps
    while view["step"] < end and not view["failure"]:
        view = sandbox.act("advance", {"steps": end - view["step"]})
    return view


def run_script(sandbox):
    names = {}
    exec(sandbox.act("script", {})["script"], names)
    return names


def open_graph(sandbox):
    """The graph that the script's events leave."""
    world = run_script(sandbox)["world"]
    graph = nx.Graph(world.graph)
    for event in world.events:
        if isinstance(event, se.Close):
            graph.remove_edges_from(event.edges)
        elif isinstance(event, se.Open):
            graph.add_edges_from(event.edges)
    return graph


def edges_of(graph):
    return set(map(frozenset, graph.edges))


def pixels(world, *labels):
    return {"points": backdrop_of(world).points[[*map(world.nodes.index, labels)]].tolist()}


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--world blocked-bridge --nest fork --policy contrast --agents inf --noise 0.07",
        "--world rooms:3 --task storm --steps 100 --policy eraser --agents 1e6 --deposit top-up",
        "--world it's.txt --walls x --moves 4 --policy contrast --policy random --seed 5 --bonus 2",
        "--world plan.png --cell-size 10 --nest 0,0 --food 8,8 --policy contrast",
        "--world florence.graphml --nest Pazzi --food Peruzzi --policy own_policies:Counting"
        " --noise 0.1",
    ],
)
def test_the_script_gives_the_deliveries_and_the_picture_that_the_page_showed(
    flags, sandbox_of, capsys
):
    sandbox, rng = sandbox_of(*flags.split()), np.random.default_rng(0)
    advance(sandbox, 120)
    vertices = backdrop_of(run_script(sandbox)["world"]).points
    capsys.readouterr()
    for action in ["draw", "draw", "erase", "food", "wipe", "draw", "erase", "food"]:
        if action != "erase":
            points = (rng.choice(vertices, 3) + rng.integers(-20, 20, (3, 2))).tolist()
        with suppress(ValueError):  # food beside the nest
            sandbox.act(action, {"points": points[: 2 if action == "erase" else 3]})
        view = advance(sandbox, int(rng.choice([0, 7, 30])))

    last = run_script(sandbox)
    printed = [line.split()[2] for line in capsys.readouterr().out.splitlines()]
    shown = [panel["delivered"].split()[0].replace(",", "") for panel in view["panels"]]
    assert [round(float(number), 2) for number in printed] == [*map(float, shown)]
    assert float(shown[0]) > 0
    assert {type(event) for event in last["world"].events} == {se.Close, se.Open, se.Food, se.Wipe}

    world, rules, step = last["world"], last["pheromones"], view["step"]
    size = float(view["settings"]["agents"].replace(",", "").replace("mean field", "inf"))
    steps, seed = last["runs"].deliveries.shape[1], 5 if "--seed" in flags else 0
    run = se.simulate(world, last["policy"], size, steps, 1, seed, pheromones=rules, record=[step])
    state = run.recording.field[0], run.recording.density[0], step, run.recording.stock[0]
    assert view["panels"][-1]["scene"] == jpeg_text(Painter(world, rules).scene(*state))


def test_the_plot_counts_the_deliveries_of_the_last_100_steps(sandbox_of):
    sandbox = sandbox_of("--world", "double-bridge", "--policy", "contrast", "--agents", 20)
    for steps, first in [(255, 0), (1500, 250)]:
        plot = advance(sandbox, steps)["plot"]
        each_step = 20 * run_script(sandbox)["runs"].deliveries[0]
        assert plot["times"][0] == first
        expected = [each_step[max(0, time - 100) : time].sum() for time in plot["times"]]
        assert plot["lines"] == [pytest.approx(expected)]


def test_on_a_grid_the_cells_under_the_pen_become_walls_until_they_are_erased(sandbox_of):
    sandbox, world = sandbox_of("--world", "floor.txt", "--policy", "random"), se.grid_world(FLOOR)

    def as_with_walls(*cells):
        rows = [["#" if (x, y) in cells else "." for x in range(9)] for y in range(9)]
        return edges_of(se.grid_world(rows, (0, 0), (8, 8)).graph)

    sandbox.act("draw", pixels(world, (2, 4), (4, 4), (6, 2)))
    assert edges_of(open_graph(sandbox)) == as_with_walls((2, 4), (3, 4), (4, 4), (5, 3), (6, 2))
    sandbox.act("erase", pixels(world, (3, 4), (3, 8)))
    left = [(2, 4), (4, 4), (5, 3), (6, 2)]
    assert edges_of(open_graph(sandbox)) == as_with_walls(*left)
    ((x, y),) = pixels(world, (2, 5))["points"]
    sandbox.act("draw", {"points": [[x + 25, y + 25]]})  # in the cell's corner
    assert edges_of(open_graph(sandbox)) == as_with_walls(*left, (2, 5))


@pytest.mark.parametrize("name", ["lattice", "floor.txt"])
def test_no_ant_slips_through_a_wall_from_side_to_side(name, sandbox_of):
    sandbox = sandbox_of("--world", name, "--policy", "random")
    world, rng = run_script(sandbox)["world"], np.random.default_rng(1)
    points = backdrop_of(world).points
    middle = points[np.abs(points[:, 1] - 240) < 60]
    for _ in range(6):
        sandbox.act("restart", advance(sandbox)["settings"])
        # Its corners lie just on vertices, and each piece comes in a request of its own.
        stroke = [[-5, 240], *sorted(rng.choice(middle, 5).tolist()), [485, 240]]
        for start in range(len(stroke) - 1):
            sandbox.act("draw", {"points": stroke[start : start + 2]})
        assert not nx.has_path(open_graph(sandbox), world.nest, world.food)


def test_off_a_grid_a_wall_closes_what_it_crosses_and_only_drawn_walls_are_erased(sandbox_of):
    sandbox = sandbox_of("--world", "late-bridge", "--policy", "random")
    world = se.scenario("late-bridge")  # whose short branch is closed until step 600
    ends = pixels(world, "long-2", "long-3", "short-1", "short-2")["points"]
    (left, _), (right, _) = np.mean(np.reshape(ends, (2, 2, 2)), axis=1).astype(int).tolist()
    across_both = {"points": [[left, 0], [left, 100], [right, 150], [right, 400]]}
    sandbox.act("draw", across_both)
    sandbox.act("erase", across_both)
    edge = [("long-2", "long-3")]
    added = set(run_script(sandbox)["world"].events) - set(world.events)
    assert added == {se.Close(0, edge), se.Open(0, edge)}


def test_moving_the_food_takes_every_other_pile_away(sandbox_of):
    sandbox, world = sandbox_of("--world", "three-piles"), se.scenario("three-piles")
    sandbox.act("food", pixels(world, (12, 3)))
    swarm = se.Swarm(run_script(sandbox)["world"], n_agents=10)
    swarm.reset(seed=0)
    assert {world.nodes[v]: n for v, n in enumerate(swarm.stock[0]) if n} == {(12, 3): math.inf}


@pytest.mark.parametrize(
    ("action", "request_", "complaint"),
    [
        ("food", pixels(se.scenario("lattice"), (4, 10)), "beside the nest"),
        ("restart", {"world": "floor.txt"}, "choose from"),
        ("restart", {"policy": "own_policies:raising"}, "choose from"),
        ("restart", {"agents": "mean field"}, "has no mean field"),
        ("restart", {"noise": ["0"]}, "choose from"),
        ("draw", {"points": []}, "no stroke"),
        ("draw", {"points": [[1, 2], [3]]}, "no pixel"),
        ("erase", {"points": [[1, math.nan]]}, "whole number"),
        ("advance", {"steps": -1}, "whole number"),
        ("dance", {}, "no action"),
    ],
)
def test_a_refused_request_changes_nothing(action, request_, complaint, sandbox_of):
    sandbox = sandbox_of("--policy", "own_policies:Counting", "--agents", 5)
    before = advance(sandbox, 5)
    with pytest.raises(ValueError, match=complaint):
        sandbox.act(action, before["settings"] | request_)
    assert advance(sandbox) == before
    assert advance(sandbox, 1)["step"] == 6


def test_other_settings_start_a_new_run(sandbox_of, capsys):
    sandbox = sandbox_of("--policy", "random")
    sandbox.act("wipe", {})
    chosen = {"world": "double-bridge", "rival": "contrast", "agents": "20", "noise": "0.1"}
    sandbox.act("restart", advance(sandbox, 5)["settings"] | chosen)
    view = advance(sandbox, 50)
    assert [panel["title"] for panel in view["panels"]] == ["random (σ 0.1)", "contrast (σ 0.1)"]
    run = se.simulate("double-bridge", run_script(sandbox)["policy"], 20, 50, seed=0, noise=0.1)
    assert view["panels"][1]["delivered"] == str(round(20 * run.deliveries.sum()))


def test_a_policy_that_fails_later_stops_the_run_until_a_reset(sandbox_of):
    sandbox = sandbox_of("--policy", "random", "--policy", "own_policies:FailingLate")
    view = advance(sandbox, 30)
    assert "raised RuntimeError at" in view["failure"]
    with pytest.raises(ValueError, match="Reset"):
        sandbox.act("wipe", {})
    sandbox.act("restart", view["settings"])
    assert advance(sandbox, 10)["failure"] == ""


def test_memory_does_not_grow_while_it_runs(sandbox_of):
    sandbox = sandbox_of("--world", "double-bridge", "--policy", "contrast", "--agents", 5)
    tracemalloc.start()
    sizes = []
    for steps in (3000, 10_000):
        advance(sandbox, steps)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 40_000  # one float for each step would be twice that


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--port 70000", "--port=70000"),
        ("--world latice", "lattice"),
        ("--policy random --policy contrast --policy nonesuch", "nonesuch"),
        ("--policy own_policies:raising", "raised KeyError"),
        ("--noise -1", "noise"),
    ],
)
def test_bad_flags_get_one_line(flags, complaint, capsys):
    assert main(["play", "--no-browser", *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
