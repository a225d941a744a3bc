"""stigmergy_baselines.nn: the network in torch, its file, any module as a policy, and SB3's."""

import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines import nn
from stigmergy_baselines.evaluation.identity import identity
from stigmergy_env.sb3 import SwarmVecEnv

FIXTURES = Path(__file__).parents[1] / "fixtures" / "torch-network-format-1"
TOP_UP = se.Pheromones(deposit="top-up")


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


def observations(deposit="top-up", n_slots=9):
    """(steps, ants, obs_size), from blank fields to trails, with and without noise."""
    mazes = [se.family(name, size=8, distance=3) for name in ("maze", "streets")]
    rules = se.Pheromones(deposit=deposit)
    envs = se.SwarmVectorEnv(mazes, 3, 6, pheromones=rules, noise=[0, 0.1], n_slots=n_slots)
    seen, rng = [envs.reset(seed=0)[0]], np.random.default_rng(0)
    for _ in range(80):
        seen.append(envs.step(se.sample_actions(sb.EpsilonGreedy(0.5), seen[-1], rng))[0])
    return np.array(seen)


def random_network(memory=0):
    """A new one has outputs of 0, which would hide most faults."""
    network = nn.NeighbourNetwork(memory)
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.15)
    return network


def normalised(weights):
    return weights / weights.sum(axis=-1, keepdims=True)


def answers(policy, obs):
    if not isinstance(policy, se.MemoryPolicy):
        return normalised(policy(obs))
    state, found = policy.initial_state(obs.shape[1]), []
    for step in obs:
        probabilities, state = policy.step(step, state)
        found.append(probabilities)
    return np.array(found)


def lattice(**settings):
    return se.SwarmVectorEnv("lattice", 2, 2, **{"pheromones": TOP_UP} | settings)


class Counter(torch.nn.Module):
    """Prefers slot 0 at its first step, slot 1 at its second, and so on."""

    def initial_state(self, n):
        return torch.zeros(n, dtype=torch.long)

    def forward(self, obs, state):
        return 50.0 * torch.nn.functional.one_hot(state % 6, 6), state + 1


# The network


def test_split_observation_gives_the_parts_of_the_arrays_as_views_with_gradients():
    obs = observations()
    tensor = torch.tensor(obs, requires_grad=True)
    parts, expected = nn.split_observation(tensor), se.split_observation(obs)
    assert parts._fields == expected._fields
    for part, array in zip(parts, expected, strict=True):
        assert np.array_equal(part.detach(), array)
        assert part._base is tensor
    sum(part.sum() for part in parts).backward()
    assert (tensor.grad == 1).all()


@pytest.mark.parametrize("deposit", ["top-up", "saturated", "none"])
def test_both_forms_give_the_same_probabilities(deposit):
    network, obs = random_network(), observations(deposit)
    policy = network.to_policy(deposit)
    expected = normalised(policy(obs))
    assert isinstance(policy, se.CompiledPolicy)
    assert policy.deposit == deposit
    assert np.allclose(network(torch.tensor(obs)).exp().detach(), expected, atol=1e-5)


def test_the_weights_go_there_and_back_without_using_random_numbers():
    policy, before = sb.learned("ppo"), torch.get_rng_state()
    again = nn.NeighbourNetwork.from_policy(policy).to_policy("top-up")
    assert np.array_equal(again.parameters, policy.parameters)
    assert torch.equal(torch.get_rng_state(), before)
    with pytest.raises(TypeError, match="not our network"):
        nn.NeighbourNetwork.from_policy(sb.Eraser())


def test_a_new_network_walks_at_random_and_mostly_lays():
    obs = observations()
    moves = normalised(se.split_observation(obs).filled)
    expected = np.concatenate([0.98 * moves, 0.01 * moves, 0.01 * moves], axis=-1)
    assert np.allclose(nn.NeighbourNetwork()(torch.tensor(obs)).exp().detach(), expected)


