"""The closed forms, against the dense equations and against the dynamics."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import stigmergy_env as se
from real_files import INPUTS
from reference import Paper
from reference_worlds import (
    SCENARIOS,
    STATIC_SCENARIOS,
    backyards,
    corridor,
    epsilons,
    examples,
    grid,
    house,
    worlds,
)
from stigmergy_baselines import EpsilonGreedy
from stigmergy_env import theory

BERLIN = INPUTS / "Berlin_1_256.map"
QUICK = se.Pheromones(evaporation=0.5, diffusion=0.7)
LIMITS = theory.limit_field, theory.limit_density, theory.limit_transitions

odd_worlds = worlds().filter(lambda world: not nx.is_bipartite(world.graph))


def mean_field(world, steps, rules=None, epsilon=0.5, record=None):
    return se.simulate(
        world, EpsilonGreedy(epsilon), math.inf, steps, pheromones=rules, record=record
    )


def settled(world):
    """The dense equations and their w(∞), rounded so that equal distances tie."""
    paper = Paper(world, QUICK)
    return paper, paper.fixed_point().round(10)


@examples(40)
@given(odd_worlds, st.floats(0.3, 0.9), st.floats(0.1, 50), st.sampled_from([0.0, 500.0]))
@example(backyards(), 0.9, 5.0, 500.0)
@example(corridor(4), 0.9, 5.0, 0.0)
def test_the_limit_field_is_the_fixed_point_and_is_reached(world, diffusion, bonus, initial):
    rules = se.Pheromones(0.5, diffusion, bonus, initial)
    limit = theory.limit_field(world, rules)
    assert_allclose(limit.ravel(), Paper(world, rules).fixed_point(), rtol=1e-12)
    assert_allclose(mean_field(world, 1200, rules).field[0], limit, rtol=1e-12)


@examples(50)
@given(worlds(), st.floats(0.01, 1))
@example(backyards(), 0.5)
@example(grid(), 0.5)
@example(house(), 1.0)
def test_the_limit_density_is_stationary_under_the_fixed_point(world, epsilon):
    paper, w = settled(world)
    y = theory.limit_density(world, epsilon)
    assert y.shape == (2, len(world.nodes))
    assert_allclose(y.ravel(), paper.stationary(paper.P(w, epsilon)), atol=1e-11)
    assert_array_equal(y.ravel() > 0, paper.reachable())


@examples(40)
@given(worlds(), epsilons())
@example(backyards(), 0.5)
@example(grid(), 0.0)
def test_the_limit_transitions_are_the_papers_matrix_at_the_fixed_point(world, epsilon):
    paper, w = settled(world)
    moves = theory.limit_transitions(world, epsilon)
    assert_allclose(moves.toarray(), paper.P(w, epsilon), atol=1e-15)
    assert_allclose(moves.sum(axis=0), 1)
    assert moves.nnz == np.count_nonzero(paper.P(w, epsilon))


@examples(40)
@given(worlds())
@example(backyards())
@example(grid())
def test_the_optimal_density_is_the_papers_sum_over_shortest_paths(world):
    expected = np.zeros((2, len(world.nodes)))
    for layer, ends in enumerate([(world.nest, world.food), (world.food, world.nest)]):
        paths = list(nx.all_shortest_paths(world.graph, *ends))
        forks = nx.DiGraph(edge for path in paths for edge in nx.utils.pairwise(path)).out_degree
        for path in paths:
            chance = math.prod(1 / forks[vertex] for vertex in path[:-1])
            expected[layer, [world.nodes.index(vertex) for vertex in path[:-1]]] += chance
    optimal = theory.optimal_density(world)
    assert_allclose(optimal, expected / (2 * world.distance), rtol=1e-12)
    paper, w = settled(world)
    assert_allclose(paper.P(w, 0.0) @ optimal.ravel(), optimal.ravel(), rtol=1e-12)


@pytest.mark.parametrize(
    "world", [*map(se.scenario, STATIC_SCENARIOS), house(), backyards()], ids=str
)
def test_the_gradient_of_the_limit_field_follows_exactly_the_shortest_paths(world):
    paper, w = Paper(world, se.Pheromones()), theory.limit_field(world)
    for field, start, goal in ((w[1], paper.nest, paper.food), (w[0], paper.food, paper.nest)):
        uphill = nx.DiGraph(paper.gradient(field).T)
        uphill.remove_edges_from(list(uphill.out_edges(goal)))
        followed = set(nx.edge_bfs(uphill, start))
        paths = nx.all_shortest_paths(nx.Graph(paper.A), start, goal)
        assert followed == {edge for path in paths for edge in nx.utils.pairwise(path)}


@pytest.mark.parametrize("world", [*STATIC_SCENARIOS, house(), backyards(), grid()], ids=str)
def test_the_limit_density_nears_the_optimum_in_proportion_to_epsilon(world):
    optimal = theory.optimal_density(world)
    epsilons = np.array([1e-3, 1e-5, 1e-7, 1e-9])
    distances = [np.abs(theory.limit_density(world, e) - optimal).sum() for e in epsilons]
    slopes = distances / epsilons
    assert slopes[0] > 0.1
    assert_allclose(slopes, slopes[0], rtol=0.02)


@pytest.mark.parametrize("name", STATIC_SCENARIOS)
def test_the_fields_error_shrinks_at_the_papers_rate(name):
    rules = se.Pheromones(evaporation=0.05)
    field = mean_field(name, 1500, rules, record=range(150, 1501, 10)).recording.field
    error = np.abs(field - theory.limit_field(name, rules)).max(axis=(1, 2))
    shrinking, rate = (error[1:] / error[:-1]) ** 0.1, 1 - 0.05 * (1 - 0.9)
    assert shrinking.max() <= rate + 1e-12
    assert shrinking[-1] == pytest.approx(rate, abs=1e-6)


def test_a_nine_cycle_fills_later_than_the_papers_twice_the_diameter():
    onsets = []
    for food in (2, 3, 4):
        world = se.World(nx.cycle_graph(9), 0, food)
        occupied = mean_field(world, 40, record=1).recording.density > 0
        full = occupied.sum(axis=(1, 2)) == 16
        onsets.append(np.flatnonzero(~full).max() + 1)
    assert min(onsets) > 2 * 4 + 1
    assert 12 in onsets


def test_equidistant_vertices_stay_untied_until_rounding_merges_them():
    density = mean_field(house(), 7000, record=[1000, 5000, 7000]).recording.density
    distance = np.abs(density - theory.limit_density(house())).sum(axis=(1, 2))
    assert_allclose(distance, [0.122, 0.122, 0], atol=5e-4)


def test_on_a_bipartite_graph_the_density_flips_about_its_limit():
    world = grid(5, 4)
    with pytest.raises(ValueError, match=r"bipartite.*odd cycle"):
        theory.limit_field(world)
    recording = mean_field(world, 20_001, record=[20_000, 20_001]).recording
    even, odd = recording.density
    assert not (even * odd).any()
    assert_allclose((even + odd) / 2, theory.limit_density(world), atol=1e-12)
    assert recording.field[:, 0, 0].mean() == pytest.approx(4.04, abs=0.01)


@pytest.mark.parametrize(("diffusion", "reach"), [(0.5, 53), (0.9, 334), (0.99, 3247)])
def test_the_gradient_drowns_with_a_warning_but_not_in_theory(diffusion, reach):
    rules, world = se.Pheromones(diffusion=diffusion), corridor(reach + 20)
    along = theory.limit_field(world, rules)[0, : world.distance]
    assert np.flatnonzero(np.diff(along) == 0)[0] == pytest.approx(reach, rel=0.02)
    with pytest.warns(UserWarning, match=f"diffusion={diffusion}"):
        se.Swarm(corridor(reach - 5), pheromones=rules)
    se.Swarm(corridor(reach // 2), pheromones=rules)
    assert_allclose(theory.optimal_density(world)[0, : world.distance], 1 / (2 * world.distance))


def test_on_a_bipartite_graph_the_warning_comes_much_sooner():
    with pytest.warns(UserWarning, match=r"diffusion=0.9 .* about 4\d hops"):
        se.Swarm(se.World(nx.path_graph(43), 0, 42))
    se.Swarm(corridor(42))


@pytest.mark.parametrize("name", [name for name in SCENARIOS if name not in STATIC_SCENARIOS])
@pytest.mark.parametrize("closed_form", [*LIMITS, theory.optimal_density])
def test_a_world_with_events_is_refused(closed_form, name):
    with pytest.raises(ValueError, match=f"'{name}' has events.*no closed form.*simulate"):
        closed_form(name)


@pytest.mark.parametrize(
    "setting",
    [
        *({"deposit": deposit} for deposit in ("proportional", "top-up", "none")),
        *({"bonus": 0}, {"diffusion": 0}, {"noise": 0.1}),
    ],
    ids=str,
)
@pytest.mark.parametrize("limit", LIMITS)
def test_settings_without_a_closed_form_are_refused(limit, setting):
    with pytest.raises(ValueError, match=r"no closed form.*simulate"):
        limit("lattice", pheromones=se.Pheromones(**setting))


@pytest.mark.parametrize("epsilon", [0, -0.1, 1.1, math.nan, "0.5"])
def test_the_limit_density_needs_some_exploration(epsilon):
    with pytest.raises(ValueError, match=r"epsilon=.*\(0, 1\]"):
        theory.limit_density("lattice", epsilon)


def berlin():
    if not BERLIN.exists():
        pytest.skip("the Berlin map is absent")
    with pytest.warns(UserWarning, match="dropped"):
        return se.load_world(BERLIN, (212, 232), (195, 225))


def large_lattice():
    return se.World(nx.triangular_lattice_graph(80, 160), (30, 40), (45, 44))


@pytest.mark.parametrize("make", [berlin, large_lattice])
def test_the_limits_hold_in_worlds_too_large_for_dense_matrices(make):
    world = make()
    size, nest, food = len(world.nodes), *map(world.nodes.index, (world.nest, world.food))
    w, y = theory.limit_field(world), theory.limit_density(world)
    tails, heads = nx.to_scipy_sparse_array(world.graph, world.nodes).nonzero()
    highest, following = np.zeros((2, size)), np.zeros((2, size))
    for layer in (0, 1):
        np.maximum.at(highest[layer], tails, w[layer, heads])
    bonus = 5 * np.isin(np.arange(size), [nest, food])
    assert_allclose(w[w > 0], (1 + bonus + 0.9 * highest)[w > 0], rtol=1e-13)

    for layer, goal in enumerate([food, nest]):
        best = w[1 - layer, heads] == highest[1 - layer, tails]
        chance = 0.5 / np.bincount(tails)[tails] + 0.5 * best / np.bincount(tails, best)[tails]
        np.add.at(following, (layer ^ (heads == goal), heads), y[layer, tails] * chance)
    assert y.sum() == pytest.approx(1)
    assert_allclose(following, y, atol=1e-14)
    assert theory.optimal_density(world)[0, nest] == pytest.approx(1 / (2 * world.distance))
