"""Deposits, marks and events on every route, a step at a time against the dense equations."""

import math
import pickle
import warnings

import gymnasium
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stigmergy_env as se
from reference_ants import SIGNIFICANCE, Remembering, fit, senses, unfused
from reference_beyond import Beyond, changing_bridge, with_marks
from reference_optimum import random_world
from reference_worlds import grid
from stigmergy_baselines import Contrast, EpsilonGreedy, Eraser, RandomWalk

DEPOSITS = ("saturated", "proportional", "top-up", "none")
STEPS = 40
MIXED = (0.7, 0.2, 0.1)

pytestmark = pytest.mark.filterwarnings("ignore:the run ends after")


def rules_with(deposit):
    return se.Pheromones(0.1, initial=0.5, deposit=deposit)


def each_setting(test):
    test = pytest.mark.parametrize("deposit", DEPOSITS)(test)
    return pytest.mark.parametrize("marks", [False, True], ids=["laying", "marks"])(test)


@each_setting
def test_each_step_of_a_swarm_follows_the_equations(deposit, marks):
    for seed in range(6):
        world, rng, n = random_world(seed, STEPS), np.random.default_rng(seed), 9
        swarm = se.Swarm(world, n, pheromones=rules_with(deposit), marks=marks, reward="progress")
        oracle, obs = Beyond(world, rules_with(deposit), n), swarm.reset(seed)[0]
        w = oracle.happen(0, np.full(swarm.field[0].shape, 0.5))
        for step in range(1, STEPS + 1):
            assert_allclose(swarm.field[0], w, rtol=1e-12)
            assert_array_equal(swarm.stock[0], oracle.stock)
            w, ahead = swarm.field[0], swarm.neighbours[0]
            assert [sorted(row[row >= 0]) for row in ahead] == [
                [*np.flatnonzero(a)] for a in oracle.A
            ]
            layer, here = swarm.carrying[0].astype(int), swarm.positions[0]
            expected = [senses(w, *cell, ahead[cell[1]]) for cell in zip(layer, here, strict=True)]
            assert_allclose(obs, expected, rtol=1e-5, atol=1e-7)

            slot, mark = (
                rng.integers(oracle.A.sum(axis=1)[here]),
                rng.integers(1 + 2 * marks, size=n),
            )
            counts, arriving = np.zeros((3, *w.shape)), np.zeros(w.shape)
            np.add.at(counts, (mark, layer, here), 1)
            np.add.at(arriving, (layer, ahead[here, slot]), 1)
            w = oracle.next_w(w, counts.sum(axis=0) / n, counts / counts.sum(axis=0).clip(1))
            gain = oracle.gains()[layer, here, ahead[here, slot]] / (2 * world.distance)

            (obs,), (rewards,) = swarm.step([mark * swarm.n_slots + slot])
            assert_array_equal(swarm.positions[0], ahead[here, slot])
            assert_allclose(swarm.density[0] * n, oracle.land(arriving)[0])
            assert_allclose(rewards, gain + (swarm.carrying[0] != layer) / 2, atol=1e-15)
            w = oracle.happen(step, w)


