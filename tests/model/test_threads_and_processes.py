"""The kernels under threads, forks, Ctrl-C and a read-only install."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

import stigmergy_env as se
from reference_ants import unfused
from stigmergy_baselines import EpsilonGreedy

PATIENCE = 180  # seconds, so that a hang fails and a slow machine does not
GREEDY = EpsilonGreedy(0.5)

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals and file modes")


def python(script, **options):
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=PATIENCE, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def work(seed):
    policy = unfused(GREEDY) if seed % 2 else GREEDY
    runs = se.simulate("lattice", policy, 400, 60, 12, seed, threads=2)
    swarm, rng = se.Swarm("lattice", 400, 2), np.random.default_rng(seed)
    obs = swarm.reset(seed)
    for _ in range(20):
        obs, _ = swarm.step(se.sample_actions(GREEDY, obs, rng))
    return np.concatenate([runs.field, swarm.field])


def test_calls_from_several_threads_give_what_they_give_alone():
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(work, range(6))), list(map(work, range(6))))


def test_a_large_swarm_steps_alike_on_any_number_of_threads():
    swarms = [se.Swarm("lattice", 2000, 7, n_slots=7, threads=threads) for threads in (1, 3)]
    assert_array_equal(*(swarm.reset(seed=0) for swarm in swarms))
    for actions in np.random.default_rng(0).integers(7, size=(10, 7, 2000)):
        assert_equal(*(swarm.step(actions) for swarm in swarms))


def test_threads_do_not_pile_up():
    """Each one that ever took a piece keeps working space as large as the world."""
    swarm, before = se.Swarm("lattice", 1000, 12, threads=2), threading.active_count()
    swarm.reset(seed=0)
    for _ in range(1000):
        swarm.step(np.zeros((12, 1000), int))
    assert threading.active_count() <= before + 2


@posix_only
def test_a_fork_after_threaded_work_goes_on_with_threads_of_its_own():
    script = """
import multiprocessing
import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy

def work(seed):
    return se.simulate("lattice", EpsilonGreedy(), 400, 300, 8, seed, threads=2).field.tobytes()

here = [work(0), work(1)]
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(work, [0, 1]) == here, len({*pool.map(work, [None] * 4), work(None)}))
"""
    assert python(script).split() == ["True", "5"]


@posix_only
def test_ctrl_c_ends_simulations_that_would_take_hours():
    """Each runs with many steps, many runs or many ants; the signal comes once it is under way."""
    script = """
import math, signal, threading
import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy

signal.signal(signal.SIGINT, signal.default_int_handler)
fused = EpsilonGreedy()
for policy in (fused, lambda obs: fused(obs)):
    for ants, runs, threads in [(20_000, 100, 2), (10**9, 100, 1), (math.inf, 100, 2)]:
        se.simulate("lattice", policy, ants, 1)
        try:
            threading.Timer(0.2, print, ["under way"], {"flush": True}).start()
            se.simulate("lattice", policy, ants, 500_000, runs, threads=threads)
        except KeyboardInterrupt:
            print("stopped", flush=True)
"""
    lines = []
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, text=True
    ) as child:
        watchdog = threading.Timer(PATIENCE, child.kill)
        watchdog.start()
        for line in child.stdout:
            lines.append(line.strip())
            if lines[-1] == "under way":
                child.send_signal(signal.SIGINT)
        watchdog.cancel()
    assert lines == ["under way", "stopped"] * 6
    assert child.returncode == 0


@pytest.fixture
def read_only_install(tmp_path):
    """A copy of the package beside which nothing can be cached, not even by root."""
    package = tmp_path / "site" / "stigmergy_env"
    shutil.copytree(Path(se.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "model" / "kernels" / "__pycache__").touch()

    def run(home):
        script = """
import numpy as np
from stigmergy_env.model.kernels import rng as random_numbers
random_numbers.draw_units(np.ones((1, 4), np.uint64), np.empty((1, 1)))
print(sum(random_numbers.draw_units.stats.cache_hits.values()), random_numbers.__file__)
"""
        environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
        environment.pop("NUMBA_CACHE_DIR", None)
        hits, file = python(script, cwd=package.parent, env=environment).split(maxsplit=1)
        assert Path(file.strip()).is_relative_to(package.resolve())
        return int(hits)

    return run


@posix_only
def test_a_read_only_install_caches_its_kernels_in_the_users_folder(read_only_install, tmp_path):
    assert [read_only_install(home=tmp_path) for _ in range(2)] == [0, 1]


@posix_only
def test_with_nowhere_to_cache_the_kernels_still_run(read_only_install, tmp_path):
    (tmp_path / "file").touch()
    assert read_only_install(home=tmp_path / "file") == 0
