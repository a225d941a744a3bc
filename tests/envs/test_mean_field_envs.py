"""MeanField-v0 and its one-action wrapper, against the dense equations."""

import copy
import math

import gymnasium
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import stats

import stigmergy_env as se
from reference import Paper
from reference_ants import hops_to_goals, senses, slots_by_map
from reference_worlds import STATIC_SCENARIOS, corridor, examples, house, pheromones, worlds
from stigmergy_baselines import Contrast, EpsilonGreedy


def make(world, env_id="stigmergy/MeanField-v0", **settings):
    return gymnasium.make(env_id, world=world, **settings)


def sensed_everywhere(env):
    field, neighbours = env.field, env.neighbours
    return [senses(field, layer, *vertex) for layer in (0, 1) for vertex in enumerate(neighbours)]


def moves(weights, neighbours):
    """One layer's column-stochastic matrix. Weight on empty slots, or none at all, is spread."""
    matrix = np.zeros((len(neighbours),) * 2)
    for vertex, (row, slots) in enumerate(zip(weights, neighbours, strict=True)):
        row, filled = row if row.any() else row + 1, slots >= 0
        matrix[slots[filled], vertex] = (row[filled] + row[~filled].sum() / filled.sum()) / sum(row)
    return matrix


@pytest.mark.parametrize("reward", ["delivery", "team", "progress"])
@examples(12)
@given(worlds(), pheromones())
def test_any_weights_move_and_reward_the_density_as_specified(reward, world, rules):
    n_slots, paper, rng = world.max_degree + 1, Paper(world, rules), np.random.default_rng(0)
    env = make(world, max_cycles=12, pheromones=rules, reward=reward, n_slots=n_slots)
    (obs, info), total, k = env.reset(seed=0), 0, world.distance
    for step in range(1, 13):
        y, w, shape = info["density"].ravel(), env.field.ravel(), (2 * paper.size, n_slots)
        assert obs in env.observation_space
        assert_allclose(obs, sensed_everywhere(env), rtol=3e-7)
        weights = 7 * rng.random(shape) * (rng.random(shape) < 0.6)
        obs, earned, terminated, truncated, info = env.step(weights)

        layers = [moves(rows, env.neighbours) for rows in np.split(weights, 2)]
        P, progress = paper.joined(*layers), 0
        for matrix, before, hops in zip(layers, np.split(y, 2), hops_to_goals(world), strict=True):
            after = matrix @ before
            progress += hops @ (before - after) / (2 * k) + after[hops == 0].sum() / 2
        total += (flow := paper.delivered(P, y))
        assert_allclose(info["density"].ravel(), P @ y, rtol=1e-13)
        assert_allclose(env.field.ravel(), paper.next_w(w, y), rtol=1e-13)
        assert earned == pytest.approx(progress if reward == "progress" else flow, abs=1e-14)
        assert (terminated, truncated, len(info)) == (False, step == 12, 3 if truncated else 1)
    assert_allclose(info["deliveries"], total)
    assert_allclose(info["efficiency"], total / (12 // (2 * k) or math.nan))


@pytest.mark.parametrize("policy", [EpsilonGreedy(), Contrast()], ids=repr)
def test_a_policy_scores_what_simulate_gives(policy):
    env = make("lattice", max_cycles=100)
    obs, _ = env.reset(seed=0)
    runs = se.simulate("lattice", policy, math.inf, 100)
    for flow in runs.deliveries[0]:
        obs, reward, _, _, info = env.step(policy(obs))
        assert reward == pytest.approx(flow, rel=1e-12, abs=0)
    assert info["efficiency"] == pytest.approx(runs.efficiency[0], rel=1e-12)


@pytest.mark.parametrize("name", STATIC_SCENARIOS)
def test_a_density_that_follows_the_map_scores_exactly_one(name):
    env = make(name, max_cycles=95)
    env.reset(seed=0)
    by_map = np.eye(env.action_space.shape[1])[slots_by_map(env.world, env.neighbours).ravel()]
    assert [env.step(by_map) for _ in range(95)][-1][4]["efficiency"] == 1


def test_the_epsilon_wrapper_follows_the_papers_equations_under_a_changing_epsilon():
    world, rules = corridor(3), se.Pheromones(evaporation=0.1)
    env = se.EpsilonControl(make(world, max_cycles=30, pheromones=rules))
    paper = Paper(world, rules)
    (obs, _), (y, w) = env.reset(seed=0), paper.start()
    for t, action in enumerate([-1, 1, *np.random.default_rng(0).uniform(-1, 1, 28)]):
        flat = [
            np.ptp(climbed[row > 0]) == 0 for climbed in np.split(w, 2)[::-1] for row in paper.A
        ]
        summary = [t / 30, t / (t + 6), y[6:].sum(), 1 - y @ flat, stats.entropy(y) / np.log(12)]
        assert obs in env.observation_space
        assert_allclose(obs, summary, atol=1e-7)
        obs, reward, _, truncated, info = env.step(np.array([action]))
        P = paper.P(w, (action + 1) / 2)
        y, w, flow = P @ y, paper.next_w(w, y), paper.delivered(P, y)
        assert_allclose(info["density"].ravel(), y, rtol=1e-12)
        assert (reward, truncated) == (pytest.approx(flow), t == 29)


@pytest.mark.parametrize(
    ("env_id", "good", "bad"),
    [
        *(
            ("stigmergy/MeanField-v0", np.ones((10, 3)), bad)
            for bad in (
                np.ones((5, 3)),
                np.ones(30),
                np.full((10, 3), np.nan),
                -np.eye(10, 3),
                None,
            )
        ),
        *(
            ("stigmergy/MeanFieldEpsilon-v0", [0.0], bad)
            for bad in ([1.5], -1.01, [math.nan], [0, 0], [], "0", None, [[0], 0])
        ),
    ],
)
def test_a_bad_action_leaves_the_mean_field_as_it_was(env_id, good, bad):
    env = make(house(), env_id, max_cycles=2)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match=r"^action\b.*: give"):
        env.step(bad)
    for _ in range(2):
        assert_equal(env.step(good), twin.step(good))
    with pytest.raises(RuntimeError, match=r"max_cycles=2.*reset\(\)"):
        env.step(good)
    assert_array_equal(env.unwrapped.field, twin.unwrapped.field)


def test_the_epsilon_wrapper_refuses_other_environments():
    with pytest.raises(TypeError, match="MeanField-v0"):
        se.EpsilonControl(gymnasium.make("CartPole-v1"))


@examples(8)
@given(worlds(), pheromones())
def test_from_any_state_it_follows_the_dense_equations(world, rules):
    paper, rng = Paper(world, rules), np.random.default_rng(0)
    y, w = rng.random((2, 2 * paper.size))
    y *= paper.reachable() & (y > np.median(y[paper.reachable()]))
    y /= y.sum()
    env = make(world, max_cycles=30, pheromones=rules)
    obs, info = env.reset(options={"density": y.reshape(2, -1), "field": w.reshape(2, -1)})
    assert_array_equal(info["density"].ravel(), y)
    assert_allclose(obs, sensed_everywhere(env), rtol=3e-7)
    for _ in range(30):
        P = paper.P(w, 0.3)
        obs, reward, *_, info = env.step(EpsilonGreedy(0.3)(obs))
        assert_allclose(info["density"].ravel(), P @ y, rtol=1e-12)
        assert_allclose(env.field.ravel(), paper.next_w(w, y), rtol=1e-12)
        assert reward == pytest.approx(paper.delivered(P, y))
        y, w = env.density.ravel(), env.field.ravel()
    assert math.isnan(info["efficiency"])


@pytest.mark.parametrize("env_id", ["stigmergy/MeanField-v0", "stigmergy/MeanFieldEpsilon-v0"])
def test_each_part_of_the_start_is_optional_and_holds_for_one_episode(env_id):
    def played(**options):
        env.reset(seed=0, options=options)
        start = env.unwrapped.density, env.unwrapped.field
        action = np.zeros(env.action_space.shape)
        return *start, [env.step(action) for _ in range(20)][-1][-1]["efficiency"]

    env, swarm = make("double-bridge", env_id, max_cycles=20), se.Swarm("double-bridge", 7)
    swarm.reset(seed=0), [swarm.step([[0, 1, 2, 0, 1, 2, 0]]) for _ in range(9)]
    (density,), (field,), usual = swarm.density.astype(np.float32), swarm.field, played()
    assert_equal(played(density=density), (density, usual[1], math.nan))
    *start, efficiency = played(field=field)
    assert_equal(start, (usual[0], field))
    assert efficiency > 0
    assert_equal(played(), usual)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"density": np.full(8, 1 / 8)}, r"shape \(8,\).*\(2, 4\)"),
        ({"field": np.ones((4, 2))}, r"'field'.*shape \(4, 2\)"),
        ({"density": np.full((2, 4), 1 / 4)}, "a mass of 2"),
        ({"density": [[2, -1, 0, 0], [0] * 4]}, "holds -1"),
        ({"density": np.eye(1, 8).reshape(2, 4), "field": np.full((2, 4), np.nan)}, "holds nan"),
        ({"field": "high"}, "not an array of numbers"),
    ],
)
def test_a_bad_start_is_refused_and_the_episode_goes_on(options, cause):
    env = make(se.World(nx.path_graph(4), 0, 3))
    env.reset(seed=0), env.step(np.ones((8, 2)))
    other = copy.deepcopy(env)
    with pytest.raises(ValueError, match=cause):
        env.reset(seed=1, options=options)
    assert_equal(env.step(np.ones((8, 2))), other.step(np.ones((8, 2))))


def test_a_misspelt_option_is_warned_of():
    with pytest.warns(UserWarning, match="ignores options.'densty'"):
        make(house()).reset(options={"densty": 1})
