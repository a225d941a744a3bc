import hashlib
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import stigmergy_env as se
from stigmergy_baselines import Split, suite_worlds, validation_worlds
from stigmergy_baselines.evaluation import splits
from stigmergy_baselines.evaluation.splits import SPLITS, fingerprint, split_of
from stigmergy_env.worlds.families import FAMILIES


@pytest.mark.parametrize("name", FAMILIES)
def test_no_graph_is_in_two_splits(name):
    family = se.family(name, size=8)  # the smallest, where graphs are likeliest to repeat
    drawn = [(part, Split(family, part).sample(seed)) for part in SPLITS for seed in range(6)]
    for part, world in drawn:
        assert split_of(world) == part
        others = [other.graph for other_part, other in drawn if other_part != part]
        assert not any(nx.is_isomorphic(world.graph, other) for other in others)


def test_most_worlds_are_for_training():
    counts = Counter(split_of(se.family("maze", size=12).sample(seed)) for seed in range(200))
    assert 140 < counts["train"] < 180
    assert min(counts["test"], counts["validation"]) > 8


def test_the_split_ignores_the_numbering_and_the_ends_but_the_fingerprint_does_not():
    for part, worlds in (("test", suite_worlds()), ("validation", validation_worlds())):
        for world in worlds:
            renumbered = nx.Graph()
            renumbered.add_nodes_from(reversed(world.nodes))
            renumbered.add_edges_from(world.graph.edges)
            twins = (
                se.World(renumbered, world.nest, world.food),
                se.World(world.graph, world.food, world.nest),
            )
            assert {split_of(each) for each in (world, *twins)} == {part}
            assert len({fingerprint(each) for each in (world, *twins)}) == 3


def test_the_suite_has_the_scenarios_and_three_worlds_of_each_family():
    drawn = [
        (f"{name}-{size}", k) for name in FAMILIES for size, k in [(16, 10), (24, 19), (32, 28)]
    ]
    assert suite_worlds()[:3] == tuple(map(se.scenario, ["lattice", "obstacle", "double-bridge"]))
    assert [(world.name, world.distance) for world in suite_worlds()[3:]] == drawn
    assert [(world.name, world.distance) for world in validation_worlds()] == [
        (f"{name}-validation", k) for name, k in drawn
    ]


def test_a_world_that_is_drawn_differently_is_refused(monkeypatch):
    sample = se.Family.sample
    monkeypatch.setattr(se.Family, "sample", lambda self, seed: sample(self, seed + 500))
    with pytest.raises(ValueError, match="obstacles-16 is not as the suite has it"):
        splits._pinned_draw.__wrapped__("test", "obstacles", 16)


@pytest.mark.parametrize("part", SPLITS)
def test_a_split_of_a_changing_family_stays_in_its_part(part):
    mazes = Split(se.family("maze", size=10).changing("blocked", steps=300), part)
    for world in map(mazes.sample, range(5)):
        assert split_of(se.World(world.graph, world.nest, world.food)) == part
        assert [(type(event), event.step) for event in world.events] == [(se.Close, 100)]


def test_a_vector_environment_trains_on_a_split():
    def first_observations():
        env = se.SwarmVectorEnv(Split(se.family("streets"), "train"), n_agents=2, n_envs=4)
        return env.reset(seed=0)[0]

    assert se.split_observation(first_observations()).filled.shape == (8, 6)
    np.testing.assert_array_equal(first_observations(), first_observations())


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="part='training'"):
        Split(se.family("maze"), "training")
    with pytest.raises(TypeError, match="family='maze'"):
        Split("maze", "train")
    with pytest.raises(ValueError, match="seed=-1"):
        Split(se.family("maze"), "train").sample(-1)


def test_events_count_in_a_fingerprint():
    bridge, edges = se.scenario("double-bridge"), [("short-1", "short-2")]
    events = [
        se.Close(5, edges),
        se.Close(6, edges),
        se.Close(5, [("long-2", "long-3")]),
        se.Wipe(5),
        se.Food(5, "long-2"),
        se.Food(5, "long-3", 0.25),
        se.Food(5, "long-3", 0.5),
    ]
    worlds = [bridge, *map(bridge.with_events, events)]
    worlds.append(worlds[1].with_events(se.Open(9, edges)))
    assert len(set(map(fingerprint, worlds))) == len(worlds)
    assert fingerprint(bridge.with_events(se.Wipe(5))) == fingerprint(worlds[4])


@pytest.mark.parametrize("task", splits.TASKS)
def test_suite_2_has_two_worlds_of_each_family_in_each_task(task):
    for part, worlds in (
        ("test", suite_worlds(2, task)),
        ("validation", validation_worlds(2, task)),
    ):
        assert [world.name.partition("-")[0] for world in worlds] == list(np.repeat([*FAMILIES], 2))
        assert {split_of(world) for world in worlds} == {part}
        assert {bool(world.events) for world in worlds} == {task not in ("static", "noisy")}


def test_events_that_are_drawn_differently_are_refused(monkeypatch):
    changing = se.World.changing
    monkeypatch.setattr(se.World, "changing", lambda *given: changing(*given[:3], given[3] + 1))
    with pytest.raises(ValueError, match="the task 'moved' on the test worlds is not as the suite"):
        splits._worlds.__wrapped__("test", 2, "moved")


# As release 0.2 drew and scored them.
TRAINING_WORLDS = {
    "obstacles": "4299f4ab424b1962",
    "maze": "0c40ffc7a890405e",
    "rooms": "55b0367f2f1504b8",
    "geometric": "45d6906fca016cea",
    "streets": "59fea3c92cb95d17",
}


def digest_of_training_worlds(name):
    digest = hashlib.sha256()
    for task in ("static", "blocked", "moved", "storm"):
        split = Split(se.family(name, size=12).changing(task, 640), "train")
        for world in map(split.sample, range(10)):
            optimum = se.theory.optimal_deliveries(world, 640, 4)
            digest.update(repr((world.name, fingerprint(world), optimum)).encode())
            digest.update(world.coordinates.astype("<f4").tobytes())
    return digest.hexdigest()[:16]


@pytest.mark.parametrize("name", TRAINING_WORLDS)
def test_seeds_keep_their_training_worlds_with_events_positions_and_optimum(name):
    assert digest_of_training_worlds(name) == TRAINING_WORLDS[name]
