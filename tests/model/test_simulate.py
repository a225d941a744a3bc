"""simulate: its seeds, its calls of the policy, and what it returns."""

import dataclasses
import math
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import stigmergy_env as se
from reference_ants import Remembering, first_slot, unfused
from reference_worlds import corridor, house
from stigmergy_baselines import Contrast, EpsilonGreedy, RandomWalk

GREEDY = EpsilonGreedy(0.5)
ROUTES = {
    "fused ants": (Contrast(), 300),
    "fused counts": (GREEDY, 10**9),
    "general ants": (unfused(GREEDY), 300),
    "general counts": (unfused(GREEDY), 10**9),
    "general mean field": (lambda obs: GREEDY(obs) + first_slot(obs), math.inf),
    "memory": (Remembering(GREEDY), 30),
}
every_route = pytest.mark.parametrize(("policy", "n_agents"), ROUTES.values(), ids=ROUTES)


def by_run(runs, count=None):
    values = {field.name: getattr(runs, field.name) for field in dataclasses.fields(runs)}
    return {name: value[:count] for name, value in values.items() if isinstance(value, np.ndarray)}


def along_the_corridor(obs):
    """With fixed slots, the second leads towards the food and the first towards the nest."""
    parts = se.split_observation(obs)
    slot = (1 - parts.carrying) * parts.filled[..., 1]
    return np.eye(parts.filled.shape[-1])[slot.astype(int)]


@every_route
def test_a_run_depends_on_neither_threads_nor_batch_nor_recording(policy, n_agents):
    def simulate(runs, **settings):
        return se.simulate("lattice", policy, n_agents, 45, runs, seed=7, **settings)

    whole = simulate(16, threads=1)
    assert_equal(by_run(simulate(16, threads=3)), by_run(whole))
    assert_equal(by_run(simulate(5, threads=2, record=7)), by_run(whole, 5))
    assert_equal(by_run(simulate(1)), by_run(whole, 1))


@every_route
def test_no_two_runs_share_random_numbers(policy, n_agents):
    seeds = [0, 1, 2, 2**32, 2**64, None, None]
    batches = [se.simulate("lattice", policy, n_agents, 12, 3, seed).density for seed in seeds]
    assert len({run.tobytes() for batch in batches for run in batch}) == 3 * len(seeds)


@pytest.mark.parametrize("n_agents", [1, 40, 10**9, math.inf])
def test_the_policy_is_called_once_a_step_on_the_occupied_vertices(n_agents):
    calls = []

    def policy(obs):
        calls.append((obs.shape, obs.dtype, threading.current_thread()))
        return GREEDY(obs)

    def simulate(policy, steps):
        return se.simulate("lattice", policy, n_agents, steps, runs=3, seed=0, threads=2)

    simulate(policy, 12)
    occupied = [3, *(np.count_nonzero(simulate(unfused(GREEDY), t).density) for t in range(1, 12))]
    assert calls == [((rows, 32), np.float32, threading.current_thread()) for rows in occupied]


def test_a_policy_may_keep_or_change_its_observations():
    kept = []

    def policy(obs):
        chances = GREEDY(obs)
        obs[...] = len(kept)
        kept.append(obs)
        return chances

    runs, plain = (se.simulate(house(), p, 9, 20, 2, seed=0) for p in (policy, unfused(GREEDY)))
    assert_equal(by_run(runs), by_run(plain))
    assert [np.unique(obs).item() for obs in kept] == list(range(20))


def test_the_scripted_policies_never_return_to_python(monkeypatch):
    monkeypatch.setattr(EpsilonGreedy.__base__, "__call__", lambda *_: pytest.fail("was called"))
    for policy in (GREEDY, Contrast(), RandomWalk()):
        assert se.simulate(house(), policy, 50, 40, seed=0).efficiency > 0


def test_a_subclass_with_a_call_of_its_own_is_not_fused():
    class Guided(EpsilonGreedy):
        def __call__(self, obs):
            return along_the_corridor(obs)

    assert se.simulate(corridor(4), Guided(), 10, 40, slots="fixed").efficiency == 1


@pytest.mark.parametrize("n_agents", [1, 7, 10**6 + 1, 10**12 - 1, math.inf])
def test_a_swarm_that_follows_the_map_scores_exactly_one(n_agents):
    runs = se.simulate(corridor(3), along_the_corridor, n_agents, 47, 2, slots="fixed")
    assert_array_equal(runs.efficiency, [1.0, 1.0], strict=True)
    assert_array_equal(runs.deliveries, [np.arange(1, 48) % 6 == 0] * 2)
    assert_array_equal(runs.first_delivery, [6.0, 6.0], strict=True)
    assert runs.density.shape == runs.field.shape == (2, 2, 6)
    assert_array_equal(runs.density[:, 1, 1], 1)
    assert_array_equal(runs.trip_length, 1 if n_agents < 10 else np.nan)
    assert_array_equal(runs.never_delivered, 0 if n_agents < 10 else np.nan)
    assert runs.recording is None


def test_a_run_shorter_than_a_round_trip_has_no_score():
    runs = se.simulate("lattice", GREEDY, 10, 27, seed=0)
    assert np.isnan([runs.efficiency, runs.first_delivery, runs.trip_length]).all()
    assert runs.never_delivered == 1


