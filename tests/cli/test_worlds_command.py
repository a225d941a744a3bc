import math
import re

import pytest

from stigmergy_baselines.cli import main
from stigmergy_env.worlds.families import FAMILIES
from stigmergy_env.worlds.scenarios import SCENARIOS
from worlds.world_files import written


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
    "args", [["nowhere"], ["--nest", "1"], ["lattice", "--food", "99,99"], ["maze", "--row", "1"]]
)
def test_bad_input_takes_one_line(capsys, args):
    assert main(["worlds", *args]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), err[:7]) == ("", 1, "error: ")
