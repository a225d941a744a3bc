"""The adapter, against what SB3's own models do."""

import io
import itertools
import json
import math
import pickle
import random
import zipfile

import gymnasium
import numpy as np
import pytest
import torch
from sb3_contrib import ARS, QRDQN, TRPO, MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.vec_env import VecEnvWrapper, VecFrameStack, VecMonitor, VecNormalize

import stigmergy_env as se
from stigmergy_baselines import RandomWalk, from_sb3, load_policy, load_sb3, save_sb3
from stigmergy_env.envs.episode import SETTINGS_ATTRIBUTE
from stigmergy_env.sb3 import SwarmVecEnv
from stored_folders import RELEASE

WORLD = "double-bridge"
PROPORTIONAL = se.Pheromones(deposit="proportional")
ON_POLICY = {"n_steps": 16, "batch_size": 64}
OFF_POLICY = {"buffer_size": 200, "learning_starts": 32, "exploration_final_eps": 0.3}
SETTINGS = {
    A2C: {},
    DQN: OFF_POLICY,
    QRDQN: OFF_POLICY,
    RecurrentPPO: ON_POLICY | {"n_epochs": 1, "policy_kwargs": {"lstm_hidden_size": 8}},
}


def ants(**settings):
    return SwarmVecEnv(WORLD, n_agents=4, n_envs=1, max_cycles=30, **settings)


def trained(algorithm=PPO, env=None):
    settings = SETTINGS.get(algorithm, ON_POLICY)
    network = "MlpLstmPolicy" if algorithm is RecurrentPPO else "MlpPolicy"
    model = algorithm(network, env or ants(), seed=0, **settings).learn(64)
    if hasattr(model.policy, "action_net"):  # far from uniform, so that a wrong input shows
        model.policy.action_net.weight.data.normal_(0, 0.5)
    return model


def just_reset(env):
    env.reset()
    return env


def probabilities_by_sb3(model, obs, **masks):
    """By the route of SB3's training, which the adapter does not take."""
    rows = torch.tensor(obs)
    logs = [
        model.policy.evaluate_actions(rows, torch.full((len(obs),), slot), **masks)[1]
        for slot in range(model.action_space.n)
    ]
    return torch.stack(logs, dim=1).exp().detach().numpy()


def rewritten(path, member, change):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return path


@pytest.fixture(scope="module")
def obs():
    swarm, rng = se.Swarm(WORLD, n_agents=24), np.random.default_rng(0)
    seen = swarm.reset(seed=0)
    for _ in range(40):
        seen, _ = swarm.step(se.sample_actions(RandomWalk(), seen, rng))
    return seen[0]


@pytest.fixture(scope="module")
def ppo():
    return trained()


@pytest.fixture(scope="module")
def normalized():
    return trained(env=VecMonitor(VecNormalize(ants(), clip_obs=2.0)))


@pytest.mark.parametrize("algorithm", [PPO, A2C, TRPO])
def test_actor_critics_give_their_probabilities(algorithm, obs, tmp_path):
    model = trained(algorithm)
    model.save(tmp_path / "model")
    live = from_sb3(model)
    for policy in (live, from_sb3(tmp_path / "model"), pickle.loads(pickle.dumps(live))):
        np.testing.assert_allclose(policy(obs), probabilities_by_sb3(model, obs), atol=1e-6)


def test_maskable_ppo_never_picks_an_empty_slot(obs):
    model, filled = trained(MaskablePPO), se.split_observation(obs).filled > 0
    probabilities = from_sb3(model)(obs)
    assert not filled.all()
    assert (probabilities[~filled] == 0).all()
    np.testing.assert_allclose(
        probabilities, probabilities_by_sb3(model, obs, action_masks=filled), atol=1e-6
    )


@pytest.mark.parametrize("algorithm", [DQN, QRDQN])
def test_q_learners_explore_as_their_predict_does(algorithm, obs):
    model = trained(algorithm)
    picks = np.array([model.predict(obs, deterministic=False)[0] for _ in range(400)])
    shares = (picks[..., None] == np.arange(3)).mean(axis=0)
    probabilities = from_sb3(model)(obs)
    np.testing.assert_allclose(probabilities, shares, atol=0.08)
    np.testing.assert_allclose(np.sort(probabilities), np.tile([0.1, 0.1, 0.8], (len(obs), 1)))


