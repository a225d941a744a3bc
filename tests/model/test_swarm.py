"""Swarm: moves, senses, rewards and slots, against calculations with networkx."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import stigmergy_env as se
from reference import Paper
from reference_ants import SIGNIFICANCE, fit, hops_to_goals, senses, slots_by_map
from reference_worlds import STATIC_SCENARIOS, backyards, examples, house, pheromones, worlds
from stigmergy_baselines import EpsilonGreedy

REWARDS = ("delivery", "team", "progress")


def expected_senses(swarm):
    by_env = zip(swarm.field, swarm.carrying, swarm.positions, swarm.neighbours, strict=True)
    return [
        [senses(field, int(layer), v, slots[v]) for layer, v in zip(layers, at, strict=True)]
        for field, layers, at, slots in by_env
    ]


@pytest.mark.parametrize("reward", REWARDS)
@examples(20)
@given(worlds(), pheromones())
def test_a_step_moves_rewards_and_lays_as_specified(reward, world, rules):
    swarm, paper = se.Swarm(world, 5, 2, pheromones=rules, reward=reward), Paper(world, rules)
    hops, k, rng = hops_to_goals(world), world.distance, np.random.default_rng(0)
    obs, total = swarm.reset(seed=0), 0
    assert (swarm.positions == paper.nest).all()
    assert not swarm.carrying.any()
    assert (swarm.field == rules.initial).all()
    for step in range(1, 21):
        at, carrying, field = swarm.positions, swarm.carrying, swarm.field
        cells = at + paper.size * carrying
        shares = np.array([np.bincount(env, minlength=2 * paper.size) / 5 for env in cells])
        assert_array_equal(swarm.density.reshape(2, -1), shares)
        actions = se.sample_actions(EpsilonGreedy(0.4), obs, rng)
        to = swarm.neighbours[np.arange(2)[:, None], at, actions]
        obs, rewards = swarm.step(actions)

        arrived = to == np.where(carrying, paper.nest, paper.food)
        delivered, layer = 1.0 * (arrived & carrying), carrying.astype(int)
        expected = {
            "delivery": delivered,
            "team": delivered.mean(axis=1, keepdims=True).repeat(5, axis=1),
            "progress": (hops[layer, at] - hops[layer, to]) / (2 * k) + arrived / 2,
        }
        total += delivered.sum(axis=1)
        assert_array_equal(swarm.positions, to)
        assert_array_equal(swarm.carrying, carrying ^ arrived)
        assert_allclose(rewards, expected[reward], rtol=1e-14, strict=True)
        laid = list(map(paper.next_w, field.reshape(2, -1), shares))
        assert_allclose(swarm.field.reshape(2, -1), laid, rtol=1e-13)
        assert_array_equal(swarm.deliveries, total)
        assert_array_equal(swarm.efficiency, total / (5 * (step // (2 * k)) or np.nan))


@examples(40)
@given(worlds(), pheromones(), st.integers(0, 2))
@example(backyards(), se.Pheromones(0.95, bonus=1e20, initial=1e-280), 0)
@example(se.World(nx.triangular_lattice_graph(30, 60), (14, 15), (16, 15)), se.Pheromones(0.9), 1)
def test_the_observation_is_as_specified(world, rules, spare_slots):
    swarm = se.Swarm(world, 3, 2, pheromones=rules, n_slots=world.max_degree + spare_slots)
    obs, rng = swarm.reset(seed=0), np.random.default_rng(0)
    for _ in range(25):
        assert_allclose(obs, np.float32(expected_senses(swarm)), rtol=3e-7, strict=True)
        obs, _ = swarm.step(rng.integers(swarm.n_slots, size=(2, 3)))


def test_the_parts_of_an_observation_have_their_names():
    parts = se.split_observation(np.arange(2 * 20).reshape(2, 20))
    assert {name: part[0].tolist() for name, part in parts._asdict().items()} == {
        "filled": [0, 1, 2],
        "climbed": [3, 4, 5],
        "laid": [6, 7, 8],
        "best": [9, 10, 11],
        "carrying": 12,
        "climbed_level": 13,
        "climbed_spread": 14,
        "climbed_here": 15,
        "laid_level": 16,
        "laid_spread": 17,
        "laid_here": 18,
        "climbed_share": 19,
    }


@pytest.mark.parametrize("slots", ["shuffled", "fixed"])
def test_neighbours_fill_the_first_slots(slots):
    world = se.scenario("obstacle")
    index = {label: i for i, label in enumerate(world.nodes)}
    swarm = se.Swarm(world, 1, 2, slots=slots, n_slots=8)
    swarm.reset(seed=0)
    first = swarm.neighbours
    for label, row in zip(world.nodes, first[0].tolist(), strict=True):
        around = sorted(index[other] for other in world.graph[label])
        assert row[len(around) :] == [-1] * (8 - len(around))
        assert (row[: len(around)] if slots == "fixed" else sorted(row[: len(around)])) == around
    swarm.step([[0], [0]])
    assert_array_equal(swarm.neighbours, first)
    swarm.reset()
    assert np.array_equal(swarm.neighbours, first) == (slots == "fixed")
    assert np.array_equal(first[0], first[1]) == (slots == "fixed")


@pytest.mark.parametrize("slot", [3, 6])
def test_an_empty_slot_leads_to_a_random_neighbour(slot):
    swarm = se.Swarm(house(), 6000, n_slots=7)
    swarm.reset(seed=0)
    swarm.step(np.full((1, 6000), slot))
    assert fit(swarm.positions[0].tolist(), dict.fromkeys([1, 3, 4], 1 / 3)) > SIGNIFICANCE


@pytest.mark.parametrize(("reward", "a_trip"), [("delivery", 1), ("team", 1), ("progress", 2)])
@pytest.mark.parametrize("name", STATIC_SCENARIOS)
def test_an_ant_that_follows_the_map_scores_exactly_one(name, reward, a_trip):
    swarm = se.Swarm(name, 3, reward=reward)
    swarm.reset(seed=0)
    slots, round_trip = slots_by_map(swarm.world, swarm.neighbours[0]), 2 * swarm.world.distance
    earned = 0
    for step in range(1, 3 * round_trip + 1):
        earned += swarm.step(slots[swarm.carrying.astype(int), swarm.positions])[1]
        assert_array_equal(swarm.efficiency, 1.0 if step >= round_trip else np.nan)
    assert_allclose(earned, 3 * a_trip)


def test_an_environment_is_the_same_in_a_batch_of_any_size():
    swarms = [se.Swarm("double-bridge", 7, n_envs, n_slots=4) for n_envs in (2, 5)]
    for seed in (9, None):
        small, large = (swarm.reset(seed) for swarm in swarms)
        for actions in np.random.default_rng(0).integers(4, size=(20, 5, 7)):
            assert_array_equal(small, large[:2])
            (small, _), (large, _) = swarms[0].step(actions[:2]), swarms[1].step(actions)


def test_writing_into_what_a_swarm_returns_changes_nothing():
    swarm, twin = (se.Swarm("double-bridge", 4, 2) for _ in range(2))
    returned, _ = [swarm.reset(seed=0)], twin.reset(seed=0)
    names = ("positions", "carrying", "field", "density", "neighbours", "deliveries", "efficiency")
    for actions in np.random.default_rng(0).integers(3, size=(15, 2, 4)):
        for array in [*returned, *(getattr(swarm, name) for name in names)]:
            array[...] = 1
        returned = swarm.step(actions)
        np.testing.assert_equal(returned, twin.step(actions))


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.float32,
        np.uint8,
        np.asfortranarray,
        lambda actions: actions.astype(">i4"),
        lambda actions: np.broadcast_to(actions, actions.shape),
    ],
    ids=["list", "whole floats", "bytes", "fortran", "big-endian", "read-only"],
)
def test_actions_may_come_in_any_numeric_form(convert):
    swarm, twin = (se.Swarm("lattice", 4, 3) for _ in range(2))
    assert_array_equal(swarm.reset(seed=0), twin.reset(seed=0))
    actions = np.random.default_rng(0).integers(6, size=(3, 4))
    swarm.step(convert(actions))
    twin.step(actions)
    assert_array_equal(swarm.positions, twin.positions)