@each_setting
def test_each_step_of_the_mean_field_follows_the_equations(deposit, marks):
    """Under any weights: some lie on empty slots, and some rows are all zeros."""
    for seed in range(6):
        world, rng, rules = (
            random_world(seed, STEPS),
            np.random.default_rng(seed),
            rules_with(deposit),
        )
        settings = {"pheromones": rules, "marks": marks, "reward": "progress"}
        env = gymnasium.make("stigmergy/MeanField-v0", world=world, **settings).unwrapped
        env.reset(seed=seed)
        oracle, size = Beyond(world, rules), len(world.nodes)
        w = oracle.happen(0, np.full((2, size), 0.5))
        for step in range(1, STEPS + 1):
            assert_allclose(env.field, w, rtol=1e-11)
            assert_allclose(env.stock, oracle.stock, atol=1e-14)
            w, y, oracle.stock = env.field, env.density, env.stock
            action = rng.random(env.action_space.shape) * (rng.random((2 * size, 1)) < 0.8)
            weights = action.reshape(2, size, 1 + 2 * marks, -1).copy()
            weights[weights.sum(axis=(2, 3)) == 0, 0] = 1
            weights /= weights.sum(axis=(2, 3), keepdims=True)
            leads_to = np.eye(size)[env.neighbours]
            anywhere = oracle.A / oracle.A.sum(axis=1, keepdims=True)
            leads_to = np.where(env.neighbours[..., None] < 0, anywhere[:, None], leads_to)
            flow = np.einsum("lv,lvms,vsu->lvu", y, weights, leads_to)
            shares = np.zeros((3, 2, size))
            shares[: 1 + 2 * marks] = np.moveaxis(weights.sum(axis=3), 2, 0)
            w, gain = oracle.next_w(w, y, shares), (flow * oracle.gains()).sum()
            picked_up = np.minimum(flow[0].sum(axis=0), oracle.stock).sum()
            y, delivered = oracle.land(flow.sum(axis=1))

            reward = env.step(action)[1]
            assert_allclose(env.density, y, atol=1e-14)
            arrived = picked_up + delivered
            assert reward == pytest.approx(gain / (2 * world.distance) + arrived / 2, abs=1e-13)
            w = oracle.happen(step, w)


@pytest.mark.parametrize("deposit", DEPOSITS)
@pytest.mark.parametrize("n_agents", [7, 10**6])
@pytest.mark.parametrize(
    "policy",
    [EpsilonGreedy(0.4), Eraser(0.4), unfused(Eraser(0.4))],
    ids=["fused", "compiled", "function"],
)
def test_simulate_lays_the_field_of_the_equations(policy, n_agents, deposit):
    world, rules = changing_bridge(), rules_with(deposit)
    run = se.simulate(world, policy, n_agents, 90, seed=0, pheromones=rules, record=1).recording
    oracle = Beyond(world, rules, n_agents)
    oracle.happen(0, run.field[0])
    for step, (w, y) in enumerate(zip(run.field[:-1], run.density[:-1], strict=True)):
        climbed, oracle.stock = w[::-1], run.stock[step].copy()
        peak = (climbed >= (oracle.A * climbed[:, None]).max(axis=2)) & (climbed > 0)
        erases = peak & (policy != EpsilonGreedy(0.4))
        expected = oracle.next_w(w, y, np.stack([~erases, 0 * erases, erases]))
        assert_allclose(run.field[step + 1], oracle.happen(step + 1, expected), rtol=1e-12)


@pytest.mark.parametrize("deposit", ["saturated", "top-up"])
def test_deferred_evaporation_gives_the_same_field(deposit):
    """Few ants in a large world. The same actions move them in a world cut down to their reach."""
    large = se.World(nx.path_graph(3000), 0, 4)
    small = se.World(nx.path_graph(130), 0, 4)
    rules, rng = se.Pheromones(0.5, deposit=deposit), np.random.default_rng(0)
    swarms = [se.Swarm(w, 5, pheromones=rules, slots="fixed", marks=True) for w in (large, small)]
    for swarm in swarms:
        swarm.reset(0)
    for actions in rng.choice(6, (120, 1, 5), p=[0.4, 0.4, 0.05, 0.05, 0.05, 0.05]):
        for swarm in swarms:
            swarm.step(actions)
        assert_allclose(swarms[0].field[..., :130], swarms[1].field, rtol=1e-12)
    assert swarms[0].field.max() > 0


@pytest.mark.parametrize(
    ("deposit", "chances", "at_nest", "at_fork"),
    [
        ("saturated", (1, 0, 0), 1.608363, 0.296848),
        ("saturated", MIXED, 1.097780, 0.034538),
        ("proportional", MIXED, 0.051843, 0.001149),
        ("top-up", (1, 0, 0), 25.082735, 16.352355),
        ("top-up", MIXED, 21.134161, 1.697195),
    ],
)
def test_values_from_a_separate_implementation(deposit, chances, at_nest, at_fork):
    world, policy = changing_bridge(), with_marks(RandomWalk(), chances)
    runs = se.simulate(world, policy, math.inf, 100, pheromones=se.Pheromones(deposit=deposit))
    nest, fork = world.nodes.index("nest"), world.nodes.index("fork")
    found = runs.deliveries.sum(), runs.field[0, 0, nest], runs.field[0, 1, fork]
    assert_allclose(found, [0.944732, at_nest, at_fork], atol=6e-7)
    assert_allclose(runs.efficiency, 0.944732 / 6.75, atol=1e-6)