class Watching(Remembering):
    """Notes who carries food before each step."""

    def initial_state(self, n):
        self.carrying = []
        return super().initial_state(n)

    def step(self, obs, state):
        assert_array_equal(state, np.full(len(obs), len(self.carrying)))
        self.carrying.append(se.split_observation(obs).carrying)
        return super().step(obs, state)


def test_the_summaries_follow_from_what_each_ant_did():
    policy = Watching(EpsilonGreedy(0.8))
    se.simulate("double-bridge", policy, 8, 61, 5, seed=0)
    delivered = (np.diff(policy.carrying, axis=0) < 0).T.reshape(5, 8, 60)
    runs = se.simulate("double-bridge", policy, 8, 60, 5, seed=0)
    assert_array_equal(runs.deliveries, delivered.mean(axis=1))
    assert_allclose(runs.efficiency, delivered.sum(axis=(1, 2)) / (8 * 6))
    assert_array_equal(runs.never_delivered, (~delivered.any(axis=2)).mean(axis=1))
    assert 0 < runs.never_delivered.mean() < 1
    for run, ants in enumerate(delivered):
        times = [np.flatnonzero(ant) + 1 for ant in ants]
        trips = np.concatenate([np.diff(own, prepend=0) for own in times])
        assert_equal(runs.first_delivery[run], min(np.concatenate(times), default=np.nan))
        assert_allclose(runs.trip_length[run], trips.mean() / 10 if trips.size else np.nan)


@pytest.mark.parametrize("policy", [GREEDY, unfused(GREEDY)], ids=["fused", "general"])
def test_the_summaries_of_a_lone_ant_follow_from_its_deliveries(policy):
    runs = se.simulate(house(), policy, 1, 3000, 4, seed=0)
    for run, deliveries in enumerate(runs.deliveries):
        times = np.flatnonzero(deliveries) + 1
        assert runs.first_delivery[run] == times[0]
        assert runs.trip_length[run] == pytest.approx(np.diff(times, prepend=0).mean() / 4)


def test_each_ant_of_a_policy_with_memory_keeps_its_own_row():
    class HalfAsleep:
        def initial_state(self, n):
            return np.arange(n) % 2 == 0

        def step(self, obs, awake):
            return np.where(awake[:, None], along_the_corridor(obs), first_slot(obs)), awake

    runs = se.simulate(corridor(3), HalfAsleep(), 4, 60, 3, slots="fixed")
    assert_array_equal([runs.efficiency, runs.never_delivered], 0.5)
    assert_array_equal(runs.trip_length, 1)


@pytest.mark.parametrize(
    ("record", "times"), [(10, [0, 10, 20]), ([25, 3, 3], [3, 25]), (np.array([1]), [1]), ([], [])]
)
@pytest.mark.parametrize("policy", [GREEDY, unfused(GREEDY)], ids=["fused", "general"])
def test_a_recording_holds_the_moments_of_shorter_runs(policy, record, times):
    recording = se.simulate(house(), policy, 6, 25, 4, seed=0, record=record).recording
    assert recording.times.tolist() == times
    assert recording.density.shape == recording.field.shape == (len(times), 2, 5)
    for index, time in enumerate(times):
        if time:
            runs = se.simulate(house(), policy, 6, time, 4, seed=0)
            assert_allclose(recording.density[index], runs.density.mean(axis=0))
            assert_allclose(recording.density_variance[index], runs.density.var(axis=0))
            assert_allclose(recording.field[index], runs.field.mean(axis=0))


@every_route
def test_progress_rises_to_one(policy, n_agents):
    shares = []
    se.simulate(house(), policy, n_agents, 50, 3, progress=shares.append, record=20)
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] == 1


def test_the_mean_field_of_a_policy_that_heeds_the_order_depends_on_the_shuffle():
    def distinct(**settings):
        runs = se.simulate("lattice", first_slot, math.inf, 9, 20, seed=0, **settings)
        return len(np.unique(runs.field, axis=0))

    assert distinct() > 10
    assert distinct(slots="fixed") == 1


def test_a_policys_own_slot_settings_hold_unless_others_are_given():
    def policy(obs):
        widths.add(se.split_observation(obs).filled.shape[-1])
        return along_the_corridor(obs)

    policy.slots, policy.n_slots, widths = "fixed", 5, set()
    assert se.simulate(corridor(9), policy, 1, 18).efficiency == 1
    assert widths == {5}
    assert (
        se.simulate(corridor(9), policy, 1, 18, 9, 0, slots="shuffled", n_slots=3).efficiency.min()
        == 0
    )
    assert widths == {5, 3}


@pytest.mark.parametrize(
    ("weights", "chances"),
    [
        ([0, 0, 0, 0], [1 / 3] * 3),
        ([0, 0, 0, 9], [1 / 3] * 3),
        ([2, 0, 1, 3], [3 / 6, 1 / 6, 2 / 6]),
        ([1e300, 0, 1e300, 0], [0.5, 0, 0.5]),
        ([5e-324, 0, 0, 5e-324], [4 / 6, 1 / 6, 1 / 6]),
    ],
)
def test_weights_are_normalised_and_those_on_empty_slots_spread(weights, chances):
    runs = se.simulate(house(), lambda _: [weights], math.inf, 1, slots="fixed", n_slots=4)
    assert_allclose(runs.density[0, 0, [1, 3, 4]], chances, rtol=1e-15)
