"""`render_mode` in the environments, under the real checkers and a real video recorder."""

import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test.render_test import render_test

import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy
from stigmergy_env.drawing.painter import Painter
from videos import read_video


@pytest.fixture
def no_display(monkeypatch):
    if sys.platform != "linux":
        pytest.skip("only X11 can be hidden from Tk")
    monkeypatch.delenv("DISPLAY", raising=False)


def played(env, steps):
    obs, _ = env.reset(seed=0)
    rng = np.random.default_rng(0)
    for _ in range(steps):
        obs, *_ = env.step(se.sample_actions(EpsilonGreedy(), obs, rng))
    return env


def test_a_frame_shows_the_swarm_as_it_is_now(no_display):
    env = played(se.parallel_env("double-bridge", 20, render_mode="rgb_array"), 60)
    swarm = env.swarm
    assert swarm.deliveries[0] > 0
    state = swarm.field[0], swarm.density[0], 60, int(swarm.deliveries[0])
    frame = env.render()
    assert np.array_equal(frame, Painter(swarm.world).frame(*state))
    frame[:] = 0  # it is the caller's own
    assert env.render().any()


def changing_world():
    events = se.Food(0, "long-2", 0.5), se.Close(3, [("short-1", "short-2")])
    return se.scenario("double-bridge").with_events(*events)


def test_a_frame_shows_the_events_and_is_shaded_for_the_deposit():
    world, rules = changing_world(), se.Pheromones(deposit="top-up")
    env = played(se.parallel_env(world, 20, pheromones=rules, render_mode="rgb_array"), 6)
    swarm = env.swarm
    assert 0 < swarm.stock[0, world.nodes.index("long-2")] < 10
    state = swarm.field[0], swarm.density[0], 6, int(swarm.deliveries[0])
    assert np.array_equal(env.render(), Painter(world, rules).frame(*state, stock=swarm.stock[0]))


def test_each_swarm_of_a_vector_environment_shows_its_own_loads():
    world = changing_world()
    env = se.SwarmVectorEnv(world, n_agents=20, n_envs=4, render_mode="rgb_array")
    obs, _ = env.reset(seed=0)
    rng = np.random.default_rng(0)
    for _ in range(6):
        obs, *_ = env.step(se.sample_actions(EpsilonGreedy(), obs, rng))
    (swarm,), painter = env.swarms, Painter(world)
    assert len(np.unique(swarm.stock, axis=0)) > 1
    for i, frame in enumerate(env.render()[::20]):  # it has one for each ant
        state = swarm.field[i], swarm.density[i], 6, int(swarm.deliveries[i])
        assert np.array_equal(frame, painter.frame(*state, stock=swarm.stock[i]))


@pytest.mark.parametrize("name", ["MeanField-v0", "MeanFieldEpsilon-v0"])
def test_the_mean_field_shows_its_events(name):
    def frame(world):
        env = gymnasium.make(f"stigmergy/{name}", world=world, render_mode="rgb_array")
        env.reset(seed=0)
        return env.render()

    bridge = se.scenario("double-bridge")
    events = [se.Food(0, "food", 1), se.Food(0, "food", 2)]
    events += [se.Close(step, [("short-1", "short-2")]) for step in (0, 1)]
    assert len({frame(bridge.with_events(event, name="bridge")).tobytes() for event in events}) == 4


def test_pettingzoos_render_test(no_display):
    with pytest.warns(UserWarning, match="shows nothing"):
        render_test(lambda render_mode: se.env(n_agents=4, render_mode=render_mode))


def test_gymnasiums_checker_with_every_mode(no_display):
    env = gymnasium.make("stigmergy/MeanField-v0", world="double-bridge", render_mode="rgb_array")
    with pytest.warns(UserWarning, match="shows nothing"):
        check_env(env.unwrapped)


# moviepy's reader does this, which NumPy 2.5 deprecates.
@pytest.mark.filterwarnings("ignore:Setting the shape on a NumPy array:DeprecationWarning")
@pytest.mark.parametrize("name", ["MeanField-v0", "MeanFieldEpsilon-v0"])
def test_record_video(name, tmp_path):
    env = gymnasium.make(f"stigmergy/{name}", max_cycles=5, render_mode="rgb_array")
    with gymnasium.wrappers.RecordVideo(env, str(tmp_path / "videos")) as env:
        env.reset(seed=0)
        for _ in range(5):
            env.step(np.full(env.action_space.shape, 0.5))
        last = env.unwrapped.render()
    (video,) = (tmp_path / "videos").glob("*.mp4")
    frames, _ = read_video(video)
    assert len(frames) == 6
    first_error, last_error = (np.abs(frames[i] - last.astype(int)).mean() for i in (0, -1))
    assert last_error < min(first_error, 4)


def test_human_says_once_that_there_is_no_display(no_display):
    env = se.parallel_env(n_agents=3, render_mode="human")
    with pytest.warns(UserWarning, match="no display.*render_mode='rgb_array'") as caught:
        played(env, 3)
    assert len(caught) == 1
    assert env.render() is None
    env.close()


def test_human_says_that_tkinter_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "tkinter", None)
    with pytest.warns(UserWarning, match="no tkinter"):
        se.parallel_env(n_agents=3, render_mode="human").reset()


def test_no_mode_and_an_unknown_one():
    with pytest.warns(UserWarning, match="render_mode=None"):
        assert played(se.parallel_env(n_agents=3), 0).render() is None
    with pytest.raises(ValueError, match=r"render_mode='ansi'.*'rgb_array'"):
        se.parallel_env(render_mode="ansi")


def test_an_environment_that_has_drawn_still_pickles():
    env = played(se.parallel_env(n_agents=5, render_mode="rgb_array"), 3)
    size, frame = len(pickle.dumps(env)), env.render()
    assert len(pickle.dumps(env)) == size
    assert np.array_equal(pickle.loads(pickle.dumps(env)).render(), frame)


def test_matplotlib_loads_with_the_first_frame_and_no_sooner():
    script = """
import sys, stigmergy_env as se, stigmergy_baselines.cli
env = se.parallel_env(n_agents=2, render_mode="rgb_array")
env.reset()
print("matplotlib" in sys.modules)
env.render()
print("matplotlib" in sys.modules, "matplotlib.pyplot" in sys.modules)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.split() == ["False", "True", "False"]
