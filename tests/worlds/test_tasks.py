import hashlib
import math
import pickle

import networkx as nx
import numpy as np
import pytest

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.evaluation import splits
from stigmergy_env.worlds.families import FAMILIES
from stigmergy_env.worlds.tasks import TASKS
from stigmergy_env.worlds.world import task_steps_of


def grid(width, height, nest, food):
    return se.World(nx.grid_2d_graph(width, height), nest, food, name=f"grid {width}x{height}")


WORLDS = [
    *map(se.scenario, ["lattice", "obstacle", "double-bridge"]),
    *(se.family(name, size=16).sample(2) for name in FAMILIES),
    grid(12, 12, (0, 0), (11, 11)),  # every way across is a shortest one
    grid(40, 4, (0, 1), (30, 1)),  # takes several walls
]
every_world = pytest.mark.parametrize("world", WORLDS, ids=lambda world: world.name)

# Published scores rest on these events. A task that must change needs a new name.
FINGERPRINTS = {
    "blocked": "858ce9b3f953f5de",
    "shortcut": "5805d2d61c414100",
    "moved": "74896ec5edb9a2ef",
    "piles": "6984ef4ea080a8e7",
    "storm": "e6f66fcdbd0f3599",
}


def fingerprint(task):
    worlds = [world.changing(task, 1000, seed) for world in WORLDS for seed in (0, 2**40)]
    worlds += map(se.family("maze", size=12).changing(task).sample, range(8))
    events = [(type(each).__name__, vars(each)) for world in worlds for each in world.events]
    return hashlib.sha256(repr(events).encode()).hexdigest()[:16]


@pytest.mark.parametrize("task", TASKS)
def test_seeds_keep_their_events(task):
    assert fingerprint(task) == FINGERPRINTS[task]


def assert_is_a_barrier(world, edges, food):
    left = nx.restricted_view(world.graph, [], edges)
    before, after = (nx.shortest_path_length(g, world.nest, food) for g in (world.graph, left))
    assert nx.is_connected(left)
    assert 1.25 * before <= after <= 1.8 * before


def assert_is_a_new_place(world, place, earlier, taken):
    k, from_nest = world.distance, nx.shortest_path_length(world.graph, world.nest)
    band = {v for v, hops in from_nest.items() if abs(hops - k) <= k / 4} - set(taken)
    apart = nx.multi_source_dijkstra_path_length(world.graph, set(earlier))
    assert place in band
    assert apart[place] >= min(k / 2, max(apart[v] for v in band))


@every_world
@pytest.mark.parametrize("seed", range(2))
def test_a_barrier_closes_or_opens_at_a_third(world, seed):
    (close,) = world.changing("blocked", 1000, seed).events
    assert close == se.Close(333, close.edges)
    assert_is_a_barrier(world, close.edges, world.food)

    first, second = world.changing("shortcut", 1000, seed).events
    assert (first, second) == (se.Close(0, first.edges), se.Open(333, first.edges))
    assert_is_a_barrier(world, first.edges, world.food)


def test_a_barrier_crosses_the_straight_path_near_its_middle():
    lattice = se.scenario("lattice")
    path = nx.shortest_path(lattice.graph, lattice.nest, lattice.food)
    crossed = set()
    for seed in range(12):
        edges = set(map(frozenset, lattice.changing("blocked", seed=seed).events[0].edges))
        crossed |= {hop for hop in range(14) if frozenset(path[hop : hop + 2]) in edges}
    assert len(crossed) > 1
    assert crossed <= {5, 6, 7, 8}


@every_world
def test_the_food_moves_at_each_third(world):
    events = world.changing("moved", 1000).events
    first, second, third = world.food, events[1].vertex, events[3].vertex
    assert events == (
        *(se.Food(333, first, 0), se.Food(333, second)),
        *(se.Food(666, second, 0), se.Food(666, third)),
    )
    assert_is_a_new_place(world, second, [first], [first])
    assert_is_a_new_place(world, third, [first, second], [second])


@every_world
def test_each_pile_is_a_third_of_the_work(world):
    piles = world.changing("piles", 1000).events
    places = [pile.vertex for pile in piles]
    assert (len(places), places[0]) == (3, world.food)
    for count, pile in enumerate(piles):
        hops = nx.shortest_path_length(world.graph, world.nest, pile.vertex)
        assert (pile.step, pile.stock * 2 * hops) == (0, pytest.approx(1000 / 3))
        if count:
            assert_is_a_new_place(world, pile.vertex, places[:count], places[:count])


@every_world
def test_a_storm_has_one_change_at_each_tenth(world):
    events = world.changing("storm", 1000).events
    changes = [each for each in events if not (isinstance(each, se.Food) and each.stock == 0)]
    assert [change.step for change in changes] == list(range(100, 1000, 100))
    places, closed = [world.food], None
    for change in changes:
        if isinstance(change, se.Close):
            assert closed is None
            assert_is_a_barrier(world, closed := change.edges, places[-1])
        elif isinstance(change, se.Open):
            assert change.edges == closed
            closed = None
        elif isinstance(change, se.Food):
            assert se.Food(change.step, places[-1], 0) in events
            assert change.stock == math.inf
            assert_is_a_new_place(world, change.vertex, places, places[-1:])
            places.append(change.vertex)


