"""Slips that would give a wrong score get a warning or a hint, and correct use gets none."""

import math
from collections import UserDict, UserList
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from numpy.testing import assert_array_equal

import stigmergy_env as se
from reference_ants import Remembering
from stigmergy_baselines import EpsilonGreedy, Eraser, evolved

IDS = ["stigmergy/MeanField-v0", "stigmergy/MeanFieldEpsilon-v0"]
mean_field = partial(gymnasium.make, IDS[0])
ENVIRONMENTS = [se.parallel_env, se.env, se.SwarmVectorEnv, mean_field]
ERASER = Eraser(deposit="top-up")


def wrapped(obs):
    return ERASER(obs)


class WrappedWithMemory(Remembering):
    def __init__(self):
        self.policy = ERASER


@pytest.mark.parametrize("policy", [wrapped, WrappedWithMemory()], ids=["function", "memory"])
def test_a_wrapper_that_lost_its_deposit_is_warned_of_once(policy):
    with pytest.warns(UserWarning, match="no attribute `deposit`") as caught:
        runs = se.simulate("double-bridge", policy, 9, 20, noise=0.1)
    assert [each.filename for each in caught] == [__file__]
    assert runs.pheromones == se.Pheromones(noise=0.1)
    with pytest.warns(UserWarning, match="no attribute `deposit`"):
        assert se.settings_for(policy)["marks"]


def test_either_remedy_gives_the_policys_own_score():
    labelled = partial(wrapped)
    labelled.deposit = ERASER.deposit
    run = partial(se.simulate, "double-bridge", n_agents=9, steps=50, seed=0)
    own = run(ERASER)
    assert own.pheromones == se.Pheromones(deposit="top-up")
    for runs in (run(labelled), run(wrapped, pheromones=own.pheromones)):
        assert_array_equal(runs.field, own.field)


@pytest.mark.parametrize(
    ("policy", "deposit", "marks"),
    [
        (EpsilonGreedy(), "saturated", False),
        (lambda obs: EpsilonGreedy()(obs), "saturated", False),
        (Remembering(EpsilonGreedy()), "saturated", False),
        (Eraser(), "saturated", True),
        (ERASER, "top-up", True),
        (evolved(), "top-up", True),
    ],
)
def test_settings_for_suit_every_environment(policy, deposit, marks):
    settings, rules = se.settings_for(policy), se.Pheromones(deposit=deposit)
    assert settings == {"pheromones": rules, "marks": marks, "slots": "shuffled", "n_slots": None}
    for make in (*ENVIRONMENTS, se.Swarm):
        make(world="double-bridge", **settings)


def test_settings_for_leaves_the_policy_as_it_was_and_takes_its_slots():
    class Counting:
        slots, n_slots, calls = "fixed", 7, 0

        def __call__(self, obs):
            self.calls += 1
            return obs @ np.ones((36, 7))

    policy = Counting()
    settings = se.settings_for(policy)
    assert [settings[key] for key in ("slots", "n_slots", "marks")] == ["fixed", 7, False]
    assert policy.calls == 0


@pytest.mark.parametrize("make", ENVIRONMENTS)
@pytest.mark.parametrize("length", [50, 70])
def test_every_environment_warns_of_another_length_than_its_tasks(make, length):
    world = se.scenario("lattice").changing("piles", steps=60)
    make(world=world, max_cycles=60)
    with pytest.warns(UserWarning, match=r"\b60 steps") as caught:
        make(world=world, max_cycles=length)
    assert len(caught) == 1


def test_drawn_worlds_and_simulate_warn_of_it_too():
    family = se.family("rooms", size=12).changing("piles", steps=60)
    envs = se.SwarmVectorEnv(family, 1, 3, 50)
    for call in (envs.reset, lambda: se.simulate(family.sample(0), EpsilonGreedy(), steps=70)):
        with pytest.warns(UserWarning, match=r"\b60 steps") as caught:
            call()
        assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("name", IDS)
def test_gymnasiums_time_limit_points_to_max_cycles(name):
    gymnasium.make(name, max_episode_steps=50, max_cycles=50)
    for limit in (50, 5000):
        with pytest.warns(UserWarning, match=f"give max_cycles={limit}"):
            gymnasium.make(name, max_episode_steps=limit)


def test_any_sequence_and_any_mapping_will_do():
    given = UserList(["lattice", "maze"]), UserDict(deposit="top-up"), UserList([0.1])
    plain = ["lattice", "maze"], se.Pheromones(deposit="top-up"), [0.1]
    envs = [se.SwarmVectorEnv(w, 2, 4, pheromones=p, noise=n) for w, p, n in (given, plain)]
    assert_array_equal(*(each.reset(seed=0)[0] for each in envs))
    assert envs[0].swarms[0].pheromones == se.Pheromones(deposit="top-up", noise=0.1)
    runs = se.simulate("double-bridge", ERASER, 1, 1, pheromones=given[1])
    assert runs.pheromones == plain[1]
    with pytest.raises(ValueError, match=r"'rho' is unknown.*'evaporation'"):
        se.Swarm(pheromones={"rho": 0.1})


@pytest.mark.parametrize("name", IDS)
def test_a_spec_survives_json(name):
    env = gymnasium.make(name, world="double-bridge", pheromones={"initial": 2}, max_cycles=9)
    again = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
    assert_array_equal(again.reset(seed=0)[0], env.reset(seed=0)[0])
    assert (again.spec, again.unwrapped.field.min()) == (env.spec, 2)


@pytest.mark.parametrize("make", [se.parallel_env, se.env, se.Swarm, mean_field])
def test_noise_as_an_argument_points_to_pheromones(make):
    with pytest.raises(TypeError, match=r"Pheromones\(noise=.*settings_for\(policy, noise="):
        make(noise=0.1)


def test_a_policys_name_points_to_load_policy():
    with pytest.raises(TypeError, match=r"load_policy\('evolved'\)"):
        se.simulate("lattice", "evolved")


def test_a_torch_module_points_to_from_torch_unless_it_takes_arrays():
    torch = pytest.importorskip("torch")
    with pytest.raises(TypeError, match="from_torch"):
        se.simulate("lattice", torch.nn.Linear(32, 6), steps=1)

    class OnArrays(torch.nn.Module):
        def forward(self, obs):
            return obs[:, :6]

    assert se.simulate("lattice", OnArrays(), math.inf, 30).efficiency > 0


def test_settings_for_adds_noise_and_keeps_the_deposit():
    env = se.parallel_env("lattice", **se.settings_for(Eraser(deposit="top-up"), noise=0.1))
    assert env.swarm.pheromones == se.Pheromones(deposit="top-up", noise=0.1)


def test_a_density_in_place_of_the_options_is_not_ignored_in_silence():
    env = gymnasium.make("stigmergy/MeanField-v0", world="double-bridge")
    _, info = env.reset(seed=0)
    with pytest.warns(UserWarning, match="options that are no dict"):
        env.reset(options=info["density"])
