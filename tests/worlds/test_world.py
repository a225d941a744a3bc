import copy
import math
import pickle
import re

import networkx as nx
import numpy as np
import pytest

import stigmergy_env as se
from stigmergy_baselines.cli.worlds import count_shortest_paths
from stigmergy_env import limits
from stigmergy_env.worlds.scenarios import SCENARIOS, as_world
from stigmergy_env.worlds.world import hops_from, is_bipartite
from world_files import edges_of


def test_direction_repeats_and_self_loops_collapse():
    graph = nx.MultiDiGraph([(0, 1), (1, 0), (0, 1), (2, 1), (2, 2), (3, 2)])
    world = se.World(graph, 0, 3)
    assert edges_of(world) == edges_of(nx.path_graph(4))
    assert (world.distance, world.max_degree) == (3, 2)


def test_other_components_are_dropped_with_a_warning_at_the_caller():
    graph = nx.Graph([("x", "y"), ("a", "b"), ("b", "c")])
    nx.set_node_attributes(graph, {v: (ord(v), 0) for v in graph}, "pos")
    with pytest.warns(UserWarning, match="dropped 2 of 5 vertices") as caught:
        world = se.World(graph, "c", "a")
    assert caught[0].filename == __file__
    assert world.nodes == ("a", "b", "c")
    assert world.coordinates[:, 0].tolist() == [97, 98, 99]


def test_labels_may_be_any_mix_of_hashables():
    labels = [(0, "a"), frozenset({1}), 2.5, "text", 7]
    world = se.World(nx.path_graph(labels), (0, "a"), 7)
    assert (world.nodes, world.distance, world.coordinates) == (tuple(labels), 4, None)


@pytest.mark.parametrize(
    ("nest", "food", "message"),
    [
        (9, 2, "nest=9 is not a vertex"),
        (0, "2", "food='2' is not a vertex"),
        ([0], 2, r"nest=\[0\] is not a vertex"),
        (1, 1, "nest=1 and food=1 are the same vertex"),
        (0, 1, "nest=0 and food=1 are adjacent"),
        (0, 4, "nest=0 and food=4 are not connected"),
    ],
)
def test_bad_nest_or_food(nest, food, message):
    with pytest.raises(ValueError, match=message):
        se.World(nx.Graph([(0, 1), (1, 2), (3, 4)]), nest, food)


def test_other_bad_arguments():
    with pytest.raises(TypeError, match="graph is a list"):
        se.World([(0, 1), (1, 2)], 0, 2)
    with pytest.raises(ValueError, match="it is empty"):
        se.World(nx.Graph(), 0, 2)
    with pytest.raises(ValueError, match=r"'latice' is unknown.*'lattice'"):
        se.scenario("latice")
    with pytest.raises(TypeError, match="world is a Graph"):
        as_world(nx.path_graph(3))


@pytest.mark.parametrize(
    ("limit", "message"),
    [("MAX_VERTICES", "6 vertices"), ("MAX_EDGES", "5 edges"), ("MAX_DEGREE", "0 has degree 5")],
)
def test_limits(monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 4)
    with pytest.raises(ValueError, match=f"{message} and the limit is 4"):
        se.World(nx.star_graph(5), 1, 2)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda w: pickle.loads(pickle.dumps(w))]
)
def test_a_world_and_its_copies_are_immutable(clone):
    original = se.scenario("double-bridge")
    world = clone(original)
    assert (edges_of(world), world.nest, world.food) == (edges_of(original), "nest", "food")
    with pytest.raises(AttributeError, match="immutable"):
        world.nest = "fork"
    with pytest.raises(ValueError, match="read-only"):
        world.coordinates[0] = 1
    with pytest.raises(nx.NetworkXError, match="Frozen"):
        world.graph.add_edge("nest", "food")


def test_a_world_does_not_follow_its_graph():
    graph = nx.path_graph(4)
    world = se.World(graph, 0, 3)
    graph.add_edge(0, 3)
    assert edges_of(world) == edges_of(nx.path_graph(4))


def test_doubled_graph_of_a_path():
    assert set(se.World(nx.path_graph("SmT"), "S", "T").doubled_graph().edges) == {
        ((0, "S"), (0, "m")),
        ((0, "m"), (0, "S")),
        ((0, "m"), (1, "T")),
        ((1, "T"), (1, "m")),
        ((1, "m"), (1, "T")),
        ((1, "m"), (0, "S")),
    }


@pytest.mark.parametrize("seed", range(10))
def test_graph_measures_agree_with_networkx(seed):
    graph = (
        nx.grid_2d_graph(4, 5)
        if seed == 0
        else nx.connected_watts_strogatz_graph(30, 4, 0.3, seed=seed)
    )
    nest = next(iter(graph))
    hops = nx.single_source_shortest_path_length(graph, nest)
    food = max(hops, key=hops.get)
    world = se.World(graph, nest, food)
    assert hops_from(world, 0).tolist() == [hops[v] for v in world.nodes]
    assert is_bipartite(world) == nx.is_bipartite(graph)
    assert count_shortest_paths(world) == len(list(nx.all_shortest_paths(graph, nest, food)))


def test_path_counts_are_exact_beyond_64_bits():
    world = se.World(nx.grid_2d_graph(41, 41), (0, 0), (40, 40))
    assert count_shortest_paths(world) == math.comb(80, 40)


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenarios_meet_the_papers_assumptions_and_can_be_drawn(name):
    world = se.scenario(name)
    assert world.name == name
    assert not nx.is_bipartite(world.graph)
    assert len(np.unique(world.coordinates, axis=0)) == len(world.nodes)


def test_lattice_is_the_papers():
    world = se.scenario("lattice")
    degrees = {degree for _, degree in world.graph.degree}
    assert (len(world.nodes), nx.diameter(world.graph, usebounds=True)) == (452, 31)
    assert (min(degrees), max(degrees), world.distance) == (2, 6, 14)
    assert len(list(nx.all_shortest_paths(world.graph, world.nest, world.food))) == 1


def test_shortest_paths_pass_right_of_the_obstacle():
    world, lattice = se.scenario("obstacle"), se.scenario("lattice")
    at = dict(lattice.graph.nodes(data="pos"))
    blocked = np.array([at[v] for v in set(lattice.nodes) - set(world.nodes)])
    assert at[world.food][1] > at[world.nest][1]
    assert world.distance > lattice.distance
    for path in nx.all_shortest_paths(world.graph, world.nest, world.food):
        assert max(at[v][0] for v in path) > blocked[:, 0].max()


def test_double_bridge_has_a_short_and_a_long_branch():
    world = se.scenario("double-bridge")
    assert sorted(len(p) - 1 for p in nx.all_simple_paths(world.graph, "nest", "food")) == [5, 8]


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("room.map", "load_world('room.map', nest, food)"),
        ("maps/room", "load_world('maps/room', nest, food)"),
        ("maze", "family('maze').sample(seed)"),
        ("maze:7", "family('maze').sample(7)"),
    ],
)
def test_a_file_or_a_family_in_place_of_a_scenario_gets_a_hint(name, hint):
    with pytest.raises(ValueError, match=re.escape(hint)):
        se.Swarm(world=name)