def test_sb3_throws_one_coin_for_all_ants_as_the_docs_say(obs):
    model = trained(DQN)
    greedy = model.predict(obs, deterministic=True)[0]
    all_greedy = [(model.predict(obs)[0] == greedy).all() for _ in range(200)]
    assert np.mean(all_greedy) == pytest.approx(0.7, abs=0.1)  # a coin each would give 0.8 ** 24


def test_ars_is_deterministic(obs):
    model = ARS("MlpPolicy", ants(), zero_policy=False, seed=0)
    np.testing.assert_array_equal(from_sb3(model)(obs), np.eye(3)[model.predict(obs)[0]])


def test_recurrent_ppo_keeps_a_memory_for_each_ant(obs):
    model = trained(RecurrentPPO)
    policy = pickle.loads(pickle.dumps(from_sb3(model)))
    ours, theirs = policy.initial_state(len(obs)), None
    for shift in range(5):
        rows = np.roll(obs, shift, axis=0)
        probabilities, ours = policy.step(rows, ours)
        best, theirs = model.predict(rows, theirs, deterministic=True)
        np.testing.assert_array_equal(probabilities.argmax(axis=1), best)
        np.testing.assert_allclose(ours[1], theirs[1], atol=1e-6)
    assert se.simulate(WORLD, policy, 5, steps=20, runs=2, seed=0).efficiency.shape == (2,)


def test_any_leading_shape_will_do(ppo, obs):
    policy = from_sb3(ppo)
    np.testing.assert_allclose(policy(obs.reshape(4, 6, -1)), policy(obs).reshape(4, 6, 3))
    np.testing.assert_allclose(policy(obs[0]), policy(obs)[0], atol=1e-6)


def test_training_and_the_policy_leave_each_other_alone(obs):
    model = trained()
    before = torch.get_rng_state(), random.getstate()
    policy = from_sb3(model)
    assert torch.equal(torch.get_rng_state(), before[0])
    assert random.getstate() == before[1]
    probabilities = policy(obs)
    model.learn(64)
    np.testing.assert_array_equal(policy(obs), probabilities)
    assert not np.allclose(from_sb3(model)(obs), probabilities)


def test_a_plain_save_is_scored_under_its_slot_settings(tmp_path):
    trained(env=ants(slots="fixed", n_slots=5)).save(tmp_path / "compass.v2")
    policy = load_policy(str(tmp_path / "compass.v2"))
    assert (policy.slots, policy.n_slots) == ("fixed", 5)
    own = se.simulate(WORLD, policy, math.inf, 40, runs=4, seed=0)
    shuffled = se.simulate(WORLD, policy, math.inf, 40, runs=4, seed=0, slots="shuffled")
    assert np.ptp(own.efficiency) < 1e-6 < np.ptp(shuffled.efficiency)


def test_statistics_come_from_the_model_the_file_or_the_argument(normalized, obs, tmp_path):
    normalizer = normalized.get_vec_normalize_env()
    save_sb3(normalized, tmp_path / "new" / "whole")
    normalized.save(tmp_path / "bare")
    normalizer.save(tmp_path / "statistics.pkl")
    expected = probabilities_by_sb3(normalized, normalizer.normalize_obs(obs))
    assert np.abs(expected - probabilities_by_sb3(normalized, obs)).max() > 0.1
    for policy in (
        from_sb3(normalized),
        pickle.loads(pickle.dumps(load_policy(tmp_path / "new" / "whole.zip"))),
        from_sb3(tmp_path / "bare.zip", normalizer),
        from_sb3(tmp_path / "bare.zip", tmp_path / "statistics.pkl"),
        from_sb3(PPO.load(tmp_path / "new" / "whole.zip"), normalizer),
    ):
        np.testing.assert_allclose(policy(obs), expected, atol=1e-6)


