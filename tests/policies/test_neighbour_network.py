"""network() and learned(): the equations in NumPy, the symmetries, and the stored file."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.special import softmax

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.policies.neighbour_network import (
    WEIGHT_SHAPES,
    policy_from_weights,
    weights_of,
)
from stigmergy_baselines.policies.stored import as_bytes, as_stored

FIXTURE = Path(__file__).parents[1] / "fixtures" / "network-format-1"


@pytest.fixture(scope="module")
def obs():
    """From blank fields to a settled trail, with and without noise, at degrees from 1 up."""
    rows, rng = [], np.random.default_rng(0)
    for noise in (0, 0.1):
        rules = se.Pheromones(deposit="top-up", noise=noise)
        world = se.family("geometric", size=10).sample(0)
        swarm = se.Swarm(world, 20, pheromones=rules, marks=True, n_slots=16)
        seen = swarm.reset(seed=0)
        for _ in range(60):
            rows.append(seen[0])
            seen, _ = swarm.step(se.sample_actions(sb.Eraser(0.3), seen, rng))
    return np.unique(np.concatenate(rows), axis=0)


@pytest.fixture(scope="module")
def weights():
    rng = np.random.default_rng(1)
    return {name: rng.normal(0, 0.4, shape) for name, shape in WEIGHT_SHAPES.items()}


def probabilities(policy, obs):
    given = policy(obs)
    return given / given.sum(axis=-1, keepdims=True)


def by_the_equations(w, row):
    """As baselines/results/learned/README.md gives them."""
    ant = se.split_observation(row.astype(float))
    filled = ant.filled == 1

    def squash(x):
        return 5 * x / (1 + abs(5 * x))

    def of_field(level, spread, here):
        blank = level == -1 and spread == 0 and here == 0
        peak = here >= 0 and not blank
        return [blank, 2 * spread - 1, 2 * squash(here), peak, here, 2 * spread**0.25 - 1]

    def of_readings(scaled, spread):
        gap = spread * (1 - scaled)
        return [2 * scaled - 1, 1 - 3 * squash(gap), gap.astype(np.float32) == 1]

    own = np.array(
        [
            *of_field(ant.climbed_level, ant.climbed_spread, ant.climbed_here),
            2 * ant.climbed_share - 1,
            2 * ant.carrying - 1,
            *of_field(ant.laid_level, ant.laid_spread, ant.laid_here),
            2 / filled.sum(),
            1,
        ]
    )
    around = np.column_stack(
        [
            *of_readings(ant.climbed, ant.climbed_spread),
            *of_readings(ant.laid, ant.laid_spread),
            ant.best,
            ant.laid == 0,
        ]
    )
    hidden = np.maximum(0, own @ w["ant"] + around @ w["neighbour"])
    move = (hidden @ w["move_hidden"] + around @ w["move_neighbour"])[:, 0]
    marks = hidden[filled].mean(axis=0) @ w["mark_hidden"] + own @ w["mark_ant"]
    return np.outer(softmax([0, *marks]), softmax(np.where(filled, move, -np.inf))).ravel()


def test_it_follows_its_equations(obs, weights):
    expected = np.array([by_the_equations(weights, row) for row in obs])
    found = probabilities(policy_from_weights(weights, "top-up"), obs)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_its_function_is_the_same_network(obs):
    policy = sb.learned()
    plain = se.CompiledPolicy(policy.function, policy.parameters, marks=True)
    assert (plain(obs) == policy(obs)).all()


def test_it_starts_as_a_random_walk_from_weights_that_the_seed_fixes(obs):
    filled = se.split_observation(obs).filled
    assert (sb.network(3)(obs) == np.tile(filled, 3)).all()
    assert identity(sb.network(3)) == identity(sb.network(3)) != identity(sb.network(4))


def test_the_order_of_the_slots_does_not_matter(obs):
    turned = obs.copy()
    parts = se.split_observation(turned)
    for row, degree in enumerate(parts.filled.sum(axis=1).astype(int)):
        for part in (parts.climbed, parts.laid, parts.best):
            part[row, :degree] = np.roll(part[row, :degree], 1)
    before, after = (probabilities(sb.learned(), each).reshape(-1, 3, 16) for each in (obs, turned))
    np.testing.assert_allclose(after[:, :, 1], before[:, :, 0] * parts.filled[:, 1:2], atol=1e-4)


def test_the_weights_go_in_and_out_unchanged(weights):
    found = weights_of(policy_from_weights(weights, None))
    assert all((found[name] == weights[name]).all() for name in WEIGHT_SHAPES)
    with pytest.raises(ValueError, match="shapes"):
        policy_from_weights(weights | {"mark_ant": weights["mark_ant"].T}, None)
    with pytest.raises(TypeError, match="not our network"):
        weights_of(sb.evolved())


def test_a_pickle_and_a_file_give_the_same_policy(tmp_path, weights):
    policy = policy_from_weights(weights, "saturated")
    (tmp_path / "ants.json").write_bytes(as_bytes(as_stored(policy, {})))
    copies = pickle.loads(pickle.dumps(policy)), sb.load_policy(tmp_path / "ants.json")
    assert {identity(each) for each in copies} == {identity(policy)}


def test_format_1_opens_and_answers_as_it_did():
    policy, stored = sb.load_policy(FIXTURE), np.load(FIXTURE / "answers.npz")
    with stored:
        found = probabilities(policy, stored["obs"])
        np.testing.assert_allclose(found, stored["probabilities"], atol=1e-5)
    assert policy.deposit == "top-up"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"network": 2}, "network version 2.*upgrade"),
        ({"network": None}, "valid 'network'"),
        ({"parameters": [1.0]}, "damaged.*472"),
        ({"parameters": [1e300] * 472}, "damaged"),
        ({"parameters": ["1"] * 472}, "damaged"),
        ({"deposit": "sticky"}, "damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(tmp_path, change, message):
    stored = json.loads((FIXTURE / "policy.json").read_text())
    (tmp_path / "policy.json").write_text(json.dumps(stored | change))
    with pytest.raises(ValueError, match=message):
        sb.load_policy(tmp_path)


@pytest.mark.parametrize(
    ("spec", "make"),
    [
        ("learned", sb.learned),
        ("learned:top-up", sb.learned),
        ("network", sb.network),
        ("network:2,saturated", lambda: sb.network(2, "saturated")),
    ],
)
def test_names(spec, make):
    assert identity(sb.load_policy(spec)) == identity(make())


def test_under_another_deposit_it_is_still_the_network():
    with pytest.warns(UserWarning, match="made for the deposit 'top-up'"):
        assert identity(sb.load_policy("network@none")) == identity(sb.network(deposit="none"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sb.network(-1), "seed=-1"),
        (lambda: sb.network(deposit="topup"), "deposit='topup'"),
        (lambda: sb.learned("best"), "variant='best'"),
        (lambda: sb.load_policy("network:top-up"), "after the colon give seed"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
