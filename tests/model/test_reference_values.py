"""Values on `lattice` from separate implementations of the paper."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stigmergy_env as se
from reference import Paper
from stigmergy_baselines import Contrast, EpsilonGreedy
from stigmergy_env import theory

LATTICE = se.scenario("lattice")
NEST = LATTICE.nodes.index(LATTICE.nest)


def test_the_mean_field_approaches_its_limit():
    times = [1, 40, 120, 300, 600]
    recording = se.simulate(LATTICE, EpsilonGreedy(0.5), math.inf, 600, record=times).recording
    distance = np.abs(recording.density - theory.limit_density(LATTICE, 0.5)).sum(axis=(1, 2))
    assert_allclose(distance, [1.92323, 0.996424, 0.278946, 0.0256558, 0.000469562], rtol=3e-6)
    at_nest = recording.field[:, 0, NEST]
    assert_allclose(at_nest, [0.03, 1.08494, 2.91544, 6.10126, 10.3718], rtol=5e-6)
    assert theory.limit_field(LATTICE)[0, NEST] == pytest.approx(36.315789, abs=1e-6)


@pytest.mark.parametrize(
    ("epsilon", "from_optimum", "rate"),
    [
        (0.01, 0.026570, 0.986591),
        (0.1, 0.257357, 0.869649),
        (0.3, 0.722590, 0.631169),
        (0.5, 1.134239, 0.417064),
        (0.9, 1.823077, 0.060862),
    ],
)
def test_the_limit_density_and_its_delivery_rate(epsilon, from_optimum, rate):
    y = theory.limit_density(LATTICE, epsilon)
    distance = np.abs(y - theory.optimal_density(LATTICE)).sum()
    assert distance == pytest.approx(from_optimum, abs=1e-6)
    paper = Paper(LATTICE, se.Pheromones())
    flow = paper.delivered(paper.P(theory.limit_field(LATTICE).ravel(), epsilon), y.ravel())
    assert 28 * flow == pytest.approx(rate, abs=1e-6)


def test_deliveries_are_the_flow_into_the_nest_and_not_the_density_there():
    runs = se.simulate(LATTICE, EpsilonGreedy(0.5), math.inf, 2000)
    assert runs.efficiency == pytest.approx([0.407058], abs=1e-6)
    assert 28 * runs.deliveries[0, -1] == pytest.approx(0.417064, abs=1e-6)
    assert 28 * runs.density[0, 0, NEST] == pytest.approx(0.507, abs=5e-4)


@pytest.mark.parametrize(
    ("n_agents", "runs", "mean", "deviation", "reference_runs", "last_digit"),
    [
        (50, 60, 0.0022, 0.0014, 400, 1e-4),
        (200, 40, 0.0030, 0.0019, 400, 1e-4),
        (400, 40, 0.020, 0.052, 400, 1e-3),
        (600, 40, 0.102, 0.119, 400, 1e-3),
        (800, 40, 0.196, 0.128, 400, 1e-3),
        (1600, 12, 0.340, 0.047, 400, 1e-3),
        (10_000, 4, 0.402, 0.006, 40, 1e-3),
    ],
)
def test_the_efficiency_of_finite_swarms(
    n_agents, runs, mean, deviation, reference_runs, last_digit
):
    efficiency = se.simulate(LATTICE, EpsilonGreedy(0.5), n_agents, 2000, runs, seed=0).efficiency
    error = deviation * math.sqrt(1 / runs + 1 / reference_runs)
    assert efficiency.mean() == pytest.approx(mean, abs=4 * error + last_digit / 2)


def test_contrast_works_where_epsilon_greedy_is_trapped():
    assert 0.27 < se.simulate(LATTICE, Contrast(), 200, 2000, 24, seed=0).efficiency.mean() < 0.37


@pytest.mark.parametrize(
    ("bonus", "rho", "n_agents", "bias", "variance"),
    [
        (20, 0.005, 200, 0.081, 0.0043),
        (5, 0.05, 200, 0.081, 0.0051),
        (5, 0.005, 200, 0.076, 0.0040),
        (20, 0.005, 800, 0.017, 0.0004),
        (5, 0.05, 800, 0.029, 0.0003),
        (5, 0.005, 800, 0.014, 0.0009),
    ],
)
def test_the_error_of_finite_swarms_in_the_papers_second_table(
    bonus, rho, n_agents, bias, variance
):
    """The values are from 1,000 runs, and a few dozen pin only their size."""
    rules = se.Pheromones(rho, 0.99, bonus)
    runs = se.simulate(LATTICE, EpsilonGreedy(0.5), n_agents, 5000, 32, seed=0, pheromones=rules)
    error = (runs.density - theory.limit_density(LATTICE, 0.5)).reshape(32, -1)
    noise = math.sqrt(error.var(axis=0).sum() / 32)
    assert np.linalg.norm(error.mean(axis=0)) == pytest.approx(bias, abs=3 * noise)
    assert variance / 4 < np.linalg.norm(error.var(axis=0)) < 4 * variance


@pytest.mark.parametrize("n_agents", [10**8, 10**10, 10**12])
def test_large_swarms_approach_the_mean_field(n_agents):
    """At the rate of the central limit, in a world where each vertex gets its first ant on time."""
    limit, swarm = (
        se.simulate("double-bridge", EpsilonGreedy(0.9), n, 300, seed=0, record=1)
        for n in (math.inf, n_agents)
    )
    error = np.abs(swarm.recording.density - limit.recording.density).sum(axis=(1, 2))
    assert 1 < error.mean() * math.sqrt(n_agents) < 6
    assert swarm.efficiency == pytest.approx(limit.efficiency, abs=3 / math.sqrt(n_agents))


def test_on_the_lattice_a_huge_swarm_scores_like_the_mean_field_long_before_it_ties_like_it():
    rules = se.Pheromones(evaporation=0.1, diffusion=0.8)
    limit, swarm = (
        se.simulate(LATTICE, EpsilonGreedy(), n, 1200, seed=0, pheromones=rules, record=[100, 1200])
        for n in (math.inf, 10**12)
    )
    early, late = np.abs(swarm.recording.density - limit.recording.density).sum(axis=(1, 2))
    assert early > 0.02
    assert late < 1e-4
    assert swarm.efficiency == pytest.approx(limit.efficiency, abs=0.02)
