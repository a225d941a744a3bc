"""Every way of running a policy has the paper's law."""

import math
from collections import defaultdict
from functools import cache
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import stigmergy_env as se
from reference import Paper
from reference_ants import SIGNIFICANCE, Remembering, fit, unfused
from reference_worlds import house
from stigmergy_baselines import Contrast, EpsilonGreedy, RandomWalk
from stigmergy_env.model import simulate as simulate_module

WORLD, RULES, ANTS, STEPS = house(), se.Pheromones(evaporation=0.3), 2, 6
POLICIES = [EpsilonGreedy(0.4), Contrast(0.3)]


def transitions(paper, policy, w):
    if not isinstance(policy, Contrast):
        return paper.P(w, policy.epsilon)
    w1, w2 = np.split(w, 2)
    lift = 1 + w.max()  # the paper's weights are positive
    return paper.joined(*(paper.greedy(lift + d, policy.epsilon) for d in (w2 - w1, w1 - w2)))


@cache
def exact_law(policy):
    """{(the ants' last cells, their deliveries): chance}, by following every history."""
    paper = Paper(WORLD, RULES)
    states = {((paper.nest,) * ANTS, 0, tuple(paper.start()[1])): 1.0}
    for step in range(1, STEPS + 1):
        following = defaultdict(float)
        matrix = cache(lambda w: transitions(paper, policy, np.array(w)).T.tolist())
        for (cells, deliveries, w), chance in states.items():
            q = np.bincount(cells, minlength=len(w)) / ANTS
            next_w = tuple(paper.next_w(np.array(w), q).tolist()) if step < STEPS else ()
            options = [[(i, j, p) for j, p in enumerate(matrix(w)[i]) if p] for i in cells]
            for moves in product(*options):
                _, targets, chances = zip(*moves, strict=True)
                home = sum(i >= paper.size and j == paper.nest for i, j, _ in moves)
                state = tuple(sorted(targets)), deliveries + home, next_w
                following[state] += chance * math.prod(chances)
        states = following
    return {(cells, deliveries): chance for (cells, deliveries, _), chance in states.items()}


def outcomes(density, deliveries):
    counts = np.rint(density * ANTS).astype(int).reshape(len(density), -1)
    cells = np.tile(np.arange(counts.shape[1]), len(counts)).repeat(counts.ravel())
    return list(zip(map(tuple, cells.reshape(-1, ANTS).tolist()), deliveries.tolist(), strict=True))


def by_simulate(policy):
    runs = se.simulate(WORLD, policy, ANTS, STEPS, 8000, seed=1, pheromones=RULES, n_slots=4)
    return runs, outcomes(runs.density, np.rint(runs.deliveries.sum(axis=1) * ANTS))


def drive_swarm(policy, steps, **settings):
    swarm, rng = se.Swarm(**settings), np.random.default_rng(2)
    obs = swarm.reset(seed=3)
    for _ in range(steps):
        obs, _ = swarm.step(se.sample_actions(policy, obs, rng))
    return swarm


def drive_parallel_env(policy, episodes, **settings):
    """Yield the Swarm behind the environment after each episode."""
    env, rng = se.parallel_env(**settings), np.random.default_rng(4)
    for episode in range(episodes):
        obs, _ = env.reset(seed=None if episode else 5)
        while env.agents:
            obs, *_ = env.step(se.sample_actions(policy, obs, rng))
        yield env.unwrapped.swarm


@pytest.mark.parametrize("policy", POLICIES, ids=repr)
class TestTheExactLawOfTwoAnts:
    @pytest.mark.parametrize("form", [lambda policy: policy, unfused, Remembering])
    def test_as_ants(self, policy, form):
        assert fit(by_simulate(form(policy))[1], exact_law(policy)) > SIGNIFICANCE

    @pytest.mark.parametrize("form", [lambda policy: policy, unfused])
    def test_as_counts(self, policy, form, monkeypatch):
        monkeypatch.setattr(simulate_module, "MOST_TRACKED_ANTS", 0)
        runs, seen = by_simulate(form(policy))
        assert np.isnan(runs.never_delivered).all()
        assert fit(seen, exact_law(policy)) > SIGNIFICANCE

    @pytest.mark.parametrize("slots", ["shuffled", "fixed"])
    def test_through_swarm(self, policy, slots):
        settings = {"world": WORLD, "n_agents": ANTS, "pheromones": RULES, "slots": slots}
        swarm = drive_swarm(policy, STEPS, n_envs=8000, **settings)
        assert fit(outcomes(swarm.density, swarm.deliveries), exact_law(policy)) > SIGNIFICANCE

    def test_through_parallel_env(self, policy):
        settings = {"world": WORLD, "n_agents": ANTS, "pheromones": RULES, "max_cycles": STEPS}
        episodes = drive_parallel_env(policy, 600, **settings)
        seen = [outcomes(swarm.density, swarm.deliveries)[0] for swarm in episodes]
        assert fit(seen, exact_law(policy)) > SIGNIFICANCE


