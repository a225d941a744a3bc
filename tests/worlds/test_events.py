import copy
import dataclasses
import gc
import math
import pickle
import weakref

import networkx as nx
import numpy as np
import pytest

import stigmergy_env as se
from stigmergy_env.worlds import timeline
from stigmergy_env.worlds.events import MAX_EVENTS
from stigmergy_env.worlds.graphs import open_part
from stigmergy_env.worlds.world import adjacency_of

BRIDGE, LATTICE = se.scenario("double-bridge"), se.scenario("lattice")
SHORT = [("short-1", "short-2")]
NUMPY_PATH = se.World(nx.path_graph(np.arange(4)), 0, 3)


def labelled(world, directed_edges):
    tails, heads = adjacency_of(world).nonzero()
    return {(world.nodes[tails[edge]], world.nodes[heads[edge]]) for edge in directed_edges}


def test_events_are_added_in_order_and_the_first_world_stays_as_it_was():
    first = BRIDGE.with_events(se.Wipe(9), se.Open(5, SHORT), se.Close(5, SHORT))
    second = first.with_events(se.Food(5, "long-3"), se.Wipe(0), name="second")
    assert BRIDGE.events == ()
    assert first.events == (se.Open(5, SHORT), se.Close(5, SHORT), se.Wipe(9))
    assert second.events == (se.Wipe(0), *first.events[:2], se.Food(5, "long-3"), se.Wipe(9))
    assert (first.name, second.name) == ("double-bridge", "second")
    assert repr(second).endswith("5 hops apart, 5 events>")
    assert se.Open(5, SHORT) != se.Close(5, SHORT)


@pytest.mark.parametrize(
    "event", [se.Food(1, "long-3", 2), se.Close(1, SHORT), se.Open(1, SHORT), se.Wipe(1)], ids=repr
)
def test_events_are_immutable_and_travel_with_their_world(event):
    with pytest.raises(dataclasses.FrozenInstanceError):
        event.step = 2
    world = BRIDGE.with_events(event)
    for other in (pickle.loads(pickle.dumps(world)), copy.deepcopy(world)):
        assert set(other.events) == {event}
    assert eval(repr(event), vars(se)) == event


def test_labels_may_come_as_lists_arrays_or_a_networkx_view():
    edges = list(LATTICE.graph.edges((9, 9)))
    for given in (
        LATTICE.graph.edges((9, 9)),
        np.array(edges),
        iter(edges),
        np.array(edges).tolist(),
    ):
        assert se.Close(np.int64(3), given) == se.Close(3.0, edges)
    assert repr(se.Food(1e3, np.array([9, 4]), 5)) == "Food(step=1000, vertex=(9, 4), stock=5.0)"


@pytest.mark.parametrize(
    ("world", "event", "message"),
    [
        (BRIDGE, lambda: se.Food(3, "lnog-3"), "Food.*'lnog-3' is not a vertex.*such as 'nest'"),
        (BRIDGE, lambda: se.Food(3, {}), "Food.*is not a vertex"),
        (BRIDGE, lambda: se.Food(3, "nest"), "Food.*at the nest.*at least 2 hops"),
        (BRIDGE, lambda: se.Food(3, "fork"), "Food.*beside the nest.*at least 2 hops"),
        (BRIDGE, lambda: se.Food(3, "food", -1), r"Food.*stock=-1 is not allowed.*\[0, inf\]"),
        (BRIDGE, lambda: se.Food(3, "food", math.nan), "Food.*stock=nan is not allowed"),
        (BRIDGE, lambda: se.Close(3, BRIDGE.graph.edges((9, 9))), "no edge.*lacks that vertex"),
        (BRIDGE, lambda: se.Food(3, "food", 10**400), "Food.*stock=10+ is not allowed"),
        (BRIDGE, lambda: se.Wipe(2.5), r"Wipe\(step=2.5\): .*give a whole number"),
        (BRIDGE, lambda: se.Wipe(-1), "Wipe.*give a whole number"),
        (BRIDGE, lambda: se.Open(SHORT, 3), "Open.*give a whole number"),
        (BRIDGE, lambda: se.Open(3, [("fork", "x")]), "Open.*'x' is not a vertex"),
        (BRIDGE, lambda: se.Close(3, [("nest", "food")]), r"Close.*not an edge.*\('fork'\)"),
        (BRIDGE, lambda: se.Close(3, [("long-5", "long-5")]), "Close.*not an edge"),
        (BRIDGE, lambda: se.Close(3, SHORT[0]), "Close.*no pair.*even for one edge"),
        (BRIDGE, lambda: se.Close(3, "fork"), "Close.*no list of edges"),
        (NUMPY_PATH, lambda: se.Close(3, [(1, 7)]), "Close.*7 is not a vertex"),
        (LATTICE, lambda: se.Close(3, ((9, 9), (9, 10))), "Close.*a vertex, not an edge"),
    ],
)
def test_a_bad_event_is_named_with_the_remedy(world, event, message):
    with pytest.raises(ValueError, match=message):
        world.with_events(event())


