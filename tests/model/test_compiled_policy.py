"""A user's function inside the kernel."""

import math
import pickle
import sys
from types import ModuleType

import numba
import numpy as np
import pytest
from numba.core import event
from numpy.testing import assert_allclose, assert_array_equal

import stigmergy_env as se
from reference_ants import unfused
from reference_beyond import changing_bridge
from stigmergy_baselines import pretrained


def shun(ant, parameters, weights):
    n_slots = len(ant.filled)
    for slot in range(n_slots):
        pull = parameters[0] * ant.climbed[slot] - parameters[1] * ant.laid[slot]
        weights[slot] = ant.filled[slot] * math.exp(pull)
        if len(weights) > n_slots:
            weights[2 * n_slots + slot] = weights[slot] * max(0.0, ant.climbed_here)


SHUN = se.CompiledPolicy(shun, [4.0, 2.0])
ERASING = se.CompiledPolicy(shun, [4.0, 2.0], marks=True, deposit="top-up")


@pytest.fixture(scope="module")
def obs():
    swarm = se.Swarm("lattice", 100, 3, n_slots=7)
    swarm.reset(0)
    for actions in np.random.default_rng(0).integers(7, size=(60, 3, 100)):
        obs, _ = swarm.step(actions)
    return obs


def test_called_on_arrays_it_is_the_same_rule_in_numpy(obs):
    parts = se.split_observation(obs.astype(float))
    expected = parts.filled * np.exp(4 * parts.climbed - 2 * parts.laid)
    assert_allclose(SHUN(obs), expected, rtol=1e-14)
    assert_array_equal(SHUN(obs[1, 2]), SHUN(obs)[1, 2])
    assert SHUN(obs[:0]).shape == (0, 100, 7)
    erasing = expected * parts.climbed_here.clip(0)[..., None]
    assert_allclose(ERASING(obs), np.concatenate([expected, 0 * expected, erasing], -1), rtol=1e-14)


@pytest.mark.parametrize("n_agents", [150, 10**6, math.inf])
@pytest.mark.parametrize(
    ("policy", "world", "rules"),
    [
        (SHUN, "lattice", se.Pheromones()),
        (pretrained(), "lattice", se.Pheromones()),
        (ERASING, changing_bridge(), se.Pheromones(deposit="top-up", noise=0.1)),
    ],
    ids=["plain", "pretrained", "with everything"],
)
def test_in_the_kernel_it_runs_as_when_it_is_called(policy, world, rules, n_agents):
    inside, called = (
        se.simulate(world, each, n_agents, 80, 3, seed=0, pheromones=rules, threads=threads)
        for each, threads in ((policy, 3), (unfused(policy), 1))
    )
    assert_array_equal(inside.field, called.field)
    assert_array_equal(inside.deliveries, called.deliveries)


def test_new_parameters_and_copies_compile_nothing(obs):
    se.simulate("lattice", SHUN, steps=1), SHUN(obs)
    with event.install_recorder("numba:compile") as compilations:
        other = pickle.loads(pickle.dumps(SHUN.with_parameters([0, 0])))
        se.simulate("lattice", other, steps=1)
        assert_array_equal(other(obs), se.split_observation(obs).filled)
    assert not compilations.buffer
    assert SHUN.parameters.tolist() == [4, 2]


def test_a_subclass_that_answers_otherwise_is_called():
    class Refusing(se.CompiledPolicy):
        def __call__(self, obs):
            raise KeyError("called")

    with pytest.raises(KeyError, match="called"):
        se.simulate("lattice", Refusing(shun, [1, 1]))


def test_it_keeps_the_globals_and_helpers_of_the_moment_when_it_was_made(obs, monkeypatch):
    """As in a notebook: there is no source file, and cells are run again."""
    module = ModuleType("my_settings")
    module.GAIN = 2.0
    monkeypatch.setitem(sys.modules, "my_settings", module)
    cells = {"__name__": "__main__", "my_settings": module, "BASE": 1.0}
    exec("def helper(): return BASE + my_settings.GAIN", cells)
    exec("def rule(ant, parameters, weights): weights[0] = helper()", cells)
    first = se.CompiledPolicy(cells["rule"])
    cells["BASE"], module.GAIN = 10.0, 20.0
    second = se.CompiledPolicy(cells["rule"])
    assert [pickle.loads(pickle.dumps(each))(obs).max() for each in (first, second)] == [3, 30]


@numba.njit
def far_read(values):
    return values[10**9]