@pytest.mark.parametrize("impostor", [EpsilonGreedy(0.48), Contrast(0.4), RandomWalk()], ids=repr)
def test_the_exact_law_tells_a_slightly_different_policy_apart(impostor):
    assert fit(by_simulate(impostor)[1], exact_law(POLICIES[0])) < SIGNIFICANCE


@pytest.mark.parametrize("policy", POLICIES, ids=repr)
def test_whole_episodes_score_alike_on_every_path(policy, monkeypatch):
    settings = {"world": "double-bridge", "n_agents": 30}

    def simulated(policy, seed):
        return se.simulate(policy=policy, steps=100, runs=400, seed=seed, **settings).efficiency

    fused = simulated(policy, 0)
    episodes = drive_parallel_env(policy, 25, max_cycles=100, **settings)
    others = {
        "general": simulated(unfused(policy), 1),
        "Swarm": drive_swarm(policy, 100, n_envs=100, **settings).efficiency,
        "parallel_env": [swarm.efficiency.item() for swarm in episodes],
    }
    monkeypatch.setattr(simulate_module, "MOST_TRACKED_ANTS", 0)
    others["counts"] = simulated(policy, 2)
    for name, efficiency in others.items():
        assert stats.ttest_ind(fused, efficiency).pvalue > SIGNIFICANCE, name
        assert stats.levene(fused, efficiency).pvalue > SIGNIFICANCE, name


@pytest.mark.parametrize("policy", [*POLICIES, RandomWalk()], ids=repr)
@pytest.mark.parametrize("name", ["obstacle", "double-bridge"])
def test_the_fused_mean_field_is_the_general_one(name, policy):
    fused, general = (se.simulate(name, p, math.inf, 200) for p in (policy, unfused(policy)))
    assert_allclose(fused.density, general.density, rtol=1e-11)
    assert_allclose(fused.deliveries, general.deliveries, rtol=1e-11)


def test_with_the_proportional_deposit_both_paths_round_alike():
    """The last bit of a chance decides ties here, and with them the score."""
    rules = se.Pheromones(deposit="proportional")
    fused, general = (
        se.simulate("lattice", policy, math.inf, 300, pheromones=rules)
        for policy in (Contrast(), unfused(Contrast()))
    )
    assert_allclose(fused.density, general.density, atol=1e-12)


@pytest.mark.parametrize("n_agents", [5000, 10**6, 10**12])
@pytest.mark.parametrize("form", [lambda policy: policy, unfused], ids=["fused", "general"])
def test_each_step_of_a_large_swarm_is_a_multinomial_draw(form, n_agents):
    """The ants that reach a cell have the mean and variance of a sum of binomials."""
    world, rules = se.scenario("double-bridge"), se.Pheromones()
    policy, paper = form(EpsilonGreedy(0.5)), Paper(world, rules)
    recording = se.simulate(world, policy, n_agents, 1500, seed=0, record=1).recording
    counts = np.rint(recording.density * n_agents).reshape(1501, -1)
    watched, scores = world.nodes.index("short-1"), []
    for t in range(100, 1500):
        p = paper.P(recording.field[t].ravel(), 0.5)[watched]
        scores.append((counts[t + 1, watched] - p @ counts[t]) / math.sqrt(p * (1 - p) @ counts[t]))
    assert abs(np.mean(scores)) * math.sqrt(len(scores)) < stats.norm.isf(SIGNIFICANCE / 2)
    assert stats.kstest(scores, "norm").pvalue > SIGNIFICANCE
    low, high = stats.chi2.interval(1 - SIGNIFICANCE, len(scores))
    assert low < np.square(scores).sum() < high
