"""What both vector environments show of their swarms: own rewards and observations, and videos."""

import runpy

import numpy as np
import pytest
from gymnasium.wrappers import vector as wrappers
from numpy.testing import assert_allclose, assert_array_equal

import stigmergy_env as se
from example_scripts import EXAMPLES, run_example
from reference_worlds import house
from videos import read_video

pytest.importorskip("stable_baselines3")

from stable_baselines3.common.vec_env import VecMonitor, VecVideoRecorder

from stigmergy_env.sb3 import SwarmVecEnv

DRAWN = [house(), se.family("streets", size=8, distance=2)]
one_or_drawn = pytest.mark.parametrize("world", [house(), DRAWN], ids=["one", "drawn"])
# moviepy leaves pipes open, and sets an array's shape in a way that NumPy has deprecated.
with_moviepy = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::DeprecationWarning:moviepy"
)


def positions(env):
    return np.concatenate([swarm.positions for swarm in env.swarms], axis=None)


class Located:
    """Ants observe their vertex and are paid its number."""

    def own_observations(self, observations):
        return positions(self)[:, None]

    def own_rewards(self, rewards):
        return positions(self).astype(float)


@one_or_drawn
def test_the_last_step_is_ones_own_before_the_automatic_reset(world):
    plain = se.SwarmVectorEnv(world, 4, 2, 3)
    same_step = type("Own", (Located, se.SwarmVectorEnv), {})(
        world, 4, 2, 3, autoreset_mode="SameStep"
    )
    sb3 = type("Own", (Located, SwarmVecEnv), {})(world, 4, 2, 3)
    plain.reset(seed=0), sb3.seed(0)
    for first in (same_step.reset(seed=0)[0], sb3.reset()):
        assert_array_equal(first.ravel(), positions(plain))
    at_start = positions(plain)
    for actions in np.random.default_rng(0).integers(2, size=(3, 8)):
        _, ours, theirs = (env.step(actions) for env in (plain, same_step, sb3))
        assert_array_equal([ours[1], theirs[1]], [positions(plain)] * 2)
    assert (positions(plain) != at_start).any()
    for last in (ours[4]["final_obs"], [info["terminal_observation"] for info in theirs[3]]):
        assert_array_equal(np.concatenate(last), positions(plain))
    plain.reset()
    assert_array_equal([ours[0].ravel(), theirs[0].ravel()], [positions(plain)] * 2)


@one_or_drawn
def test_the_example_counts_the_ants_on_each_vertex(world, capsys):
    env = runpy.run_path(str(EXAMPLES / "own_reward.py"))["CrowdedAnts"](world, 5, 2)
    env.reset(seed=0)
    obs, rewards, *_ = env.step(np.arange(10) % 2)
    where = positions(env).reshape(2, 5)
    shares = (where[:, :, None] == where[:, None]).mean(axis=2).ravel()
    assert obs in env.observation_space
    assert_allclose([obs[:, -1], rewards], [shares, -0.01 * shares], rtol=1e-6)
    run_example("own_reward", world=world, n_agents=4, max_cycles=20)
    assert "efficiency 0." in capsys.readouterr().out


def test_each_environment_is_drawn_as_the_parallel_environment_draws_it():
    env = se.SwarmVectorEnv(house(), 4, 2, render_mode="rgb_array")
    single = se.parallel_env(house(), 4, render_mode="rgb_array")
    env.reset(seed=0), single.reset(seed=0)
    env.step([0] * 4 + [0, 1] * 2), single.step(dict.fromkeys(single.agents, 0))
    frames = env.render()
    assert [np.array_equal(frame, single.render()) for frame in frames] == [True] * 4 + [False] * 4


def frames_in(folder):
    (video,) = folder.glob("*.mp4")
    frames, fps = read_video(video)
    assert fps == 20
    return frames


@with_moviepy
@pytest.mark.skipif(not hasattr(wrappers, "RecordVideo"), reason="needs a newer Gymnasium")
def test_gymnasiums_recorder(tmp_path):
    env = se.SwarmVectorEnv(house(), 4, 2, 3, render_mode="rgb_array")
    recorder = wrappers.RecordVideo(env, str(tmp_path / "new"), record_first_only=True)
    recorder.reset(seed=0)
    for _ in range(3):
        recorder.step([0] * 8)
    last = env.render()[0]
    recorder.close()
    frames = frames_in(tmp_path / "new")
    assert len(frames) == 4
    assert np.abs(frames[-1] - last.astype(int)).mean() < 3


@with_moviepy
def test_sb3s_recorder_films_on_through_new_worlds(tmp_path):
    env = SwarmVecEnv(DRAWN, 4, 2, 2, render_mode="rgb_array")
    recorder = VecVideoRecorder(VecMonitor(env), str(tmp_path), lambda step: step == 0, 4)
    recorder.seed(0), recorder.reset()
    names = set()
    for _ in range(4):
        recorder.step(np.zeros(8, dtype=int))
        names |= {world.name for world in env.worlds}
    last = np.vstack(env.get_images())
    recorder.close()
    frames = frames_in(tmp_path)
    assert len(names) > 2
    assert len(frames) == 5
    assert np.abs(frames[-1] - last.astype(int)).mean() < 3


@pytest.mark.parametrize("make", [se.SwarmVectorEnv, SwarmVecEnv])
def test_render_modes_are_checked(make):
    with pytest.raises(ValueError, match="render_mode='ansi'"):
        make(render_mode="ansi")
    env = make(house(), 1, 1)
    env.reset()
    with pytest.warns(UserWarning, match="render_mode=None"):
        assert env.render() is None
