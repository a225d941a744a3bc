"""Requests past a limit or past the memory are refused at once, and long runs do not grow."""

import gc
import math
import re
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import gymnasium
import networkx as nx
import numpy as np
import pytest

import stigmergy_env as se
from reference_ants import Remembering, unfused
from reference_worlds import house
from stigmergy_baselines import EpsilonGreedy
from stigmergy_env import limits

GREEDY = EpsilonGreedy()
LATTICE = se.scenario("lattice")
simulate = partial(se.simulate, LATTICE, GREEDY)
mean_field = partial(gymnasium.make, "stigmergy/MeanField-v0")


def bytes_held():
    """By Python and NumPy, inside `peak_of`. The kernels allocate nothing."""
    # CPython's cache of attribute names takes a few thousand small strings before it is full.
    (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
    gc.collect(1)  # the oldest generation holds what earlier tests left, and takes long
    return tracemalloc.get_traced_memory()[0]


def peak_of(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def refusal(request, message):
    """The bytes that were allocated on the way to the error."""

    def call():
        with pytest.raises(ValueError, match=message):
            request()

    return peak_of(call)


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 2e8)


@pytest.mark.parametrize(
    ("make", "name", "most"),
    [
        (simulate, "n_agents", 10**12),
        (simulate, "steps", 10**9),
        (simulate, "runs", 10**6),
        (simulate, "n_slots", 10**4),
        (partial(se.simulate, LATTICE, Remembering(GREEDY)), "n_agents", 10**7),
        (se.Swarm, "n_agents", 10**7),
        (se.Swarm, "n_envs", 10**6),
        (se.parallel_env, "n_agents", 10**6),
        (se.parallel_env, "max_cycles", 10**9),
        (se.env, "n_agents", 10**6),
        (se.SwarmVectorEnv, "n_agents", 10**6),
        (se.SwarmVectorEnv, "n_envs", 10**6),
        (mean_field, "max_cycles", 10**9),
    ],
)
def test_a_number_past_its_limit(make, name, most):
    assert refusal(lambda: make(**{name: most + 1}), f"{name}={most + 1}.*{most:,}") < 1e6


def test_too_many_ants_in_all_the_environments_together():
    assert refusal(lambda: se.SwarmVectorEnv(LATTICE, 2000, 501), "1002000.*1,000,000") < 1e6


def test_a_degree_past_the_limit():
    with pytest.raises(ValueError, match=r"degree 10,001.*10,000"):
        se.World(nx.star_graph(10_001), 1, 2)


def test_a_hub_of_the_highest_degree_works():
    swarm = se.Swarm(se.World(nx.star_graph(10_000), 1, 2), 1, slots="fixed")
    swarm.reset(seed=0)
    swarm.step([[0]])
    swarm.step([[9_999]])
    assert swarm.positions == 10_000


@pytest.mark.usefixtures("small_machine")
@pytest.mark.parametrize(
    ("request_", "size"),
    [
        (partial(simulate, steps=10**6, runs=1000), "1,000 runs of 1,000,000 steps"),
        (partial(simulate, math.inf, steps=1, runs=10**6), "1,000,000 × inf ants on 452 vertices"),
        (partial(se.simulate, LATTICE, Remembering(GREEDY), 10**7), "10,000,000 ants"),
        (partial(se.Swarm, LATTICE, 10**5, 100), "100 × 100,000 ants"),
        (partial(se.parallel_env, LATTICE, 10**4, n_slots=10**4), "10,000 slots"),
        (lambda: mean_field(n_slots=4000).observation_space, "4,000 slots"),
        (partial(se.SwarmVectorEnv, LATTICE, 10**5, 5), "500,000 observations"),
        (partial(se.SwarmVectorEnv, se.family("maze", size=1000), 1, 10), "1,000,000 vertices"),
        (partial(se.SwarmVectorEnv, "maze", 1, 10**5), "100,000 × 1 ants"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_request_past_the_memory(request_, size):
    assert refusal(request_, rf"{size}.* GB of memory.*has 0.2 GB: \w+") < 1e6


@pytest.mark.usefixtures("small_machine")
@pytest.mark.parametrize("record", [1, range(10**5 + 1), np.arange(10**5 + 1)], ids=type)
def test_a_recording_past_the_memory(record):
    assert refusal(partial(simulate, steps=10**5, record=record), "100,001 times.* GB") < 1e6


def first_step(env, actions):
    return env.reset(), env.step(actions)


def second_episode(env):
    """The last episode's worlds are held until the new ones are ready."""
    return env.reset(seed=0), env.reset()


@pytest.mark.parametrize(
    "request_",
    [
        partial(simulate, 10, 10_000, 40),
        partial(simulate, math.inf, 2, 400),
        partial(se.simulate, LATTICE, unfused(GREEDY), 10**9, 30, 30, n_slots=20),
        partial(se.simulate, LATTICE, Remembering(GREEDY), 20_000, 3),
        lambda: first_step(se.Swarm(LATTICE, 10_000, 3, reward="progress"), np.ones((3, 10_000))),
        lambda: first_step(se.SwarmVectorEnv(LATTICE, 10_000, 3), np.ones(30_000)),
        lambda: second_episode(se.SwarmVectorEnv("rooms", 2, 30)),
        lambda: first_step(mean_field(n_slots=50), np.ones((904, 50))),
    ],
    ids=[
        "steps",
        "runs",
        "general",
        "memory",
        "Swarm",
        "vector",
        "family",
        "mean field",
    ],
)
def test_the_memory_check_is_right_within_a_factor_of_three(request_, monkeypatch):
    request_()
    needed = peak_of(request_)
    monkeypatch.setattr(limits, "machine_memory", lambda: 3 * needed)
    request_()
    monkeypatch.setattr(limits, "machine_memory", lambda: needed / 3)
    with pytest.raises(ValueError, match="GB of memory"):
        request_()


def test_a_billion_ants_take_the_memory_of_a_million():
    simulate(10**6, 1)
    million, billion = (peak_of(partial(simulate, n, 100)) for n in (10**6, 10**9))
    assert billion < 1.05 * million


@pytest.mark.parametrize("n_agents", [5, math.inf])
def test_over_a_million_steps_simulate_holds_only_its_deliveries(n_agents):
    held = []

    def at_each_quarter(share):
        if share >= len(held) / 4:
            held.append(bytes_held())

    run = partial(se.simulate, house(), GREEDY, n_agents)
    run(1)
    assert peak_of(lambda: run(10**6, progress=at_each_quarter)) < 9.2e6
    assert len(held) >= 4
    assert max(held) - held[0] < 5e4


@pytest.mark.parametrize(
    ("make", "action"),
    [
        (partial(se.Swarm, house(), 2), np.ones((1, 2), int)),
        (partial(se.parallel_env, house(), 1, 10**6), {"ant_0": 1}),
        (partial(se.SwarmVectorEnv, house(), 2, 1, 50), np.ones(2, int)),
        (partial(mean_field, world=house(), max_cycles=10**6), np.ones((10, 3))),
    ],
    ids=["Swarm", "parallel", "vector", "mean field"],
)
def test_stepping_keeps_less_than_a_pointer_a_step(make, action):
    env, held = make(), []
    env.reset(seed=0)

    def run():
        for _ in range(2):
            for _ in range(1000):
                env.step(action)
            held.append(bytes_held())

    peak_of(run)
    assert held[1] - held[0] < 1000 * 7


def test_the_page_on_limits_states_each_one():
    page = (Path(__file__).parents[1] / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = set(re.findall(r"\| ([\d,]+) \|", page))
    assert {f"{most:,}" for name, most in vars(limits).items() if name[:4] == "MAX_"} <= stated
