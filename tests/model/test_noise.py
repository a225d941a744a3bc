"""Noisy senses, and the two functions that the senses work out for themselves."""

import math

import gymnasium
import networkx as nx
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import stigmergy_env as se
from reference_ants import SIGNIFICANCE, unfused
from stigmergy_baselines import Contrast, EpsilonGreedy, Eraser, RandomWalk
from stigmergy_env.model.kernels import observations, simd
from stigmergy_env.model.kernels import rng as random_numbers

SIGMA = 0.3


def logs_of_the_factors(obs):
    """For an ant with one neighbour in fields of ones: z of each of its four readings."""
    parts = se.split_observation(obs.astype(float))
    pairs = (parts.climbed_level, parts.climbed_here), (parts.laid_level, parts.laid_here)
    logs = []
    for level, here in pairs:
        neighbour = level * math.log(1e10)
        logs += [neighbour, neighbour - np.sign(here) * np.log1p(-abs(here))]
    return np.array(logs) / SIGMA


def test_each_reading_has_a_lognormal_factor_of_its_own_at_each_step():
    world = se.World(nx.path_graph(4), 0, 3).with_events(se.Close(0, [(1, 2)]))
    rules = se.Pheromones(1e-12, initial=1, deposit="none", noise=SIGMA)
    swarm = se.Swarm(world, 2, 4000, pheromones=rules)
    views = [swarm.reset(0), *(swarm.step(np.zeros((4000, 2), int))[0] for _ in range(2))]
    for obs in views:
        assert_array_equal(obs[:, 0], obs[:, 1])  # the ants of a cell share their draws
    z = np.concatenate([logs_of_the_factors(obs[:, 0]) for obs in views])
    assert min(stats.kstest(row, "norm").pvalue for row in z) > SIGNIFICANCE
    assert_allclose(np.corrcoef(z), np.eye(12), atol=0.07)
    assert_allclose(swarm.field, 1)


def test_the_normal_draws_have_their_law_also_in_the_tails():
    @numba.njit
    def draws(count):
        return [
            random_numbers.normal(random_numbers.split_mix(np.uint64(1), i)) for i in range(count)
        ]

    z = np.array(draws(2_000_000))
    ends = [-math.inf, -4.2, -3.9, *np.linspace(-3.65, 3.65, 200), 3.9, 4.2, math.inf]
    expected = len(z) * np.diff(stats.norm.cdf(ends))
    assert stats.chisquare(np.histogram(z, ends)[0], expected).pvalue > SIGNIFICANCE


def test_a_level_has_the_bits_of_the_plain_logarithm_also_between_two_roundings():
    @numba.njit
    def levels(highs, out):
        for row in range(len(highs)):
            observations.write_level(simd.load(highs, row), out, row)

    rng = np.random.default_rng(0)
    near = rng.uniform(-1, 1, 8000).astype(np.float32)
    halfway = (near.astype(float) + np.nextafter(near, np.float32(2))) / 2
    around_one = 1 + np.arange(-8, 8) * 2.0**-52
    highs = np.concatenate([10 ** rng.uniform(-12, 12, 80_000), 1e10**halfway, around_one, [0] * 8])
    out = np.empty((len(highs) // 8, 8), np.float32)
    levels(highs.reshape(-1, 8), out)
    expected = [min(math.log(max(high, 1e-10)) * (1 / math.log(1e10)), 1) for high in highs]
    assert_array_equal(out.ravel(), np.float32(expected))


@pytest.mark.parametrize("n_agents", [20, 10**6, math.inf])
@pytest.mark.parametrize("policy", [EpsilonGreedy(0.2), Contrast(0.2), Eraser(0.2, 0.1)], ids=repr)
def test_scripted_policies_read_the_same_noise_compiled_as_when_called(policy, n_agents):
    compiled, called = (
        se.simulate("lattice", each, n_agents, 50, 2, seed=0, noise=SIGMA)
        for each in (policy, unfused(policy))
    )
    assert_array_equal(compiled.density, called.density)
    assert_array_equal(compiled.field, called.field)


def test_the_noisy_mean_field_honours_runs_and_seed():
    def scores(runs, seed):
        return se.simulate("double-bridge", Eraser(), math.inf, 99, runs, seed, noise=1).efficiency

    assert len({*scores(3, 0), *scores(3, 1)}) == 6
    assert_array_equal(scores(2, 0), scores(3, 0)[:2])


def test_the_environment_reads_the_noise_that_simulate_does():
    rules, policy = se.Pheromones(noise=SIGMA), Eraser(0.3)
    env = gymnasium.make("stigmergy/MeanField-v0", pheromones=rules, marks=True)
    obs, _ = env.reset(seed=4)
    for _ in range(40):
        obs, *_, info = env.step(policy(obs))
    runs = se.simulate("lattice", policy, math.inf, 40, seed=4, pheromones=rules)
    assert_array_equal(info["density"], runs.density[0])


@pytest.mark.parametrize(
    "policy", [RandomWalk(), unfused(RandomWalk())], ids=["compiled", "called"]
)
def test_the_field_stays_exact(policy):
    noisy, quiet = (se.simulate("lattice", policy, math.inf, 50, noise=each) for each in (1, 0))
    assert_array_equal(noisy.field, quiet.field)


def test_a_swarms_field_stays_exact():
    swarms = [se.Swarm(slots="fixed", pheromones=se.Pheromones(noise=each)) for each in (1, 0)]
    for swarm in swarms:
        swarm.reset(0)
        for actions in np.random.default_rng(0).integers(2, size=(30, 1, 200)):
            swarm.step(actions)
    assert_array_equal(swarms[0].field, swarms[1].field)


@pytest.mark.parametrize("noise", [-0.1, math.nan, math.inf, "high"])
def test_a_noise_out_of_range_is_refused(noise):
    with pytest.raises(ValueError, match=r"noise=.* give a number in \[0, 10\]"):
        se.simulate("lattice", RandomWalk(), noise=noise)