@pytest.mark.parametrize("algorithm", [PPO, DQN])
def test_missing_statistics_are_refused(algorithm, tmp_path):
    path = tmp_path / "bare.zip"
    trained(algorithm, VecNormalize(ants())).save(path)
    for model in (
        path,
        algorithm.load(path),
        algorithm.load(path, ants()),
        algorithm.load(path, VecNormalize(ants())),
        algorithm.load(path, just_reset(VecNormalize(ants()))),
    ):
        with pytest.raises(ValueError, match="under VecNormalize"):
            from_sb3(model)
    with pytest.raises(ValueError, match="holds no statistics"):
        from_sb3(path, VecNormalize(ants()))
    with pytest.raises(ValueError, match="statistics are missing"):
        save_sb3(algorithm.load(path), tmp_path / "again.zip")
    assert not (tmp_path / "again.zip").exists()


def test_normalised_rewards_need_no_statistics(obs, tmp_path):
    model = trained(env=VecNormalize(ants(), norm_obs=False))
    model.save(tmp_path / "model.zip")
    probabilities = from_sb3(tmp_path / "model.zip")(obs)
    np.testing.assert_allclose(probabilities, probabilities_by_sb3(model, obs), atol=1e-6)


def test_foreign_normalizers_are_refused(ppo, tmp_path):
    wider = VecNormalize(ants(n_slots=4))
    wider.reset()
    with pytest.raises(ValueError, match=r"shape \(24,\)"):
        from_sb3(ppo, wider)
    (tmp_path / "notes.pkl").write_text("no pickle")
    with pytest.raises(TypeError, match="is no VecNormalize"):
        from_sb3(ppo, tmp_path / "notes.pkl")


def test_damaged_and_newer_files_are_refused(normalized, tmp_path):
    path = tmp_path / "model.zip"
    save_sb3(normalized, path)
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(ValueError, match=r"model\.zip' is cut short"):
        from_sb3(path)
    for member, change, message in (
        ("policy.pth", lambda data: data[:100], "failed to load"),
        ("data", lambda _: b"{}", "failed to load"),
        ("stigmergy_normalization.json", lambda _: json.dumps({"version": 2}), "version 2"),
    ):
        path.write_bytes(whole)
        with pytest.raises(ValueError, match=message):
            from_sb3(rewritten(path, member, change))


def test_models_of_other_observations_are_refused():
    for env in (gymnasium.make("CartPole-v1"), VecFrameStack(ants(), 2)):
        with pytest.raises(ValueError, match="not trained on an ant's own observations"):
            from_sb3(A2C("MlpPolicy", env))
    newer = ants()
    getattr(newer.observation_space, SETTINGS_ATTRIBUTE)["observation"] += 1
    with pytest.raises(ValueError, match="version 1 of the observation"):
        from_sb3(A2C("MlpPolicy", newer))
    getattr(newer.observation_space, SETTINGS_ATTRIBUTE)["version"] += 1
    with pytest.raises(ValueError, match="format version 3"):
        from_sb3(A2C("MlpPolicy", newer))


def test_a_model_of_own_observations_is_refused_although_their_shape_fits():
    class Blind(SwarmVecEnv):
        def own_observations(self, observations):
            se.split_observation(observations).laid[:] = 0
            return observations

    with pytest.raises(ValueError, match="own_observations"):
        from_sb3(trained(env=Blind(WORLD, 4, 1)))


def test_a_lost_slot_order_is_warned_of():
    env = ants(slots="fixed")
    delattr(env.observation_space, SETTINGS_ATTRIBUTE)
    with pytest.warns(UserWarning, match="dropped the slot order"):
        assert from_sb3(A2C("MlpPolicy", env)).slots == "shuffled"


def test_other_mistakes_name_their_remedy(ppo):
    with pytest.raises(TypeError, match="give an SB3 algorithm"):
        from_sb3(ppo.policy)
    with pytest.raises(ValueError, match="make the environment with n_slots=3"):
        from_sb3(ppo)(se.Swarm("lattice").reset(seed=0))
    with pytest.raises(ValueError, match="cannot hold a vertex of degree 6"):
        se.simulate("lattice", from_sb3(ppo))


