import pytest

import stigmergy_env as se
from stigmergy_baselines.cli.find_world import find_world
from stigmergy_env.worlds.scenarios import SCENARIOS
from stigmergy_env.worlds.source import spelled
from world_files import edges_of, written


def test_scenarios_take_other_ends_as_text():
    assert find_world("lattice", None, None) is se.scenario("lattice")
    world = find_world("lattice", None, "8,10")
    assert (world.nest, world.food, world.distance) == ((3, 10), (8, 10), 5)
    assert edges_of(world) == edges_of(se.scenario("lattice"))
    assert find_world("double-bridge", "long-3", None).distance == 4


@pytest.mark.parametrize(("name", "seed"), [("maze", 0), ("maze:7", 7)])
def test_families_take_a_seed(name, seed):
    assert edges_of(find_world(name, None, None)) == edges_of(se.family("maze").sample(seed))


def test_a_name_wins_over_a_file_which_a_path_reaches(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path, "N..\n..F\n", "maze")
    assert find_world("maze", None, None).name == "maze:0"
    assert find_world("./maze", None, None, moves=4).distance == 3


def test_walls_and_format_reach_the_file(tmp_path):
    path = str(written(tmp_path, "3,1,0\n0,2,0\n0,0,4\n"))
    assert find_world(path, "0,0", "2,0", walls="1,2", format="grid").distance == 6


@pytest.mark.parametrize("name", [name for name in SCENARIOS if se.scenario(name).events])
def test_events_are_kept_or_the_move_is_refused(name):
    scenario, moved, refusals = se.scenario(name), [], []
    for vertex in map(spelled, scenario.nodes[:: max(1, len(scenario.nodes) // 12)]):
        for ends in ((vertex, None), (None, vertex)):
            try:
                moved.append(find_world(name, *ends))
            except ValueError as error:
                refusals.append(str(error))
    assert len({world.nest for world in moved}) > 1
    assert all(world.events == scenario.events for world in moved)
    places_food = any(isinstance(event, se.Food) for event in scenario.events)
    assert any("place its food" in refusal for refusal in refusals) == places_food


@pytest.mark.parametrize(
    ("name", "nest", "options", "message"),
    [
        ("latice", None, {}, "did you mean 'lattice'"),
        ("absent.csv", None, {}, "'absent.csv' is no file"),
        ("maze:x", None, {}, "no valid seed"),
        ("lattice", None, {"moves": 4}, "for map files"),
        ("maze", None, {"row": 0}, "for map files"),
        ("lattice", None, {"walls": "1"}, "for map files"),
        ("lattice", None, {"format": "grid"}, "for map files"),
        ("obstacle", "10,12", {}, "nest=10,12 is on a wall"),
        ("double-bridge", "frok", {}, "the nearest names are 'fork'"),
    ],
)
def test_bad_requests(name, nest, options, message):
    with pytest.raises((ValueError, FileNotFoundError), match=message):
        find_world(name, nest, None, **options)
