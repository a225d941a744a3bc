import math
import re

import pytest

import stigmergy_env as se
from stigmergy_baselines.cli import main
from stigmergy_env.worlds.families import FAMILIES
from stigmergy_env.worlds.scenarios import SCENARIOS
from world_files import written


def facts(capsys, *args):
    assert main(["worlds", *map(str, args)]) == 0
    return dict(re.findall(r"^  (\S.*?)  +(.*)$", capsys.readouterr().out, re.MULTILINE))


def test_without_a_name_it_lists_them_all(capsys):
    assert list(facts(capsys)) == [*SCENARIOS, *FAMILIES]


def test_the_papers_lattice(capsys):
    assert facts(capsys, "lattice") == {
        "vertices": "452",
        "edges": "1,271",
        "degrees": "2 to 6, mean 5.62",
        "nest": "3,10",
        "food": "17,10",
        "distance": "14 hops",
        "shortest paths": "1",
        "coordinates": "yes",
        "assumptions": "all of the paper's hold",
    }


def test_a_cell_of_several_pixels(capsys, tmp_path):
    plan = written(tmp_path, b"P5 40 20 255\n" + b"\xff" * 800, "plan.pgm")
    assert facts(capsys, plan, "--cell-size", 10)["vertices"] == "8"
    assert main(["worlds", "lattice", "--cell-size", "10"]) != 0
    assert "are for map files" in capsys.readouterr().err


def events(capsys, *args):
    assert main(["worlds", *args]) == 0
    _, _, listed = capsys.readouterr().out.partition("\nEvents\n")
    return [" ".join(line.split()) for line in listed.splitlines()]


def test_the_events_of_the_scenarios(capsys):
    assert events(capsys, "lattice") == []
    assert events(capsys, "blocked-bridge") == [
        "step 600 close 1 edge: short-1 to short-2",
        "step 1,300 open 1 edge: short-1 to short-2",
    ]
    assert events(capsys, "three-piles")[0] == "step 0 food at 4,4: 50 per ant"


def test_a_task_is_laid_over_the_steps_with_the_seed(capsys):
    listed = events(capsys, "lattice", "--task", "storm", "--steps", "900", "--seed", "4")
    world = se.scenario("lattice").changing("storm", 900, 4)
    assert {type(event) for event in world.events} == {se.Food, se.Close, se.Open, se.Wipe}
    for line, event in zip(listed, world.events, strict=True):
        if isinstance(event, se.Food):
            words = "endless food at {},{}" if event.stock else "the food at {},{} is taken away"
            words = words.format(*event.vertex)
        elif isinstance(event, se.Wipe):
            words = "both fields are wiped"
        else:
            words = f"{type(event).__name__.lower()} {len(event.edges)} edges: "
            assert line.endswith("; ...")
        assert line.startswith(f"step {event.step} {words}")


def test_walls_and_format_say_how_to_read_a_table(tmp_path, capsys):
    path = written(tmp_path, "0 0 0 2\n0 1 0 0\n0 0 0 0\n")
    assert facts(capsys, path, "--format", "grid", "--walls", "1,2")["vertices"] == "10"


def test_a_grid_with_four_moves_breaks_assumption_1(tmp_path, capsys):
    found = facts(capsys, written(tmp_path, "N...\n....\n...F\n"), "--moves", 4)
    assert found["shortest paths"] == str(math.comb(5, 2))
    assert found["assumptions"].startswith("Assumption 1 is broken")


@pytest.mark.filterwarnings("always")
def test_a_long_way_is_counted_in_short_and_warned_of(tmp_path, capsys):
    path = written(tmp_path, ("." * 41 + "\n") * 41)
    assert main(["worlds", str(path), "--nest", "0,0", "--food", "40,40", "--moves", "4"]) == 0
    out, err = capsys.readouterr()
    assert f"{math.comb(80, 40):.3e}" in out
    assert err.startswith("warning: nest and food are 80 hops apart")


def test_a_file_without_ends_gets_an_example_and_names_stay_plain(tmp_path, capsys):
    found = facts(capsys, written(tmp_path, "[/bold],b\nb,\x1b[31mc\n"))
    assert found["nest"].startswith(r"'\x1b[31mc'  (an example")
    assert found["food"].startswith("[/bold]  (an example")


@pytest.mark.parametrize(
    "args",
    [
        ["nowhere"],
        ["--nest", "1"],
        ["lattice", "--food", "99,99"],
        ["maze", "--row", "1"],
        ["--task", "moved"],
        ["double-bridge", "--task", "flood"],
        ["lattice", "--task", "moved", "--steps", "0"],
    ],
)
def test_bad_input_takes_one_line(capsys, args):
    assert main(["worlds", *args]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), err[:7]) == ("", 1, "error: ")
