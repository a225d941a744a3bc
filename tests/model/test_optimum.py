"""The optimum of a changing world, against the full linear program and against real ants."""

import math
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import networkx as nx
import numpy as np
import pytest

import stigmergy_env as se
from reference_beyond import changing_bridge
from reference_optimum import backward_pass, full_program, random_world
from reference_worlds import STATIC_SCENARIOS
from stigmergy_baselines import RandomWalk
from stigmergy_env import limits
from stigmergy_env.model import optimum
from stigmergy_env.model.optimum import epochs, kernels
from stigmergy_env.theory import optimal_deliveries
from stigmergy_env.worlds.tasks import TASKS

ENDLESS = (0, math.inf, math.inf)
STEPS = 36


def anew(world):
    """An equal world, of which nothing has been worked out yet."""
    return world.with_events()


@cache
def solved_world(seed, n_agents):
    world = random_world(seed, STEPS)
    return world, full_program(world, STEPS, n_agents)


@pytest.fixture(params=["sweep", "walk", "walk in short epochs"])
def each_method(request, monkeypatch):
    """Small worlds are full of events, so left to themselves they would mostly be swept."""
    if request.param != "sweep":
        monkeypatch.setattr(optimum, "_STEPS_FOR_AN_EVENT", 0)
    if request.param == "walk in short epochs":
        monkeypatch.setattr(epochs, "_LONGEST", 5)


@pytest.fixture
def steps_searched(monkeypatch):
    """Counts the steps that all searches go through, which is what the optimum's cost follows."""
    counts, pass_gates, advance_stages = [], kernels.pass_gates, kernels.advance_stages

    def counting(first, final, *more):
        counts.append(final + 1 - first)
        return pass_gates(first, final, *more)

    def counting_stages(start, end, *more):
        counts.append(end - start)
        advance_stages(start, end, *more)

    monkeypatch.setattr(kernels, "pass_gates", counting)
    monkeypatch.setattr(kernels, "advance_stages", counting_stages)
    return counts


def test_values_from_a_separate_implementation():
    world = changing_bridge()
    assert [optimal_deliveries(world, steps) for steps in (10, 50, 100)] == [1, 3.5, 6.75]
    edges_only = [event for event in world.events if isinstance(event, se.Close | se.Open)]
    assert optimal_deliveries(se.scenario("double-bridge").with_events(*edges_only), 100) == 8


@pytest.mark.parametrize("name", STATIC_SCENARIOS)
def test_where_nothing_changes_it_is_the_number_of_round_trips(name):
    world = se.scenario(name)
    trip = 2 * world.distance
    for steps in (0, trip - 1, trip, 9999):
        assert optimal_deliveries(name, steps) == steps // trip
        assert optimal_deliveries(world.with_events(se.Wipe(3)), steps, 7) == steps // trip


@pytest.mark.usefixtures("each_method")
@pytest.mark.parametrize("n_agents", [3, math.inf])
def test_it_is_the_value_of_the_full_linear_program(n_agents):
    found = []
    for seed in range(25):
        world, value = solved_world(seed, n_agents)
        found.append(optimal_deliveries(anew(world), STEPS, n_agents))
        assert found[-1] == pytest.approx(value, abs=1e-9), seed
    assert sum(value % 1 > 0 for value in found) >= 8  # so the stocks were shared among walks


@pytest.mark.parametrize("seed", range(4))
def test_so_it_is_with_many_stocks_of_which_some_return(seed):
    rng, plain = np.random.default_rng(seed), se.scenario("double-bridge")
    places = rng.choice(["food", "long-3", "short-2"], 30).tolist()
    piles = map(se.Food, rng.integers(80, size=30), places, rng.uniform(0, 0.8, 30))
    world = plain.with_events(se.Food(0, "food", 0), *piles)
    assert optimal_deliveries(world, 80) == pytest.approx(full_program(world, 80), abs=1e-9)


@pytest.mark.usefixtures("each_method")
def test_what_was_asked_before_changes_no_bit():
    for seed in range(6):
        world = random_world(seed, STEPS) if seed % 3 else random_world(seed, STEPS, ENDLESS)
        alone = [optimal_deliveries(anew(world), steps) for steps in range(STEPS)]
        for order in (range(STEPS), np.random.default_rng(seed).permutation(STEPS)):
            asked = anew(world)
            assert [optimal_deliveries(asked, s) for s in order] == [alone[s] for s in order]


def test_many_worlds_are_each_solved_once_and_none_is_kept_alive(steps_searched):
    worlds = [anew(changing_bridge()) for _ in range(300)]
    first = [optimal_deliveries(world, 10) for world in worlds]
    steps_searched.clear()
    assert [optimal_deliveries(world, 10) for world in worlds] == first
    assert not steps_searched
    assert optimal_deliveries(worlds[0], 50) == 3.5  # a second length, so its solver is kept
    references = list(map(weakref.ref, worlds))
    del worlds
    assert not any(reference() for reference in references)


def test_threads_may_ask_at_once():
    world, lengths = se.scenario("lattice").changing("piles", 300), range(100, 300, 5)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda steps: optimal_deliveries(world, steps), lengths))
    assert found == [optimal_deliveries(anew(world), steps) for steps in lengths]


