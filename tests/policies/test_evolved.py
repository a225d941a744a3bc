"""The evolved rule does what its table says, and the shipped tables do what they are for."""

from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.legacy import rule
from stigmergy_baselines.legacy.evolved import first_guess


@cache
def observations(noise=0.0):
    """From all through an episode in which the food moves."""
    rules = se.Pheromones(deposit="top-up", noise=noise)
    swarm = se.Swarm(
        se.scenario("lattice").changing("moved", 600), 50, pheromones=rules, marks=True
    )
    seen, rng = [swarm.reset(seed=0).copy()], np.random.default_rng(0)
    policy = sb.evolved()
    for _ in range(600):
        seen.append(swarm.step(se.sample_actions(policy, seen[-1], rng))[0].copy())
    return np.concatenate(seen[::15], axis=None).reshape(-1, seen[0].shape[-1])


def shares(weights):
    return weights / weights.sum(axis=1, keepdims=True)


def cues_in(obs):
    return np.array([rule.cues_of(se.split_observation(row)) for row in obs], dtype=float)


def test_the_chances_are_a_softmax_of_the_table_times_the_cues():
    obs, table = observations(), np.random.default_rng(0).normal(0, 0.05, (8, len(rule.CUES)))
    ant, urge = (
        se.split_observation(obs),
        dict(zip(rule.URGES, table @ cues_in(obs).T, strict=True)),
    )
    meets = {
        "best": ant.best,
        "high": ant.climbed,
        "near top": 4 * (1 - ant.climbed_spread[:, None] * (1 - ant.climbed)) ** 3,
        "own least": ant.laid == 0,
        "own high": ant.laid,
        "own near top": 4 * (1 - ant.laid_spread[:, None] * (1 - ant.laid)) ** 3,
    }
    move = ant.filled * np.exp(sum(urge[name][:, None] * meets[name] for name in meets))
    odds = (np.ones(len(obs)), np.exp(urge["skip"]), np.exp(urge["erase"]))
    expected = np.hstack([move * mark[:, None] for mark in odds])
    chances = sb.evolved().with_parameters(table.ravel())(obs)
    # The rule's quick exponential is a few percent off at these sizes.
    np.testing.assert_allclose(shares(chances), shares(expected), rtol=0.06)


def test_steady_tells_exact_peaks_from_noisy_ones():
    def steady_on_peaks(noise):
        cues = dict(zip(rule.CUES, cues_in(observations(noise)).T, strict=True))
        return cues["steady"][cues["peak"] == 1].mean()

    assert steady_on_peaks(0.0) > 0.3
    assert steady_on_peaks(0.1) < 0.02


@pytest.mark.parametrize(("mark", "number"), [("skip", 1), ("erase", 2)])
def test_a_mark_can_be_taken_away_for_good(mark, number):
    obs, policy = observations(), first_guess(without=[mark])
    pushed = policy.with_parameters(policy.parameters + 100)
    assert np.split(first_guess()(obs), 3, axis=1)[number].any()
    assert not np.split(pushed(obs), 3, axis=1)[number].any()


@pytest.mark.parametrize("deposit", ["top-up", "saturated"])
def test_the_rule_is_still_the_one_that_the_shipped_tables_name(deposit):
    """If this fails, users' folders no longer open either. Give the new rule a new name."""
    stored = sb.load_policy(Path(rule.__file__).with_name(f"evolved-{deposit}.json"))
    shipped = sb.evolved(deposit)
    assert (shipped.deposit, shipped.marks) == (stored.deposit, stored.marks) == (deposit, True)
    assert shipped.parameters.tolist() == stored.parameters.tolist()


def test_another_deposit_is_refused():
    with pytest.raises(ValueError, match=r"top-up.*saturated"):
        sb.evolved("proportional")


def test_it_mends_a_trail_that_leaves_epsilon_greedy_stuck():
    world = se.scenario("lattice").changing("moved", 1500)
    evolved, greedy = (
        se.simulate(world, policy, 200, 1500, seed=0).efficiency[0]
        for policy in (sb.evolved(), sb.EpsilonGreedy(0.01, deposit="top-up"))
    )
    assert evolved > 0.75 > 0.5 > greedy


def test_no_swarm_stays_stuck_in_a_dead_end():
    """With one neighbour there are no readings to compare, and the false peak must still go."""
    world = se.World(nx.path_graph(12), 5, 11).with_events(se.Food(300, 11, 0), se.Food(300, 0))
    runs = se.simulate(world, sb.evolved(), 20, 900, runs=20, seed=0)
    assert (runs.deliveries[:, -100:].sum(axis=1) > 8).all()