@pytest.mark.parametrize("wrap", [VecMonitor, VecNormalize])
@pytest.mark.parametrize("algorithm", [PPO, DQN])
def test_a_model_has_the_settings_of_its_latest_training(algorithm, wrap, tmp_path):
    first = trained(algorithm, wrap(ants()))
    first.save(tmp_path / "first")
    later = wrap(ants(slots="fixed", pheromones=PROPORTIONAL))
    model = algorithm.load(tmp_path / "first", later).learn(16)
    model.save(tmp_path / "plain")
    save_sb3(model, tmp_path / "whole")
    for policy in (
        from_sb3(model),
        from_sb3(tmp_path / "plain", model.get_vec_normalize_env()),
        from_sb3(tmp_path / "whole"),
        from_sb3(
            load_sb3(algorithm, tmp_path / "whole", ants(slots="fixed", pheromones=PROPORTIONAL))
        ),
    ):
        assert (policy.slots, policy.deposit) == ("fixed", "proportional")
    assert (from_sb3(first).slots, from_sb3(first).deposit) == ("shuffled", "saturated")


def test_the_latest_settings_outlive_a_load_without_training(ppo, tmp_path):
    path, later = tmp_path / "model", {"slots": "fixed", "pheromones": PROPORTIONAL}
    ppo.save(path)
    PPO.load(path, ants(**later)).learn(16).save(path)
    PPO.load(path, ants(**later)).save(path)
    with pytest.warns(UserWarning, match="not trained in its present environment"):
        in_the_first_environment = from_sb3(PPO.load(path, ants()))
    for policy in (from_sb3(path), in_the_first_environment):
        assert (policy.slots, policy.deposit) == ("fixed", "proportional")


def test_training_on_without_a_reset_counts_too(normalized, tmp_path):
    normalized.save(tmp_path / "model")
    env = just_reset(VecNormalize(ants(slots="fixed")))
    model = PPO.load(tmp_path / "model", env, force_reset=False)
    assert from_sb3(model.learn(64, reset_num_timesteps=False)).slots == "fixed"


def test_a_new_environment_counts_only_once_the_model_has_trained_in_it(ppo, tmp_path):
    ppo.save(tmp_path / "model")
    with pytest.warns(UserWarning, match="not trained in its present environment"):
        assert from_sb3(PPO.load(tmp_path / "model", ants(slots="fixed"))).slots == "shuffled"


def test_fresh_statistics_are_refused_wherever_they_come_from(normalized, tmp_path):
    save_sb3(normalized, tmp_path / "model")
    fresh = just_reset(VecNormalize(ants()))
    for call in (
        lambda: from_sb3(tmp_path / "model", fresh),
        lambda: from_sb3(PPO.load(tmp_path / "model", fresh)),
        lambda: from_sb3(PPO.load(tmp_path / "model", fresh, force_reset=False)),
        lambda: save_sb3(PPO.load(tmp_path / "model", fresh), tmp_path / "again"),
    ):
        with pytest.raises(ValueError, match=r"64 steps.*only 4.*load_sb3"):
            call()


def test_the_normalizer_of_another_training_is_warned_of(normalized):
    other = just_reset(VecNormalize(SwarmVecEnv(WORLD, 100, 1)))
    with pytest.warns(UserWarning, match="normalizer differs"):
        from_sb3(normalized, other)


def test_statistics_that_cannot_be_checked_are_warned_of(normalized, tmp_path):
    save_sb3(normalized, tmp_path / "model")
    env = VecNormalize(SwarmVecEnv(WORLD, 100, 1))  # one reset shows it more than the model saw
    model = PPO.load(tmp_path / "model", env)
    env.reset()
    for call in (lambda: from_sb3(model), lambda: save_sb3(model, tmp_path / "again")):
        with pytest.warns(UserWarning, match="nothing shows that this VecNormalize"):
            call()


def test_statistics_that_were_frozen_for_a_while_are_still_the_models_own(obs, tmp_path):
    model = trained(env=VecNormalize(ants()))
    model.get_env().training = False
    save_sb3(model.learn(64, reset_num_timesteps=False), tmp_path / "model")
    loaded = load_sb3(PPO, tmp_path / "model", ants())
    np.testing.assert_array_equal(from_sb3(loaded)(obs), from_sb3(model)(obs))


