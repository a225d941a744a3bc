"""Bad input to the model is refused by name and value, and changes nothing."""

import copy
import math
import re

import numpy as np
import pytest
from numpy.testing import assert_equal

import stigmergy_env as se
from reference_ants import Remembering
from reference_worlds import house
from stigmergy_baselines import Contrast, EpsilonGreedy

GREEDY = EpsilonGreedy(0.5)


def naming(name, value):
    """The argument and its value, then after a colon the remedy."""
    return re.escape(f"{name}={value!r}") + r".*: \w+"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("evaporation", value) for value in (0, 1, -0.1, math.nan, "0.1", None)),
        *(("diffusion", value) for value in (1, -1e-9, math.nan, True)),
        *(("bonus", value) for value in (-1, math.inf, math.nan, 10**400)),
        *(("initial", value) for value in (-1, math.inf, math.nan)),
        *(("deposit", value) for value in ("linear", None, ["saturated"])),
    ],
    ids=lambda value: str(value)[:12],
)
def test_bad_pheromones(name, value):
    with pytest.raises(ValueError, match=naming(name, value)):
        se.Pheromones(**{name: value})


@pytest.mark.parametrize("policy", [EpsilonGreedy, Contrast])
@pytest.mark.parametrize("value", [-0.1, 1.1, math.nan, None])
def test_bad_epsilon(policy, value):
    with pytest.raises(ValueError, match=naming("epsilon", value)):
        policy(value)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("n_agents", value) for value in (0, -3, 2.5, math.nan, -math.inf, "9", True, [1, 2])),
        *(("steps", value) for value in (0, 1.5, math.inf)),
        *(("runs", value) for value in (0, None)),
        *(("seed", value) for value in (-1, 0.5, "1")),
        *(("record", value) for value in (0, -1, 2.5, True)),
        ("threads", 0),
    ],
)
def test_bad_settings_of_simulate(name, value):
    with pytest.raises(ValueError, match=naming(name, value)):
        se.simulate(house(), GREEDY, **{"steps": 5, name: value})


@pytest.mark.parametrize("time", [-1, 6, 0.5])
def test_a_time_to_record_outside_the_run(time):
    with pytest.raises(ValueError, match=naming("record", time)):
        se.simulate(house(), GREEDY, steps=5, record=[1, time])


def test_a_progress_that_cannot_be_called():
    with pytest.raises(TypeError, match=naming("progress", True)):
        se.simulate(house(), GREEDY, steps=5, progress=True)


@pytest.mark.parametrize("policy", [EpsilonGreedy, Remembering, "epsilon-greedy", None, 0.5])
def test_what_is_not_a_policy(policy):
    with pytest.raises(TypeError, match=naming("policy", policy)):
        se.simulate(house(), policy)


def test_a_policy_with_memory_has_no_mean_field():
    with pytest.raises(ValueError, match=r"n_agents=inf.*memory"):
        se.simulate(house(), Remembering(GREEDY), math.inf)


def test_a_policy_with_memory_must_return_its_state():
    policy = Remembering(GREEDY)
    policy.step = lambda obs, _: GREEDY(obs)
    with pytest.raises(ValueError, match=r"\(probabilities, state\)"):
        se.simulate(house(), policy, 2)


def sample(policy):
    se.sample_actions(policy, se.Swarm(house(), 4).reset(seed=0)[0], np.random.default_rng(0))


@pytest.mark.parametrize(
    "run",
    [
        lambda policy: se.simulate(house(), policy, 4, 5),
        lambda policy: se.simulate(house(), policy, 10**9, 5),
        lambda policy: se.simulate(house(), policy, math.inf, 5),
        lambda policy: se.simulate(house(), Remembering(policy), 4, 5),
        sample,
    ],
    ids=["ants", "counts", "mean field", "memory", "sample_actions"],
)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p[..., :2], r"shape \(\d, 2\): give \(\d, 3\)"),
        (lambda p: p[0], r"shape \(3,\)"),
        (lambda p: p.argmax(axis=-1), "shape"),
        (lambda p: p * [1, math.nan, 1], "NaN"),
        (lambda p: p + math.inf, "inf"),
        (lambda p: 0 * p - 2, "-2.0.*non-negative"),
        (lambda p: p + 1j, "not an array of numbers"),
        (lambda p: None, "not an array of numbers"),
    ],
    ids=["narrow", "one row", "actions", "NaN", "inf", "negative", "complex", "None"],
)
def test_a_bad_answer_from_a_policy(run, spoil, message):
    with pytest.raises(ValueError, match=f"policy's output.*{message}"):
        run(lambda obs: spoil(GREEDY(obs)))


def test_sample_actions_needs_a_generator_and_real_observations():
    obs = se.Swarm(house(), 4).reset(seed=0)
    with pytest.raises(TypeError, match=naming("rng", 0)):
        se.sample_actions(GREEDY, obs, 0)
    with pytest.raises(ValueError, match=r"obs has shape \(1, 4, 19\)"):
        se.sample_actions(GREEDY, obs[..., 1:], np.random.default_rng(0))


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ([[0, 3]], r"actions\[0, 1\]=3"),
        ([[-1, 0]], r"actions\[0, 0\]=-1"),
        ([[0, 0.5]], r"actions\[0, 1\]=0.5"),
        ([[0, math.nan]], r"actions\[0, 1\]=nan"),
        ([[math.inf, 0]], r"actions\[0, 0\]=inf"),
        (np.uint64([[0, 2**64 - 1]]), r"actions\[0, 1\]=18446744073709551615"),
        ([[0, 2**32]], r"actions\[0, 1\]=4294967296"),
        ([0, 1], r"actions has shape \(2,\)"),
        ([[0, [1]]], "actions is ragged"),
        ([[0, None]], "actions holds object"),
        ([["0", "1"]], "actions holds <U1"),
        ([[True, False]], "actions holds bool"),
    ],
)
def test_bad_actions_leave_a_swarm_as_it_was(actions, message):
    swarm = se.Swarm("double-bridge", 2)
    swarm.reset(seed=0)
    twin = copy.deepcopy(swarm)
    with pytest.raises(ValueError, match=f"{message}.*from 0 to 2"):
        swarm.step(actions)
    for _ in range(10):
        assert_equal(swarm.step([[2, 2]]), twin.step([[2, 2]]))


@pytest.mark.parametrize(
    "name", ["positions", "carrying", "field", "density", "neighbours", "steps", "efficiency"]
)
def test_a_swarm_has_no_state_before_its_reset(name):
    with pytest.raises(RuntimeError, match=r"reset\(\)"):
        getattr(se.Swarm(house()), name)