def test_what_is_no_event_and_too_many_events_are_refused():
    with pytest.raises(TypeError, match=r"with_events\(\*events\)"):
        BRIDGE.with_events([se.Wipe(1)])
    with pytest.raises(TypeError, match="give Food, Close, Open or Wipe"):
        BRIDGE.with_events("moved")
    with pytest.raises(ValueError, match=r"100,001 events and the limit is 100,000"):
        BRIDGE.with_events(se.Wipe(0)).with_events(*[se.Wipe(1)] * MAX_EVENTS)


def test_a_change_is_the_net_effect_of_its_step():
    world = BRIDGE.with_events(
        se.Close(4, [*SHORT, ("fork", "nest")]),
        se.Food(4, "food", 3),
        se.Open(4, [("nest", "fork")]),
        se.Food(4, "food", 0),
        se.Wipe(2),
    )
    wipe, rest = timeline.changes_of(world)
    assert (wipe.step, wipe.wipe, wipe.food, len(wipe.closed)) == (2, True, {}, 0)
    assert (rest.step, rest.wipe, rest.food) == (4, False, {world.nodes.index("food"): 0})
    assert labelled(world, rest.closed) == {("short-1", "short-2"), ("short-2", "short-1")}
    assert labelled(world, rest.opened) == {("nest", "fork"), ("fork", "nest")}
    assert [(~timeline.open_edges_at(world, step)).sum() for step in (3, 4, 5)] == [0, 2, 2]

    reference = weakref.ref(world)
    del world
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize("share", [0.01, 0.3, 0.8, 1])
def test_the_open_graph_is_the_one_that_networkx_leaves(share):
    rng, graph = np.random.default_rng(0), nx.Graph(LATTICE.graph)
    closed = [edge for edge in graph.edges if rng.random() < share]
    graph.remove_edges_from(closed)
    graph.add_edges_from([(vertex, vertex) for vertex in nx.isolates(graph)])
    world = LATTICE.with_events(se.Close(0, closed))
    found = open_part(adjacency_of(world), timeline.open_edges_at(world, 0))
    expected = nx.to_scipy_sparse_array(graph, world.nodes).sorted_indices()
    assert found.indptr.tolist() == expected.indptr.tolist()
    assert found.indices.tolist() == expected.indices.tolist()


def test_loads_round_to_the_nearest_and_halves_up():
    assert [timeline.loads(0.25, n) for n in (1, 2, 5, 6, math.inf)] == [0, 1, 1, 2, 0.25]
    assert timeline.loads(math.inf, 7) == math.inf


def test_a_run_that_misses_an_event_warns():
    world = BRIDGE.with_events(se.Wipe(10), se.Wipe(50))
    with pytest.warns(UserWarning, match="after 50 steps.*more than 50 steps") as caught:
        assert timeline.warn_about_run_length(world, 50)
    assert len(caught) == 1
    assert not timeline.warn_about_run_length(world, 51)
    assert not timeline.warn_about_run_length(BRIDGE, 0)


def test_the_warning_that_the_gradient_drowns_follows_the_food():
    path = nx.path_graph(70)
    with pytest.warns(UserWarning, match="60 hops apart"):
        se.Swarm(se.World(path, 0, 5).with_events(se.Food(9, 60)))
    se.Swarm(se.World(path, 0, 60).with_events(se.Food(0, 60, 0), se.Food(0, 5)))  # no warning
