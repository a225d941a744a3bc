"""What holds in every changing world, whatever the ants do: seeded random worlds and events."""

import math
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stigmergy_env as se
from reference_ants import Remembering, unfused
from reference_optimum import random_world, stages
from stigmergy_baselines import EpsilonGreedy, Eraser, RandomWalk

STEPS = 40
ROUNDING = 1e-12


def refills(world, step, n_agents):
    """Vertex index → the loads that this step's events put there."""
    food = (event for event in world.events if isinstance(event, se.Food) and event.step == step)
    stocks = {world.nodes.index(event.vertex): event.stock for event in food}
    if n_agents == math.inf:
        return stocks
    return {vertex: np.floor(stock * n_agents + 0.5) for vertex, stock in stocks.items()}


@pytest.mark.parametrize("seed", range(20))
def test_each_ant_keeps_to_open_edges_and_each_load_is_accounted_for(seed):
    world, rng, n = random_world(seed, STEPS), np.random.default_rng(seed), 1 + seed % 7
    swarm, nest = se.Swarm(world, n, 3, marks=True), world.nodes.index(world.nest)
    swarm.reset(seed)
    for step, (neighbours, _) in enumerate(stages(world, STEPS), start=1):
        before, carried, stock = swarm.positions, swarm.carrying, swarm.stock
        _, rewards = swarm.step(rng.integers(3 * swarm.n_slots, size=(3, n)))  # empty slots too
        after, carrying = swarm.positions, swarm.carrying
        for u, v in zip(before.flat, after.flat, strict=True):
            assert world.nodes[v] in neighbours[world.nodes[u]]
        assert np.array_equal(carried & ~carrying, carried & (after == nest))
        assert np.array_equal(carried & ~carrying, rewards)
        for env, left in enumerate(stock):
            for vertex, arrived in Counter(after[env, ~carried[env]]).items():
                taken = np.sum((after[env] == vertex) & ~carried[env] & carrying[env])
                assert taken == min(arrived, left[vertex])
                left[vertex] -= taken
        for vertex, loads in refills(world, step, n).items():
            stock[:, vertex] = loads
        assert np.array_equal(swarm.stock, stock)
        assert (swarm.deliveries == 0)[np.isnan(swarm.efficiency)].all()
        assert not (swarm.efficiency > 1).any()


ROUTES = {
    "ants": (EpsilonGreedy(0.3, deposit="top-up"), 6),
    "ants by cell": (unfused(RandomWalk()), 6),
    "ants with memory": (Remembering(RandomWalk()), 6),
    "compiled": (Eraser(0.2, deposit="top-up"), 6),
    "counts": (EpsilonGreedy(0.3), 10**9 + 7),
    "counts by cell": (unfused(Eraser(0.3)), 10**5),
    "mean field": (EpsilonGreedy(0.1, deposit="top-up"), math.inf),
    "mean field by cell": (unfused(Eraser(0.3)), math.inf),
}


@pytest.mark.parametrize("route", ROUTES)
def test_no_route_makes_or_loses_an_ant_or_a_load_or_beats_the_optimum(route):
    (policy, n), best = ROUTES[route], 0
    mass = 1 if n == math.inf else n
    for seed in range(15):
        # Finite stocks only, so that every load can be counted; 50 loads an ant never run out.
        world = random_world(seed, STEPS, stocks=(0, 0.13, 0.5, 1.75, 50))
        runs = se.simulate(world, policy, n, STEPS, seed=seed, record=1)
        y, stock = runs.recording.density, runs.recording.stock / mass
        assert_allclose(y.sum(axis=(1, 2)), 1, atol=ROUNDING)
        assert y.min() >= 0 <= stock.min()
        for step, (neighbours, _) in enumerate(stages(world, STEPS)):
            joined = np.array([[v in neighbours[u] for u in world.nodes] for v in world.nodes])
            assert (y[step + 1].sum(axis=0) <= joined @ y[step].sum(axis=0) + ROUNDING).all()
            if not refills(world, step + 1, n):
                taken = stock[step].sum() - stock[step + 1].sum()
                more_carried = y[step + 1, 1].sum() - y[step, 1].sum()
                assert taken == pytest.approx(more_carried + runs.deliveries[0, step], abs=ROUNDING)
            most = se.theory.optimal_deliveries(world, step + 1, n)
            assert runs.deliveries[0, : step + 1].sum() <= most + ROUNDING
        best = np.fmax(best, runs.efficiency[0])
    assert 0.7 < best <= 1 + ROUNDING