@pytest.mark.parametrize(
    ("policy", "noise", "mean", "deviation"),
    [
        (EpsilonGreedy(0.1, deposit="top-up"), 0, 0.806, 0.010),
        (EpsilonGreedy(0.1, deposit="top-up"), 0.1, 0.562, 0.007),
        (Eraser(0.1), 0, 0.628, 0.057),
    ],
)
def test_scores_from_a_separate_simulator(policy, noise, mean, deviation):
    scores = se.simulate("lattice", policy, 200, 2000, 25, seed=0, noise=noise).efficiency
    assert scores.mean() == pytest.approx(mean, abs=4 * deviation / 5)


@pytest.mark.parametrize("deposit", DEPOSITS)
def test_counts_approach_the_mean_field_under_a_policy_that_ignores_ties(deposit):
    policy, rules = with_marks(RandomWalk(), MIXED), rules_with(deposit)
    limit, swarm = (
        se.simulate(changing_bridge(), policy, n, 100, seed=0, pheromones=rules)
        for n in (math.inf, 10**12)
    )
    assert_allclose(swarm.deliveries, limit.deliveries, atol=1e-5)
    assert_allclose(swarm.field, limit.field, rtol=1e-3, atol=1e-6)


def test_cells_that_mark_alike_keep_their_ties_in_the_mean_field():
    """The field depends only on where ants can be, so the moves' chances must change no bit."""
    fields = [
        se.simulate("lattice", with_marks(policy, MIXED), math.inf, 60, seed=0).field
        for policy in (EpsilonGreedy(0.5), Contrast(0.3), RandomWalk())
    ]
    assert_array_equal(fields[1:], [fields[0]] * 2)


@pytest.mark.parametrize("wrap", [unfused, Remembering], ids=["by cell", "with memory"])
def test_ants_draw_marks_by_their_weights(wrap):
    """Three ants leave the nest, and the field there tells how many of them laid."""
    policy = wrap(with_marks(RandomWalk(), MIXED))
    field = se.simulate("double-bridge", policy, 3, 1, 3000, seed=0, n_slots=5).field[:, 0, 0]
    law = {k: math.comb(3, k) * 0.7**k * 0.3 ** (3 - k) for k in range(4)}
    assert fit(np.rint(field / (0.005 * 6) * 3).astype(int).tolist(), law) > SIGNIFICANCE


@pytest.mark.parametrize("n_agents", [30, 10**6, math.inf])
def test_a_wide_policy_that_only_lays_runs_as_the_narrow_one(n_agents):
    narrow, wide = (
        se.simulate("lattice", policy, n_agents, 60, seed=0)
        for policy in (unfused(Contrast()), with_marks(Contrast(), (1, 0, 0)))
    )
    assert_array_equal(wide.field, narrow.field)
    assert_array_equal(wide.density, narrow.density)


def test_a_row_of_zeros_draws_actions_that_lay():
    obs = se.Swarm("lattice", 300).reset(0)
    zeros = with_marks(RandomWalk(), (0, 0, 0))
    assert set(se.sample_actions(zeros, obs, np.random.default_rng(0)).flat) == set(range(6))


def test_too_few_loads_go_to_a_uniformly_random_subset():
    world = se.World(nx.path_graph(4), 0, 3).with_events(se.Food(0, 2, stock=0.5))
    swarm = se.Swarm(world, 4, 3000, slots="fixed")
    swarm.reset(0)
    for slot in (0, 1):
        swarm.step(np.full((3000, 4), slot))
    subsets = [tuple(np.flatnonzero(row)) for row in swarm.carrying]
    law = {(a, b): 1 / 6 for a in range(4) for b in range(a + 1, 4)}
    assert fit(subsets, law) > SIGNIFICANCE
    assert not swarm.stock[:, 2].any()


