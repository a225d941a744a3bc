"""The warnings for a policy that has lost its deposit, or whose answers vary."""

import numpy as np
import pytest

import own_policies
import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.policies.precautions import warn_of_slips

LATTICE = se.scenario("lattice")
ADVICE = "'mine' gives different answers.* initial_state.* eval"


def moves(obs, pull):
    return se.split_observation(obs).filled * np.exp(pull)


class Recurrent:
    """With no bias, so its state stays 0 for as long as the climbed field is blank."""

    state = None

    def __call__(self, obs):
        climbed = se.split_observation(obs).climbed
        climbed = climbed - climbed[:, :1]
        if self.state is None or self.state.shape != climbed.shape:
            self.state = np.zeros_like(climbed)
        self.state = np.tanh(0.5 * self.state + climbed)
        return moves(obs, self.state)


class Differencing:
    """Asked twice in a row about the same observations, it answers the same."""

    last = None

    def __call__(self, obs):
        climbed = se.split_observation(obs).climbed
        change = 0 if self.last is None else climbed - self.last
        self.last = climbed
        return moves(obs, change)


class ReusingItsOutput(Recurrent):
    output = None

    def __call__(self, obs):
        weights = super().__call__(obs)
        self.output = weights if self.output is None else self.output
        self.output[:] = weights
        return self.output


class CountingCalls:
    calls = 0

    def __call__(self, obs):
        self.calls += 1
        weights = self.calls * sb.Contrast()(obs)  # the same probabilities
        obs[:] = 0
        return weights


@pytest.mark.parametrize("policy", [Recurrent, Differencing, ReusingItsOutput])
@pytest.mark.parametrize("n_slots", [None, 9])
def test_a_hidden_state_is_found(policy, n_slots):
    with pytest.warns(UserWarning, match=ADVICE):
        warn_of_slips("'mine'", policy(), LATTICE, n_slots)


def test_a_closure_is_asked_as_a_copy():
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match=ADVICE):
        warn_of_slips("'mine'", lambda obs: moves(obs, rng.random((len(obs), 6))), LATTICE)
    assert rng.random() == np.random.default_rng(0).random()


def test_dropout_is_found_until_it_is_turned_off():
    torch = pytest.importorskip("torch")
    dropout = torch.nn.Dropout(0.1)

    def policy(obs):
        return moves(obs, dropout(torch.tensor(se.split_observation(obs).climbed)).numpy())

    with pytest.warns(UserWarning, match=ADVICE):
        warn_of_slips("'mine'", policy, LATTICE)
    dropout.eval()
    warn_of_slips("'mine'", policy, LATTICE)


@pytest.mark.parametrize("policy", [CountingCalls(), own_policies.Counting(), own_policies.leaning])
def test_correct_use_gets_no_warning(policy, recwarn):
    warn_of_slips("'mine'", policy, LATTICE)
    assert not recwarn


def wrapped(obs):
    """As a network that takes one number of slots, and names none."""
    assert se.split_observation(obs).filled.shape[-1] == 8
    return sb.Eraser(deposit="top-up")(obs)


class WrappedWithMemory(own_policies.Counting):
    def step(self, obs, state):
        return wrapped(obs), state


@pytest.mark.parametrize("policy", [wrapped, WrappedWithMemory()])
def test_a_lost_deposit_is_found_unless_one_is_given(policy):
    world = se.grid_world(["N..", "...", "..F"], moves=8)
    with pytest.warns(UserWarning, match="'mine' gives marks but has no attribute `deposit`"):
        warn_of_slips("'mine'", policy, world)
    warn_of_slips("'mine'", policy, world, deposit_given=True)


def test_the_benchmark_and_evaluate_warn_before_any_work(tmp_path):
    with pytest.raises(UserWarning, match="seed 1 of policy 'mine' gives different answers"):
        sb.benchmark(tmp_path / "out", {"mine": [sb.Contrast(), Recurrent()]}, quick=True)
    with pytest.raises(UserWarning, match="policy 'erasing' gives marks"):
        sb.benchmark(tmp_path / "out", own_policies.erasing, quick=True)
    assert not (tmp_path / "out").exists()
    with pytest.raises(UserWarning, match="gives different answers"):
        sb.evaluate(Recurrent())
