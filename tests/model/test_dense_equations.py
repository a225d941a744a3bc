"""Every route through the model against the paper's equations as dense matrices."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import stigmergy_env as se
from reference import Paper
from reference_ants import Remembering, unfused
from reference_worlds import backyards, corridor, epsilons, examples, pheromones, worlds
from stigmergy_baselines import Contrast, EpsilonGreedy, RandomWalk

DEPOSITS = ("saturated", "proportional")


def history(world, policy, n_agents, steps, rules, seed=0):
    """Density and field at times 0 … steps, each (steps + 1, 2V), and the deliveries."""
    runs = se.simulate(world, policy, n_agents, steps, seed=seed, pheromones=rules, record=1)
    density, field = runs.recording.density, runs.recording.field
    return density.reshape(steps + 1, -1), field.reshape(steps + 1, -1), runs.deliveries[0]


@pytest.mark.parametrize("deposit", DEPOSITS)
@pytest.mark.parametrize("path", [lambda policy: policy, unfused], ids=["fused", "general"])
@examples(25)
@given(worlds(), epsilons(), st.data())
def test_each_mean_field_step_is_the_papers(path, deposit, world, epsilon, data):
    """From equal states, since rounding decides ties and one tie decides all that follows."""
    rules = data.draw(pheromones(deposit))
    paper = Paper(world, rules)
    y, w, flow = history(world, path(EpsilonGreedy(epsilon)), math.inf, 24, rules)
    assert_array_equal([y[0], w[0]], paper.start())
    P = [paper.P(field, epsilon) for field in w[:-1]]
    assert_allclose(y[1:], list(map(np.matmul, P, y)), rtol=1e-13)
    assert_allclose(w[1:], list(map(paper.next_w, w, y[:-1])), rtol=1e-13)
    assert_allclose(flow, list(map(paper.delivered, P, y)), rtol=1e-13)


@examples(40)
@given(worlds(), epsilons(), st.floats(0.001, 0.2), st.floats(0.3, 0.99), st.floats(0, 3))
def test_whole_saturated_trajectories_are_the_papers(world, epsilon, rho, diffusion, initial):
    rules = se.Pheromones(rho, diffusion, initial=round(initial, 3))
    y, w, flow = history(world, EpsilonGreedy(epsilon), math.inf, 30, rules)
    expected = zip(*Paper(world, rules).mean_field(epsilon, 30), strict=True)
    for ours, papers in zip((y[1:], w[1:], flow), expected, strict=True):
        assert_allclose(ours, papers, rtol=1e-12)


@pytest.mark.parametrize(
    ("policy", "n_agents"),
    [
        (EpsilonGreedy(0.3), 5),
        (unfused(EpsilonGreedy(0.3)), 5),
        (Remembering(EpsilonGreedy(0.3)), 5),
        (Contrast(0.3), 10**6),
        (unfused(Contrast(0.3)), 10**12),
    ],
    ids=["fused ants", "general ants", "memory", "fused counts", "general counts"],
)
@examples(12)
@given(worlds(), pheromones())
def test_finite_swarms_lay_the_papers_field(policy, n_agents, world, rules):
    paper = Paper(world, rules)
    q, w, _ = history(world, policy, n_agents, 24, rules)
    assert_allclose(w[1:], list(map(paper.next_w, w, q[:-1])), rtol=1e-13)
    assert_array_equal(np.rint(q * n_agents).sum(axis=1), n_agents)
    one_hop_on = q[:-1] @ paper.P(w[0], 1.0).T > 0
    assert one_hop_on[q[1:] > 0].all()


@pytest.mark.parametrize(
    ("rho", "initial", "deposit"),
    [(0.5, 0.0, "saturated"), (0.9, 2.0, "saturated"), (0.5, 2.0, "proportional")],
)
def test_few_ants_in_a_large_world_lay_the_papers_field(rho, initial, deposit):
    """Here evaporation is deferred, and folded in whenever 15 decades have built up."""
    world = se.World(nx.triangular_lattice_graph(30, 60), (14, 15), (17, 15))
    rules = se.Pheromones(rho, initial=initial, deposit=deposit)
    q, w, _ = history(world, EpsilonGreedy(0.7), 4, 220, rules)
    # Dense matrices of 2V = 1,922 rows are slow, so the equations get the part that ants touched.
    trodden = np.flatnonzero(q.reshape(-1, len(world.nodes)).any(axis=0))
    near = nx.subgraph(world.graph, {world.food, *(world.nodes[v] for v in trodden)})
    around = {*near, *nx.node_boundary(world.graph, near)}
    part = se.World(world.graph.subgraph(around), world.nest, world.food)
    vertices = np.array([world.nodes.index(label) for label in part.nodes])
    cells = np.concatenate([vertices, vertices + len(world.nodes)])

    paper = Paper(part, rules)
    expected = [paper.start()[1]]
    for shares in q[:-1, cells]:
        expected.append(paper.next_w(expected[-1], shares))
    assert_allclose(w[:, cells], expected, rtol=1e-12)
    untouched = np.delete(w, cells, axis=1)
    faded = initial * (1 - rho) ** np.arange(len(w))
    assert_allclose(untouched, np.broadcast_to(faded[:, None], untouched.shape), rtol=1e-12)


def test_the_support_is_exact_where_the_density_would_underflow():
    """With a chance of 5e-10 a hop against the gradient, y underflows within 40 hops."""
    graph = nx.path_graph(60)
    graph.add_edges_from([("nest", 0), ("food", 0), (57, 59)])
    world = se.World(graph, "nest", "food")
    y, w, _ = history(world, EpsilonGreedy(1e-9), math.inf, 400, se.Pheromones(0.5))
    paper = Paper(world, se.Pheromones())
    moves, support = paper.P(w[0], 1.0), y[0] > 0
    for density in y[1:]:
        support = moves @ support > 0
        assert_array_equal(density > 0, support)
    assert 0 < y[-1][support].min() < 1e-200
    assert_allclose(y.sum(axis=1), 1, rtol=1e-13)


def test_equal_histories_give_equal_floats():
    world = se.World(nx.cycle_graph(12), 0, 6)
    y, w, _ = history(world, EpsilonGreedy(0.2), math.inf, 3000, se.Pheromones())
    mirror = np.concatenate([-np.arange(12) % 12, -np.arange(12) % 12 + 12])
    assert_array_equal(w, w[:, mirror])
    assert_array_equal(y, y[:, mirror])


@pytest.mark.parametrize("deposit", DEPOSITS)
def test_the_shuffle_changes_no_bit_for_a_policy_that_ignores_the_order(deposit):
    rules = se.Pheromones(deposit=deposit)
    runs = se.simulate("lattice", unfused(EpsilonGreedy()), math.inf, 120, 3, 0, pheromones=rules)
    for other in (1, 2):
        assert_array_equal(runs.density[other], runs.density[0])
        assert_array_equal(runs.field[other], runs.field[0])


@pytest.mark.parametrize("world", [backyards(), corridor(3)], ids=["backyards", "corridor"])
@pytest.mark.parametrize("n_agents", [1, math.inf])
def test_the_field_never_holds_a_subnormal(world, n_agents):
    rules = se.Pheromones(evaporation=0.5, initial=1.0)
    _, w, _ = history(world, RandomWalk(), n_agents, 1200, rules)
    assert w[w > 0].min() >= np.finfo(float).smallest_normal
    assert w[w > 0].min() < 1e-250
    assert w[-1, world.nodes.index(world.food)] == 0