@pytest.mark.parametrize("memory", [0, 3])
def test_empty_slots_give_no_nan_in_an_entropy_or_a_gradient(memory):
    network, obs = random_network(memory), torch.tensor(observations())
    obs[-1] = 0  # as a padded batch has
    logits, _ = network(obs.requires_grad_(), network.initial_state(obs.shape[1]))
    entropy = -(logits.softmax(-1) * logits.log_softmax(-1)).sum()
    entropy.backward()
    assert entropy > 0
    for tensor in (obs, *network.parameters()):
        assert tensor.grad.isfinite().all()
        assert tensor.grad.any()


def test_a_sequence_at_once_is_its_steps_in_turn_and_the_past_counts():
    network, obs = random_network(memory=4), torch.tensor(observations()[-10:])
    start = state = network.initial_state(obs.shape[1])
    at_once, last = network(obs, start)
    for step, expected in zip(obs, at_once, strict=True):
        logits, state = network(step, state)
        assert torch.allclose(logits.exp(), expected.exp(), atol=1e-5)
    assert torch.allclose(state, last, atol=1e-5)
    assert not torch.allclose(network(obs[-1], start)[0].exp(), logits.exp(), atol=1e-3)


def test_the_network_follows_its_device():
    network, obs = nn.NeighbourNetwork(2).to("meta"), torch.zeros(5, 32, device="meta")
    assert all(answer.is_meta for answer in network(obs, network.initial_state(5)))


def test_misuse_of_the_network_names_the_remedy():
    with pytest.raises(TypeError, match="from_torch"):
        se.simulate("lattice", nn.NeighbourNetwork(), steps=30)
    with pytest.raises(ValueError, match="initial_state"):
        nn.NeighbourNetwork(memory=2)(torch.zeros(5, 32))
    with pytest.raises(ValueError, match="from_torch"):
        nn.NeighbourNetwork(memory=2).to_policy("top-up")


# Its file


@pytest.mark.parametrize("memory", [0, 3])
def test_a_saved_network_loads_with_its_deposit_for_any_number_of_slots(memory, tmp_path):
    network, obs = random_network(memory), observations()
    network.save(tmp_path / "new" / "ants.npz", "saturated")
    policy = sb.load_policy(str(tmp_path / "new" / "ants.npz"))
    logits, _ = network(torch.tensor(obs), network.initial_state(obs.shape[1]))
    assert np.allclose(answers(policy, obs), logits.exp().detach(), atol=1e-5)
    assert isinstance(policy, se.MemoryPolicy if memory else se.CompiledPolicy)
    assert se.simulate("double-bridge", policy, 3, steps=12).pheromones.deposit == "saturated"


@pytest.mark.parametrize("name", ["plain", "memory"])
def test_files_of_format_1_answer_as_they_did(name):
    with np.load(FIXTURES / "answers.npz") as stored:
        found = answers(sb.load_policy(FIXTURES / f"{name}.npz"), stored["obs"])
        assert np.allclose(found, stored[name], atol=1e-5)