def test_a_model_of_raw_observations_takes_no_statistics(ppo, normalized, tmp_path):
    ppo.save(tmp_path / "raw")
    used = normalized.get_vec_normalize_env()
    for arguments in ([ppo, used], [tmp_path / "raw", used], [PPO.load(tmp_path / "raw", used)]):
        with pytest.raises(ValueError, match="trained on raw observations"):
            from_sb3(*arguments)


@pytest.mark.parametrize("norm_obs", [True, False])
def test_load_sb3_restores_the_normalizer_as_sb3s_own_file_does(norm_obs, obs, tmp_path):
    env = VecNormalize(ants(reward="progress"), norm_obs=norm_obs, clip_reward=2.0, gamma=0.8)
    model = trained(env=env)
    save_sb3(model, tmp_path / "model")
    env.save(tmp_path / "normalizer")
    ours = load_sb3(PPO, tmp_path / "model", ants(reward="progress"))
    np.testing.assert_array_equal(from_sb3(ours)(obs), from_sb3(model)(obs))
    ours.get_env().seed(0)  # as SB3's load does
    ours.learn(128)
    theirs = PPO.load(
        tmp_path / "model", VecNormalize.load(tmp_path / "normalizer", ants(reward="progress"))
    ).learn(128)
    np.testing.assert_array_equal(from_sb3(ours)(obs), from_sb3(theirs)(obs))


@pytest.mark.parametrize(
    ("path", "deposit"),
    [(RELEASE / "model.zip", None), (RELEASE.with_name("sb3-format-2.zip"), "proportional")],
    ids=["format 1", "format 2"],
)
def test_stored_models_go_on_under_their_statistics(path, deposit):
    policy = from_sb3(path)
    assert policy.deposit == deposit
    env = ants(slots=policy.slots, n_slots=policy.n_slots, pheromones=PROPORTIONAL)
    # A schedule's code may not load under another Python.
    model = load_sb3(PPO, path, env, custom_objects={"lr_schedule": None, "clip_range": 0.2})
    seen = env.reset()
    normalized = model.get_env().normalize_obs(seen)
    np.testing.assert_allclose(policy(seen), probabilities_by_sb3(model, normalized), atol=1e-6)
    assert from_sb3(model.learn(1)).deposit == "proportional"


def test_load_sb3_names_the_remedy(normalized, tmp_path):
    path = tmp_path / "model.zip"
    save_sb3(normalized, path)
    with pytest.raises(ValueError, match="give env without it"):
        load_sb3(PPO, path, VecNormalize(ants()))
    with pytest.raises(TypeError, match="give a VecEnv"):
        load_sb3(PPO, path, se.parallel_env())
    with pytest.raises(TypeError, match="such as PPO"):
        load_sb3("PPO", path, ants())
    with pytest.raises(ValueError, match="spaces do not match"):
        load_sb3(PPO, path, ants(n_slots=4))
    normalized.save(path)
    with pytest.raises(ValueError, match="statistics are missing"):
        load_sb3(PPO, path, ants())


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO, DQN, RecurrentPPO])
def test_a_model_keeps_its_marks_and_its_deposit(algorithm, obs, tmp_path):
    top_up = se.Pheromones(deposit="top-up")
    model = trained(algorithm, ants(marks=True, pheromones=top_up))
    model.save(tmp_path / "model")
    policy = from_sb3(tmp_path / "model")
    assert (policy.n_slots, policy.marks, policy.deposit) == (3, True, "top-up")

    masks = {"action_masks": np.tile(se.split_observation(obs).filled > 0, 3)}
    masks = masks if algorithm is MaskablePPO else {}
    remembers = algorithm is RecurrentPPO
    probabilities = (
        policy.step(obs, policy.initial_state(len(obs)))[0] if remembers else policy(obs)
    )
    assert probabilities.shape == (len(obs), 9)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    best = model.predict(obs, deterministic=True, **masks)[0]
    np.testing.assert_array_equal(probabilities.argmax(axis=1), best)

    def field(**settings):
        return se.simulate(WORLD, policy, 5, steps=20, seed=0, **settings).field

    np.testing.assert_array_equal(field(), field(pheromones=top_up))
    with pytest.warns(UserWarning, match="top-up"):
        assert not np.array_equal(field(), field(pheromones=se.Pheromones()))


