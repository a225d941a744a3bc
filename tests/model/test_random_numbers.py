"""The compiled generator and its draws, against NumPy and SciPy."""

from itertools import permutations

import networkx as nx
import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import stigmergy_env as se
from reference_ants import SIGNIFICANCE, fit
from stigmergy_env.model.kernels import rng as random_numbers


def stream_of(seed):
    return np.random.SFC64(seed).state["state"]["state"].copy()


@numba.njit
def binomials(stream, n, p, count):
    """Compiled, as it takes a million draws to see a flaw in the rejection step."""
    draws = np.empty(count)
    for i in range(count):
        draws[i] = random_numbers.binomial(stream, n, p)
    return draws


def test_each_stream_is_numpys_sfc64():
    streams, units = np.stack([stream_of(seed) for seed in range(3)]), np.empty((3, 1000))
    random_numbers.draw_units(streams, units)
    for seed in range(3):
        generator = np.random.Generator(np.random.SFC64(seed))
        assert_array_equal(units[seed], generator.random(1000))
        assert_array_equal(streams[seed], generator.bit_generator.state["state"]["state"])


@pytest.mark.parametrize(
    ("n", "p"),
    [
        (1, 0.3),
        (2, 0.5),
        (7, 0.9),
        (19, 0.5),
        (20, 0.5),
        (21, 0.52),
        (45, 0.25),
        (100, 0.099),
        (100, 0.101),
        (1000, 0.98),
        (10**4, 0.4),
        (10**6, 1 / 12),
        (10**9, 0.5),
        (10**9, 1 - 1.2e-8),
        (10**12, 1e-13),
        (10**12, 9e-12),
        (10**12, 3e-11),
        (10**12, 1 / 3),
        (10**12, 0.999),
    ],
)
def test_binomial_draws_have_the_exact_distribution(n, p):
    draws, law = binomials(stream_of(n), float(n), p, 10**6), stats.binom(n, p)
    assert_array_equal(draws, draws.round().clip(0, n))
    edges = np.unique(np.floor(law.mean() + law.std() * np.linspace(-4, 5, 46)))
    chances = np.diff(law.cdf(edges), prepend=0, append=1)
    bins = {index: chance for index, chance in enumerate(chances) if chance > 0}
    counts = np.bincount(np.searchsorted(edges, draws))
    assert fit({index: n for index, n in enumerate(counts) if n}, bins) > SIGNIFICANCE


def test_binomial_draws_of_a_large_swarm_reach_every_last_digit():
    digits = (binomials(stream_of(0), 1e12, 0.4, 20_000) % 16).tolist()
    assert fit(digits, dict.fromkeys(range(16), 1 / 16)) > SIGNIFICANCE


@pytest.mark.parametrize("n", [0.0, 1.0, 1e12])
def test_certain_binomial_draws(n):
    assert random_numbers.binomial(stream_of(0), n, 0.0) == 0
    assert random_numbers.binomial(stream_of(0), n, 1e-300) == 0
    assert random_numbers.binomial(stream_of(0), n, 1.0) == n


def test_every_order_of_the_slots_is_as_likely_and_vertices_are_independent():
    swarm = se.Swarm(se.World(nx.complete_bipartite_graph(2, 3), 0, 1), 1, 4000)
    swarm.reset(seed=0)
    orders = [(tuple(env[0]), tuple(env[1])) for env in swarm.neighbours.tolist()]
    every = list(permutations([2, 3, 4]))
    assert fit(orders, {(a, b): 1 / 36 for a in every for b in every}) > SIGNIFICANCE


@pytest.mark.parametrize(
    ("weights", "chances"),
    [
        ([0.1, 0, 0.6, 0.3], [0.1, 0, 0.6, 0.3]),
        ([0, 2, 6, 0], [0, 0.25, 0.75, 0]),
        ([5e-324, 0, 5e-324, 0], [0.5, 0, 0.5, 0]),
        ([0, 0, 0, 0], [0.25] * 4),
    ],
)
def test_sample_actions_draws_in_proportion_to_the_weights(weights, chances):
    obs = se.Swarm("double-bridge", 100, 100, n_slots=4).reset(seed=0)
    actions = se.sample_actions(
        lambda obs: np.broadcast_to(weights, (100, 100, 4)), obs, np.random.default_rng(0)
    )
    assert actions.shape == (100, 100)
    law = {slot: chance for slot, chance in enumerate(chances) if chance}
    assert fit(actions.ravel().tolist(), law) > SIGNIFICANCE
