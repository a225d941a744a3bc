"""The learned policy against torch, and what it promises of any input."""

import math
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import torch

import stigmergy_env as se
from stigmergy_baselines import Contrast, EpsilonGreedy, pretrained
from stigmergy_baselines.legacy.pretrained import LearnedPolicy
from stigmergy_baselines.legacy.training.actor_critic import NeighbourScorer

KARATE = se.World(nx.karate_club_graph(), nest=16, food=26)


def seen_in(world, n_slots=None, steps=150, pheromones=None):
    swarm = se.Swarm(world, 100, n_slots=n_slots, pheromones=pheromones)
    obs, rng, seen = swarm.reset(seed=0), np.random.default_rng(0), []
    for _ in range(steps):
        seen.append(obs[0, :8])
        obs, _ = swarm.step(se.sample_actions(Contrast(), obs, rng))
    return np.concatenate(seen)


@pytest.mark.parametrize("world", ["lattice", "double-bridge", KARATE])
def test_it_equals_torch(world):
    torch.manual_seed(0)
    scorer = NeighbourScorer()
    weights = {name: 3 * array.numpy() for name, array in scorer.actor.state_dict().items()}
    scorer.actor.load_state_dict({name: torch.from_numpy(array) for name, array in weights.items()})
    obs = seen_in(world)
    with torch.no_grad():
        expected = scorer.forward_actor(torch.from_numpy(obs)).softmax(-1).numpy()
    assert expected.max() > 0.9
    np.testing.assert_allclose(LearnedPolicy(weights, {})(obs), expected, atol=1e-5)


@pytest.mark.parametrize(
    "pheromones",
    [
        None,
        se.Pheromones(0.99, 0, 0),
        se.Pheromones(bonus=1e20, initial=1e20, deposit="proportional"),
    ],
)
def test_it_gives_probabilities_on_the_filled_slots(pheromones):
    obs = seen_in(KARATE, pheromones=pheromones)
    probabilities = pretrained()(obs)
    np.testing.assert_allclose(probabilities.sum(axis=-1), 1)
    assert (probabilities[se.split_observation(obs).filled == 0] == 0).all()


def test_an_ant_gets_the_same_bits_in_any_batch():
    obs, policy = seen_in("lattice"), pretrained()
    together = policy(obs)
    assert np.array_equal([policy(row) for row in obs[::7]], together[::7])
    assert np.array_equal(policy(obs.reshape(8, -1, 32)), together.reshape(8, -1, 6))
    assert policy(obs[:0]).shape == (0, 6)


def test_neither_the_number_nor_the_order_of_slots_matters():
    policy, obs = pretrained(), seen_in("lattice")
    assert np.array_equal(policy(seen_in("lattice", n_slots=11))[:, :6], policy(obs))
    mirrored = obs.copy()
    for part in se.split_observation(mirrored)[:4]:
        part[:] = part[:, ::-1].copy()
    np.testing.assert_allclose(policy(mirrored)[:, ::-1], policy(obs), atol=1e-5)


def test_pretrained_reaches_its_targets_on_the_lattice():
    def score(policy, n_agents, runs):
        return se.simulate("lattice", policy, n_agents, runs=runs, seed=0).efficiency.mean()

    assert score(pretrained(), 200, 8) >= 0.6
    assert score(pretrained(), math.inf, 1) >= score(EpsilonGreedy(0.01), math.inf, 1) - 0.05


def test_pretrained_needs_no_torch():
    code = (
        "import sys; sys.modules['torch'] = None\n"
        "import stigmergy_env as se, stigmergy_baselines as sb\n"
        "assert se.simulate('double-bridge', sb.pretrained(), 20, 200, seed=0).efficiency[0] > 0.3"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