def test_a_resumed_training_sees_new_episodes_and_the_same_ones_each_time(tmp_path):
    class Logged:
        max_degree = 3

        def sample(self, seed):
            drawn.append(seed)
            return se.scenario(WORLD)

    def first_worlds(start, save_as):
        model = start(SwarmVecEnv(Logged(), n_agents=4, n_envs=1, max_cycles=30))
        drawn.clear()
        save_sb3(model.learn(1), tmp_path / save_as)
        return tuple(drawn)

    def resumed(name, **options):
        return lambda env: load_sb3(PPO, tmp_path / name, env, **options)

    drawn = []
    first = first_worlds(lambda env: PPO("MlpPolicy", env, seed=0, **ON_POLICY), "1")
    second, third = first_worlds(resumed("1"), "2"), first_worlds(resumed("2"), "3")
    assert len({first, second, third}) == 3
    assert first_worlds(resumed("1"), "again") == second
    with_seed = first_worlds(lambda env: PPO("MlpPolicy", env, seed=5, **ON_POLICY), "5")
    assert first_worlds(resumed("1", seed=5), "again") == with_seed


class Changing(VecEnvWrapper):
    def __init__(self, env, change):
        super().__init__(env)
        self.change = change

    def reset(self):
        return self.change(self.venv.reset())

    def step_wait(self):
        obs, rewards, *rest = self.venv.step_wait()
        return self.change(obs), 2 * rewards, *rest


def without(part):
    def change(obs):
        getattr(se.split_observation(obs), part)[:] = 0
        return obs

    return change


def elsewhere(env):
    """As another library's VecEnv, whose arrays carry no notes."""
    env = Changing(env, lambda obs: obs.astype(np.float32))
    step_wait = env.step_wait
    env.step_wait = lambda: (*(step := step_wait())[:2], step[2].astype(bool), step[3])
    return env


@pytest.mark.filterwarnings("ignore:normalizer differs")
@pytest.mark.parametrize(
    ("algorithm", "wrap"),
    [
        (PPO, lambda env: VecNormalize(VecNormalize(env))),
        (DQN, lambda env: VecNormalize(VecMonitor(VecNormalize(env)))),
        (PPO, lambda env: Changing(env, without("laid_level"))),
        (DQN, lambda env: Changing(env, without("laid_level"))),
        (PPO, lambda env: VecNormalize(Changing(env, without("laid")))),
        (PPO, lambda env: Changing(VecNormalize(env), without("laid"))),
        (PPO, lambda env: elsewhere(Changing(env, without("laid")))),
    ],
)
def test_a_wrapper_that_changes_the_observations_is_warned_of(algorithm, wrap, tmp_path):
    model = trained(algorithm, wrap(ants()))
    model.save(tmp_path / "plain")
    for call in (
        lambda: from_sb3(model),
        lambda: save_sb3(model, tmp_path / "whole"),
        lambda: from_sb3(tmp_path / "whole"),
        lambda: from_sb3(tmp_path / "plain", model.get_vec_normalize_env()),
    ):
        with pytest.warns(UserWarning, match="changes the observations, or under two VecNorm"):
            call()


@pytest.mark.parametrize(
    ("algorithm", "wrap"),
    [
        (PPO, lambda env: VecNormalize(VecNormalize(env, norm_obs=False))),
        (PPO, lambda env: Changing(env, np.copy)),
        (DQN, lambda env: VecNormalize(Changing(env, np.copy))),
        (PPO, elsewhere),
    ],
)
def test_one_that_changes_only_the_rewards_is_not_even_in_mid_rollout(algorithm, wrap):
    env = wrap(ants(pheromones=se.Pheromones(deposit="top-up", noise=0.1)))
    model, steps = trained(algorithm, env), itertools.count()
    model.learn(128, lambda *_: next(steps) % 6 or from_sb3(model), reset_num_timesteps=False)
    assert from_sb3(model).deposit == "top-up"
