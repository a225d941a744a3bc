import dataclasses
import hashlib
import pickle
from collections import UserList

import networkx as nx
import numpy as np
import pytest

import stigmergy_env as se
from stigmergy_env.worlds.families import FAMILIES
from stigmergy_env.worlds.world import edge_list
from world_files import edges_of

every_family = pytest.mark.parametrize("name", FAMILIES)

# Published scores rest on these worlds. A family that must change needs a new name.
FINGERPRINTS = {
    "obstacles": "d45a74aa653040a8",
    "maze": "3f02801677649f0f",
    "rooms": "ad27810cdd8960e0",
    "geometric": "de2ad790fe130104",
    "streets": "bd078ed5528e3d19",
}


def fingerprint(name):
    digest = hashlib.sha256()
    for settings in ({}, {"size": 33, "distance": (10, 40)}):
        for seed in (*range(8), 2**40):
            world = se.family(name, **settings).sample(seed)
            edges = sorted(edge_list(world).tolist())
            digest.update(repr((world.nodes, edges, world.nest, world.food)).encode())
    return digest.hexdigest()[:16]


@every_family
def test_seeds_keep_their_worlds(name):
    assert fingerprint(name) == FINGERPRINTS[name]


@every_family
@pytest.mark.parametrize(("size", "distance"), [(8, 5), (13, 9), (20, 14)])
def test_samples_keep_the_familys_promises(name, size, distance):
    family = se.family(name, size=size)
    assert (family.name, family.size, family.distance) == (name, size, distance)
    for world in map(family.sample, range(10)):
        assert nx.is_connected(world.graph)
        assert nx.shortest_path_length(world.graph, world.nest, world.food) == distance
        assert max(degree for _, degree in world.graph.degree) <= family.max_degree <= 8
        assert len(world.nodes) <= 1.3 * size**2
        assert len(np.unique(world.coordinates, axis=0)) == len(world.nodes)


@every_family
def test_worlds_differ_by_seed_and_survive_pickling_the_family(name):
    family = se.family(name)
    assert len({frozenset(edges_of(family.sample(seed))) for seed in range(8)}) == 8
    assert edges_of(pickle.loads(pickle.dumps(family)).sample(3)) == edges_of(family.sample(3))
    with pytest.raises(dataclasses.FrozenInstanceError):
        family.size = 30


def test_a_range_of_distances_is_covered_with_both_ends():
    family = se.family("rooms", distance=[4, 7])
    assert {family.sample(seed).distance for seed in range(40)} == {4, 5, 6, 7}


def test_any_sequence_will_do_for_a_range_or_a_cell():
    for distance in (UserList([4, 7]), np.array([4, 7]), range(4, 8, 3)):
        assert se.family("rooms", distance=distance) == se.family("rooms", distance=(4, 7))
    nest, food = UserList([0, 0]), UserList([2, 0])
    world = se.grid_world(UserList(["0 1 0", "0 0 0"]), nest, food, walls=UserList([1]))
    assert (world.nest, world.food, world.distance) == ((0, 0), (2, 0), 4)
    assert se.World(world.graph, nest, food).distance == 4
    assert se.Food(1, food) == se.Food(1, (2, 0))


def test_obstacles_come_on_both_lattices_and_mazes_have_loops():
    assert {se.family("obstacles").sample(seed).max_degree for seed in range(12)} >= {6, 8}
    mazes = [se.family("maze").sample(seed).graph for seed in range(8)]
    narrow = [maze for maze in mazes if nx.is_bipartite(maze)]
    assert 0 < len(narrow) < len(mazes)
    assert not any(map(nx.is_tree, narrow))


def test_streets_are_planar_with_dead_ends_bends_and_junctions():
    for world in map(se.family("streets").sample, range(4)):
        assert nx.is_planar(world.graph)
        assert all(nx.degree_histogram(world.graph)[1:5])


@pytest.mark.parametrize(
    ("name", "settings", "seed", "message"),
    [
        ("mazes", {}, 0, "family='mazes' is unknown"),
        ("maze", {"size": 7}, 0, "size=7 is not allowed"),
        ("maze", {"size": 10**6}, 0, "size=1000000 is not allowed"),
        ("maze", {"size": "20"}, 0, "size='20' is not allowed"),
        ("maze", {"distance": 1}, 0, "distance=1 is not allowed"),
        ("maze", {"distance": (9, 5)}, 0, r"distance\[1\]=5 is not allowed"),
        ("maze", {}, -1, "seed=-1 is not allowed"),
        ("maze", {}, None, "seed=None is not allowed"),
        ("rooms", {"size": 60, "distance": 900}, 0, "distance=900 does not fit.*raise the size"),
    ],
)
def test_bad_settings(name, settings, seed, message):
    with pytest.raises(ValueError, match=message):
        se.family(name, **settings).sample(seed)