@pytest.mark.parametrize(
    "label", [str, np.int64, lambda i: (i, ("Łódź", 0.5)), lambda i: np.datetime64(i, "ns")]
)
@pytest.mark.parametrize("task", TASKS)
def test_a_task_is_the_same_under_any_labels(task, label):
    plain = se.family("streets", size=10).sample(0)
    labels = {vertex: label(i) for i, vertex in enumerate(plain.nodes)}
    own = se.World(nx.relabel_nodes(plain.graph, labels), labels[plain.nest], labels[plain.food])
    assert splits.fingerprint(own.changing(task)) == splits.fingerprint(plain.changing(task))


def test_a_world_without_room_says_so_and_a_storm_makes_do():
    path = se.World(nx.path_graph(4), 0, 3, name="path")
    for task in ("blocked", "shortcut", "moved", "piles"):
        with pytest.raises(ValueError, match=f"'path' has no room for the task '{task}'.*Choose"):
            path.changing(task)
    assert path.changing("storm", 10).events == tuple(map(se.Wipe, range(1, 10)))


@pytest.mark.parametrize("plain", [se.scenario("lattice"), se.family("maze")], ids=repr)
def test_bad_tasks(plain):
    assert plain.changing("static") is plain
    with pytest.raises(ValueError, match=r"task='move' is unknown.*'moved'"):
        plain.changing("move")
    with pytest.raises(ValueError, match="steps=9 is not allowed"):
        plain.changing("storm", 9)
    with pytest.raises(ValueError, match="already, so it cannot take"):
        plain.changing("moved").changing("piles")


@pytest.mark.parametrize("plain", [se.scenario("lattice"), se.family("maze")], ids=repr)
def test_noise_is_no_task_of_a_world(plain):
    with pytest.raises(ValueError, match=r"noise is no part of a world.*Pheromones\(noise="):
        plain.changing("noisy")


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("steps", [20, 59, 61])
def test_a_run_of_another_length_than_its_task_gets_one_warning(task, steps):
    world = se.scenario("lattice").changing(task, 60)
    with pytest.warns(UserWarning, match=f"made for 60 steps.*steps={steps}") as caught:
        se.simulate(world, sb.RandomWalk(), 1, steps)
    assert [warning.filename for warning in caught] == [__file__]
    se.simulate(world, sb.RandomWalk(), 1, 60)


def test_the_length_of_a_task_travels_with_its_world():
    world = se.scenario("lattice").changing("piles", 60)
    family = se.family("rooms", size=10).changing("moved", 60)
    for other in (
        pickle.loads(pickle.dumps(world)),
        world.with_events(se.Wipe(59), name="other"),
        family.sample(0),
        sb.Split(family, "test").sample(0),
    ):
        assert task_steps_of(other) == 60


def test_events_of_ones_own_have_no_length():
    plain = se.scenario("lattice")
    world = plain.changing("piles", 60)
    copied = plain.with_events(*world.events)
    assert splits.fingerprint(copied) == splits.fingerprint(world)
    for other in (plain, plain.changing("static", 60), copied, world.with_events(se.Wipe(60))):
        assert task_steps_of(other) is None


def test_a_changing_family_draws_another_world_only_where_there_is_no_room():
    plain = se.family("maze", size=12)
    changing = pickle.loads(pickle.dumps(plain.changing("blocked", 600)))
    assert changing == plain.changing("blocked", 600) != plain
    assert repr(plain) == "Family(name='maze', size=12, distance=8)"
    worlds, redrawn = [changing.sample(seed) for seed in range(12)], 0
    for seed, world in enumerate(worlds):
        assert_is_a_barrier(world, world.events[0].edges, world.food)
        if world.name == f"maze:{seed}+blocked":
            assert world.events == plain.sample(seed).changing("blocked", 600, seed).events
        else:
            redrawn += 1
            with pytest.raises(ValueError, match="no room"):
                plain.sample(seed).changing("blocked", 600, seed)
    assert 0 < redrawn < len(worlds) == len({world.name for world in worlds})


@pytest.mark.parametrize("part", ["train", "validation", "test"])
def test_a_split_of_a_changing_family_stays_in_its_part(part):
    world = sb.Split(se.family("maze", size=12).changing("blocked"), part).sample(0)
    assert world.events
    assert splits.split_of(se.World(world.graph, world.nest, world.food)) == part


def test_the_changing_scenarios():
    def distance_at(world, step):
        closed = set()
        for event in (each for each in world.events if each.step <= step):
            closed = closed | {*event.edges} if type(event) is se.Close else closed - {*event.edges}
        left = nx.restricted_view(world.graph, [], closed)
        return nx.shortest_path_length(left, world.nest, world.food)

    late, blocked, piles = map(se.scenario, ["late-bridge", "blocked-bridge", "three-piles"])
    assert [distance_at(late, step) for step in (0, 1000, 1999)] == [8, 5, 5]
    assert [distance_at(blocked, step) for step in (0, 1000, 1999)] == [5, 8, 5]
    hops = nx.shortest_path_length(piles.graph, piles.nest)
    assert {hops[pile.vertex]: pile.stock for pile in piles.events} == {6: 50, 10: 30, 14: 20}