def score_of_the_backward_pass(world, steps):
    most, plan = backward_pass(world, steps)
    swarm = se.Swarm(world, n_agents=1)
    swarm.reset(0)
    for moves in plan:
        layer, here = int(swarm.carrying[0, 0]), swarm.positions[0, 0]
        ahead = world.nodes.index(moves[layer, world.nodes[here]])
        swarm.step([[swarm.neighbours[0, here].tolist().index(ahead)]])
    assert swarm.deliveries[0] == most == optimal_deliveries(world, steps)
    return swarm.efficiency[0]


@pytest.mark.usefixtures("each_method")
def test_an_ant_that_follows_the_backward_pass_scores_exactly_1():
    scores = [score_of_the_backward_pass(random_world(s, 60, ENDLESS), 60) for s in range(40)]
    assert set(np.nan_to_num(scores, nan=-1)) == {1, -1}  # NaN where nothing can be delivered


@pytest.mark.usefixtures("each_method")
@pytest.mark.parametrize("task", [task for task in TASKS if task != "piles"])
def test_so_it_does_in_each_task_with_endless_food(task):
    world = se.family("rooms", size=10).changing(task, 200).sample(0)
    assert score_of_the_backward_pass(world, 200) == 1


def test_a_finite_stock_is_rounded_to_the_swarms_whole_loads():
    world = se.World(nx.path_graph(3), 0, 2).with_events(se.Food(0, 2, 0.3))
    found = [optimal_deliveries(world, 100, n) for n in (1, 2, 5, 10**12, math.inf)]
    assert found == [0, 1 / 2, 2 / 5, 0.3, 0.3]
    assert np.isnan(se.simulate(world, RandomWalk(), 1, 100).efficiency[0])
    assert se.simulate(world, RandomWalk(), 5, 100, seed=0).efficiency[0] == 1


def test_a_swarm_that_carries_every_load_home_scores_exactly_1():
    world = se.World(nx.path_graph(3), 0, 2).with_events(se.Food(0, 2, 0.02))
    scores = {se.simulate(world, RandomWalk(), n, 100, seed=0).efficiency[0] for n in (49, 161)}
    assert scores == {1}


@pytest.mark.parametrize(("stock", "most"), [(5e-324, 5e-324), (1e-30, 1e-30), (1e308, 25)])
def test_stocks_of_any_size(stock, most):
    world = se.World(nx.path_graph(3), 0, 2).with_events(se.Food(0, 2, stock))
    assert optimal_deliveries(world, 100) == most
    assert optimal_deliveries(world, 100, 10**12) == round(most)


def test_very_many_finite_stocks_get_a_warning_or_an_error(monkeypatch):
    returning = [se.Food(step, "food", 0.01) for step in range(0, 505, 5)]
    world = se.scenario("double-bridge").with_events(*returning)
    with pytest.raises(UserWarning, match=r"more than 100 finite stocks.*give fewer"):
        optimal_deliveries(world, 505)  # the tests' settings make the warning end the work
    monkeypatch.setattr(limits, "machine_memory", lambda: 10**6)
    with pytest.raises(ValueError, match=r"101 finite stocks.*memory.*give fewer"):
        optimal_deliveries(world, 505)


def test_more_sources_than_memory_holds_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 10**4)
    with pytest.raises(ValueError, match=r"food at 3 of 452 vertices.*memory.*fewer vertices"):
        optimal_deliveries(anew(se.scenario("three-piles")), 100)


def test_it_is_worked_out_only_for_a_score_and_only_once(steps_searched):
    swarm = se.Swarm(anew(changing_bridge()), 4)
    for episode in range(2):
        swarm.reset(episode)
        for _ in range(100):
            swarm.step([[0] * 4])
        assert not steps_searched
        assert swarm.efficiency.shape == (1,)
        assert bool(steps_searched) == (episode == 0)
        steps_searched.clear()


@pytest.mark.parametrize("task", ["storm", "piles"])
def test_asking_at_every_step_costs_in_proportion_to_the_steps(task, steps_searched):
    for steps in (500, 2000):
        world = se.scenario("lattice").changing(task, steps)
        steps_searched.clear()
        for step in range(steps):
            optimal_deliveries(world, step, 200)
        assert sum(steps_searched) <= 20 * steps  # the square would be 250 and 1,000 times


def test_a_world_takes_memory_for_its_events_and_not_for_events_times_vertices(monkeypatch):
    monkeypatch.setattr(epochs, "_MOST_BYTES", 2**20)
    plain, n_events = se.grid_world(np.zeros((60, 60), int), (20, 20), (30, 30)), 200
    kinds = [se.Close, se.Open] * (n_events // 2)
    doors = [kind(step, [((25, 25), (26, 26))]) for step, kind in enumerate(kinds)]

    def peak(events):
        tracemalloc.start()
        se.simulate(plain.with_events(*events), RandomWalk(), 5, n_events, seed=0)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    se.simulate(plain.with_events(*doors[:2]), RandomWalk(), 5, 3)  # loads the kernels
    # Eight bytes for each event and vertex would be 5.8 MB.
    assert peak(doors) - peak(doors[:20]) < 1e6


@pytest.mark.parametrize(
    "bad", [{"steps": -1}, {"steps": 2.5}, {"n_agents": 0}, {"n_agents": math.nan}], ids=str
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))}=.*whole number"):
        optimal_deliveries("three-piles", **{"steps": 10} | bad)