def faulty(ant, parameters, weights):
    weights[0], fault = 1, parameters[0]
    if not ant.carrying:  # so that it fails late, on some thread
        return
    if fault == 0:
        weights[len(weights)] = 1
    elif fault == 1:
        weights[0] = far_read(parameters)
    elif fault == 2:
        raise KeyError("lost")
    elif fault == 3:
        weights[0] = 1 / (fault - 3)
    else:
        weights[0] = (-1.0, math.nan, math.inf)[int(fault) - 4]


FAULTS = ["IndexError", "IndexError", "KeyError.*lost", "ZeroDivision", "-1", "NaN", "inf"]


@pytest.mark.parametrize(("fault", "message"), list(enumerate(FAULTS)))
def test_a_fault_in_a_run_is_an_error_that_names_the_function(fault, message, obs):
    policy = se.CompiledPolicy(faulty, [fault])
    message = f"faulty .*test_compiled_policy.py, line .*{message}"
    with pytest.raises(ValueError, match=message):
        se.simulate("double-bridge", policy, 50, runs=400, seed=0, threads=2)
    carrying = obs.copy()
    se.split_observation(carrying).carrying[-1, -1] = 1
    with pytest.raises(ValueError, match=message):
        policy(carrying)


def in_place(ant, parameters, weights):
    weights[:] = 1
    if parameters[0] == 0:
        weights *= ant.filled
    elif parameters[0] == 1:
        np.multiply(weights, ant.filled, weights)
    else:
        np.clip(ant.filled.astype(np.float64), 0, 1, out=weights)


@pytest.mark.parametrize("way", range(3))
def test_arrays_of_two_lengths_are_an_error_in_place_too(way, obs):
    """With marks there are three weights for each slot. numba would read on past `filled`."""
    filled = se.split_observation(obs).filled
    assert (se.CompiledPolicy(in_place, [way])(obs) == filled).all()
    with pytest.raises(ValueError, match=r"in_place .*another length.*marks=True"):
        se.CompiledPolicy(in_place, [way], marks=True)(obs)


def test_indices_are_checked_even_where_the_environment_turns_that_off(obs, monkeypatch):
    def reads_on(ant, parameters, weights):
        weights[0] = 1 + (parameters[1] > 0)

    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_BOUNDSCHECK", "0")
        with pytest.raises(ValueError, match=r"IndexError.*1 parameters"):
            se.CompiledPolicy(reads_on, [1.0])(obs)
        assert numba.config.BOUNDSCHECK == 0, "the user's other code keeps the setting"
    numba.config.reload_config()


def test_it_runs_with_a_warning_if_an_upgrade_of_numba_breaks_the_check_of_shapes(obs, monkeypatch):
    def level(ant, parameters, weights):
        weights[0] = 7

    monkeypatch.setitem(sys.modules, "stigmergy_env.model.guarded", None)
    with pytest.warns(UserWarning, match="no check that arrays .* older numba"):
        assert se.CompiledPolicy(level)(obs).max() == 7


def forgets_the_colon(ant, parameters, out):
    out = ant.filled * 2
    out[0] += 1


def opens(ant, parameters, weights):
    weights[0] = sorted(object())


def overwrites(ant, parameters, weights):
    parameters[0] = 1


def returns(ant, parameters, weights):
    return ant.filled


def unchecked(ant, parameters, weights):
    weights[0] = parameters.flat[10**9]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (opens, "cannot compile the function opens .*'object'"),
        (overwrites, "cannot compile .*readonly"),
        (returns, "returns a value"),
        (unchecked, r"\.flat"),
        (forgets_the_colon, r"write `out\[:\] = "),
    ],
)
def test_a_function_that_cannot_run_safely_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        se.simulate("lattice", se.CompiledPolicy(function, [0]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: se.CompiledPolicy(lambda obs: obs), "ant, parameters, weights"),
        (lambda: se.CompiledPolicy(SHUN), "plain function"),
        (lambda: se.CompiledPolicy(shun, [[1.0]]), "flat list"),
        (lambda: se.CompiledPolicy(shun, [math.nan]), "finite"),
        (lambda: se.CompiledPolicy(shun, ["1"]), "numbers"),
        (lambda: se.CompiledPolicy(shun, marks="yes"), "True or False"),
        (lambda: se.CompiledPolicy(shun, deposit="topup"), "top-up"),
        (lambda: SHUN.with_parameters([1.0]), "1 values and the policy 2"),
        (lambda: SHUN.parameters.fill(0), "read-only"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