def test_open_neighbours_keep_their_order_and_a_reset_opens_all():
    edges = list(se.scenario("lattice").graph.edges)[::3]
    swarm = se.Swarm(se.scenario("lattice").with_events(se.Close(1, edges)), 1, 3)
    swarm.reset(0)
    before = swarm.neighbours
    swarm.step(np.zeros((3, 1), int))
    index = swarm.world.nodes.index
    closed = {frozenset(map(index, edge)) for edge in edges}
    for full, now in zip(before, swarm.neighbours, strict=True):
        for v, slots in enumerate(full):
            kept = [u for u in slots if u >= 0 and frozenset((u, v)) not in closed] or [v]
            assert now[v].tolist() == kept + [-1] * (6 - len(kept))
    swarm.reset(0)
    assert_array_equal(swarm.neighbours, before)


def test_a_pickled_swarm_goes_on_through_its_events():
    rules = se.Pheromones(deposit="top-up", noise=0.2)
    swarm = se.Swarm(changing_bridge(), 8, 2, pheromones=rules, marks=True, reward="progress")
    swarm.reset(0)
    for actions in np.random.default_rng(0).integers(9, size=(80, 2, 8)):
        copy = pickle.loads(pickle.dumps(swarm))
        for ours, theirs in zip(swarm.step(actions), copy.step(actions), strict=True):
            assert_array_equal(ours, theirs)
        assert_array_equal(copy.stock, swarm.stock)


def test_the_last_episodes_score_outlives_resets():
    swarm = se.Swarm("double-bridge", 50, 2)
    swarm.reset(0)
    assert np.isnan(swarm.last_efficiency).all()
    for actions in np.random.default_rng(0).integers(3, size=(100, 2, 50)):
        swarm.step(actions)
    score = swarm.efficiency
    swarm.reset(), swarm.reset()
    assert_array_equal(swarm.last_efficiency, score)
    assert score.min() > 0


def test_a_mark_needs_an_environment_with_marks():
    swarm, env = se.Swarm("lattice", 1), gymnasium.make("stigmergy/MeanField-v0")
    swarm.reset(), env.reset()
    with pytest.raises(ValueError, match="marks=True"):
        swarm.step([[17]])
    with pytest.raises(ValueError, match="marks=True"):
        env.step(np.ones((904, 18)))
    assert (swarm.steps, env.steps) == (0, 0)


def test_a_policys_deposit_holds_unless_settings_are_given():
    def field(policy, **settings):
        return se.simulate("double-bridge", policy, 5, 30, seed=0, **settings).field

    own, plain = EpsilonGreedy(deposit="top-up"), EpsilonGreedy()
    assert_array_equal(field(own), field(plain, pheromones=se.Pheromones(deposit="top-up")))
    noisy = se.Pheromones(deposit="top-up", noise=0.1)
    assert_array_equal(field(own, noise=0.1), field(plain, pheromones=noisy))
    with pytest.warns(UserWarning, match="made for deposit='top-up'"):
        assert_array_equal(field(own, pheromones=se.Pheromones()), field(plain))
    foreign = unfused(plain)
    foreign.deposit = np.ones(2)
    assert_array_equal(field(foreign), field(unfused(plain)))


def test_top_up_crosses_a_long_bipartite_world_and_gets_no_warning():
    world = se.World(nx.grid_2d_graph(80, 5), (10, 2), (70, 2))
    runs = se.simulate(world, EpsilonGreedy(0.01, deposit="top-up"), 200, 12_000, seed=0)
    assert runs.efficiency[0] > 0.85
    with pytest.warns(UserWarning, match="diffusion"):
        se.Swarm(world)


@pytest.mark.parametrize(("hops", "reaches"), [(100, True), (140, False)])
def test_the_top_up_warning_comes_where_the_field_underflows(hops, reaches):
    rules = se.Pheromones(diffusion=0.01, deposit="top-up")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        runs = se.simulate(grid(hops + 1, 1), RandomWalk(), math.inf, 400, pheromones=rules)
    assert (runs.field[0, 0, hops - 1] > 0) == reaches == (not caught)