def test_a_file_without_memory_loads_without_torch():
    script = f"""
import sys, stigmergy_baselines
stigmergy_baselines.load_policy({str(FIXTURES / "plain.npz")!r})
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({"format": 2}, {}, "format version 2.*upgrade"),
        ({"network": 2}, {}, "network version 2.*upgrade"),
        ({"deposit": None}, {}, "damaged.*deposit"),
        ({"memory": 5}, {}, "damaged.*shapes"),
        ({}, {"move_hidden": np.full((16, 1), np.nan)}, "damaged.*move_hidden"),
        ({}, {"ant": np.array([{}], dtype=object)}, "damaged.*allow_pickle"),
    ],
)
def test_a_changed_file_is_refused(header, arrays, message, tmp_path):
    with np.load(FIXTURES / "plain.npz") as stored:
        header = json.dumps(json.loads(stored["stigmergy_network"].item()) | header)
        np.savez(tmp_path / "ants.npz", **{**stored, "stigmergy_network": header, **arrays})
    with pytest.raises(ValueError, match=message):
        sb.load_policy(tmp_path / "ants.npz")


def test_a_file_that_was_cut_short_is_refused(tmp_path):
    (tmp_path / "ants.npz").write_bytes((FIXTURES / "plain.npz").read_bytes()[:1000])
    with pytest.raises(ValueError, match=r"cut short.*save the network"):
        sb.load_policy(tmp_path / "ants.npz")


def test_a_network_that_diverged_leaves_the_last_file(tmp_path):
    network, path = random_network(), tmp_path / "ants.npz"
    network.save(path)
    before = path.read_bytes()
    next(network.parameters()).data[0] = math.nan
    with pytest.raises(ValueError, match="diverged"):
        network.save(path)
    assert path.read_bytes() == before


# Any module


@pytest.mark.parametrize("marks", [False, True])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_from_torch_gives_the_softmax_over_the_filled_slots(marks, dtype):
    module, obs = torch.nn.Linear(44, 27 if marks else 9, dtype=dtype), observations()
    policy = nn.from_torch(module, lattice(n_slots=9, marks=marks))
    filled = np.tile(se.split_observation(obs).filled, 3 if marks else 1)
    logits = obs @ module.weight.detach().numpy().T + module.bias.detach().numpy()
    assert np.allclose(policy(obs), normalised(np.exp(logits) * filled), atol=1e-6)
    assert policy.marks == marks
    with pytest.raises(ValueError, match="n_slots=9"):
        policy(obs[..., :32])


def test_from_torch_leaves_the_module_as_it_was_and_is_not_moved_by_it():
    module = torch.nn.Sequential(
        torch.nn.Linear(44, 9), torch.nn.BatchNorm1d(9), torch.nn.Dropout()
    )
    obs = observations()[-1]
    module.last_output = module(torch.tensor(obs))  # deepcopy refuses such a tensor
    before = {name: value.clone() for name, value in module.state_dict().items()}
    policy = nn.from_torch(module, lattice(n_slots=9))
    first = policy(obs)
    assert module.training
    assert all(parameter.requires_grad for parameter in module.parameters())
    assert all(torch.equal(value, before[name]) for name, value in module.state_dict().items())
    torch.nn.init.zeros_(module[0].weight)
    assert np.array_equal(policy(obs), first)


@pytest.mark.parametrize(
    "make",
    [
        lambda **settings: se.SwarmVectorEnv("maze", **settings),
        lambda **settings: gymnasium.wrappers.vector.NormalizeReward(lattice(**settings)),
        lambda **settings: VecMonitor(SwarmVecEnv("lattice", **settings)),
        lambda **settings: VecNormalize(SwarmVecEnv("lattice", **settings), norm_obs=False),
        lambda **settings: se.parallel_env("lattice", **settings),
        lambda **settings: se.env("lattice", **settings),
        lambda **settings: se.Swarm("lattice", **settings),
    ],
)
def test_from_torch_carries_the_settings_of_any_environment(make):
    policy = nn.from_torch(
        torch.nn.Linear(44, 9), make(pheromones=TOP_UP, slots="fixed", n_slots=9)
    )
    assert (policy.deposit, policy.slots, policy.n_slots) == ("top-up", "fixed", 9)


def test_from_torch_refuses_an_environment_that_changes_the_observations():
    class Halved(se.SwarmVectorEnv):
        def own_observations(self, observations):
            return observations / 2

    wrappers = gymnasium.wrappers.vector
    for envs in (
        VecNormalize(SwarmVecEnv("lattice")),
        wrappers.NormalizeObservation(lattice()),
        wrappers.ClipReward(wrappers.TransformObservation(lattice(), np.sqrt), 0, 1),
        Halved("lattice"),
        "lattice",
    ):
        with pytest.raises(ValueError, match="standard observations"):
            nn.from_torch(torch.nn.Linear(32, 6), envs)
    assert nn.from_torch(torch.nn.Linear(32, 6), wrappers.ClipReward(lattice(), 0, 1)).n_slots == 6


@pytest.mark.parametrize(
    "module", [torch.nn.Linear(40, 6), torch.nn.Linear(32, 7), torch.nn.GRU(32, 6)], ids=repr
)
def test_a_module_that_does_not_fit_is_refused_at_once(module):
    with pytest.raises(ValueError, match=r"observations \(n, 32\) to logits \(n, 6\)"):
        nn.from_torch(module, lattice())


def test_a_module_that_gives_probabilities_gets_a_warning():
    with pytest.warns(UserWarning, match="softmax again"):
        nn.from_torch(torch.nn.Sequential(torch.nn.Linear(32, 6), torch.nn.Softmax(-1)), lattice())


def test_a_module_with_a_state_becomes_a_memory_policy():
    obs = np.ones((4, 2, 32), dtype=np.float32)
    assert answers(nn.from_torch(Counter(), lattice()), obs)[:, 0].argmax(-1).tolist() == [
        0,
        1,
        2,
        3,
    ]
    assert isinstance(nn.from_torch(nn.NeighbourNetwork(memory=8), lattice()), se.MemoryPolicy)


def test_a_module_has_the_mean_field_of_its_compiled_form():
    policy = nn.from_torch(nn.NeighbourNetwork.from_policy(sb.learned("ppo")), lattice())
    ours, compiled = (
        se.simulate("double-bridge", each, math.inf, steps=80, seed=0).efficiency[0]
        for each in (policy, sb.learned("ppo"))
    )
    assert ours == pytest.approx(compiled, abs=1e-3)
    assert ours > 0.1


@pytest.mark.parametrize("memory", [0, 3])
def test_a_policy_keeps_its_identity_through_use_and_a_pickle_but_not_through_training(memory):
    network, obs = random_network(memory), observations(n_slots=8)[:3]
    policy = nn.from_torch(network, lattice(n_slots=8))
    before, copied = identity(policy), pickle.loads(pickle.dumps(policy))
    assert np.array_equal(answers(copied, obs), answers(policy, obs))
    assert identity(policy) == identity(copied) == before
    next(network.parameters()).data += 1
    assert identity(nn.from_torch(network, lattice(n_slots=8))) != before


# Stable-Baselines3


@pytest.mark.parametrize("marks", [False, True])
def test_sb3_trains_scores_saves_and_loads_the_network(marks, tmp_path):
    ants = SwarmVecEnv("double-bridge", 4, 2, pheromones=TOP_UP, marks=marks, n_slots=9)
    model = PPO(nn.NeighbourPolicy, ants, n_steps=32, n_epochs=2, learning_rate=0.01, seed=0)
    scores = sb.EfficiencyCallback("double-bridge", steps=20, runs=1, verbose=0)
    obs, untrained = observations(), sb.from_sb3(model)
    sb.save_sb3(model.learn(1, scores), tmp_path / "ppo.zip")

    compiled = normalised(model.policy.network.to_policy("top-up")(obs))
    expected = compiled if marks else sum(np.split(compiled, 3, axis=-1))
    resumed = sb.load_sb3(PPO, tmp_path / "ppo.zip", ants)
    for source in (model, tmp_path / "ppo.zip", resumed):
        assert np.allclose(sb.from_sb3(source)(obs), expected, atol=1e-5)
    assert not np.allclose(untrained(obs), expected, atol=1e-3)
    assert len(scores.curve) == 2


def test_sb3_refuses_normalised_observations():
    model = PPO(nn.NeighbourPolicy, VecNormalize(SwarmVecEnv("lattice", 4, 2)), n_steps=8)
    with pytest.raises(ValueError, match="norm_obs=False"):
        model.learn(1)
