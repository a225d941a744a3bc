"""runs.csv is the same whatever the workers, and whatever is killed on the way."""

import json
import logging
import math
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from logging.handlers import BufferingHandler

import psutil
import pytest

import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy, benchmark, load_policy
from stigmergy_baselines.cli import main
from stigmergy_baselines.jobs import Job, open_results

POLICIES = ["contrast", "random"]
SIZES = [20, math.inf]
FLAGS = ["--quick", "--agents=20", "--agents=inf", "--policy=contrast", "--policy=random"]
DASK_SETTINGS = {
    "DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES": "[]",
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


# The command, held up for good once it has saved three jobs.
STALLING = """
import sys, threading
from stigmergy_baselines.cli import main
from stigmergy_baselines.jobs import folder

def write(path, data, write=folder.write_atomically):
    write(path, data)
    if len(list(path.parent.glob("*.npz"))) == 3:
        threading.Event().wait()

folder.write_atomically = write
main(sys.argv[1:])
"""
EDITED = (
    "from stigmergy_baselines import EpsilonGreedy\npolicy = lambda obs: EpsilonGreedy({})(obs)"
)


@contextmanager
def running(*arguments, cwd):
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, cwd=cwd, env=os.environ | DASK_SETTINGS) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.005)


def saved_jobs(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("jobs/*.npz")}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    out = tmp_path_factory.mktemp("undisturbed")
    benchmark(out, POLICIES, quick=True, n_agents=SIZES, workers=1)
    return out


def test_the_same_command_goes_on_after_kill_9(tmp_path, undisturbed):
    out = tmp_path / "out"
    command = ["benchmark", "--out", str(out), *FLAGS, "--workers", "2"]
    with running("-c", STALLING, *command, cwd=tmp_path) as process:
        wait_for(lambda: len(saved_jobs(out)) >= 3, process)
    before = saved_jobs(out)
    assert 3 == len(before) < len(saved_jobs(undisturbed))

    assert main(command) == 0
    assert before.items() < saved_jobs(out).items()
    for name in ("runs.csv", "tuning.csv", "results.md"):
        assert (out / name).read_bytes() == (undisturbed / name).read_bytes()


@pytest.fixture
def cluster(tmp_path):
    """A scheduler, its address, and a function that starts a worker."""
    pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def start(program, *flags):
            module = f"distributed.cli.dask_{program}"
            return stack.enter_context(running("-m", module, *LOOPBACK, *flags, cwd=tmp_path))

        stack.enter_context(waiting_for_answers(120))  # a busy machine is slow, not broken
        scheduler = start("scheduler", "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_bytes().rstrip().endswith(b"}"), scheduler)
        address = json.loads(file.read_bytes())["address"]
        alone = ("--no-nanny", "--nthreads", 1, "--local-directory", tmp_path)
        yield scheduler, address, lambda: start("worker", address, *alone)


def waiting_for_answers(seconds):
    return pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": seconds})


@pytest.fixture
def logged():
    """What Dask logs. Its loggers do not pass it on to pytest's."""
    pytest.importorskip("distributed")
    handler = BufferingHandler(capacity=1000)
    logging.getLogger("distributed").addHandler(handler)
    yield handler.buffer
    logging.getLogger("distributed").removeHandler(handler)


def score(policy):
    return {"efficiency": se.simulate("double-bridge", policy, 20, 100, seed=0).efficiency}


def kill_midway(process):
    def progress(done):
        if done > 0.2:
            process.kill()
            process.wait()

    return progress


def test_a_dask_cluster_that_loses_a_worker_and_then_its_scheduler(
    tmp_path, undisturbed, cluster, logged, monkeypatch
):
    scheduler, address, start_worker = cluster
    victim, _ = start_worker(), start_worker()
    with sys.modules["distributed"].Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
        a_worker = next(iter(client.nthreads()))
    with pytest.raises(ConnectionError, match="a Worker answers there"):
        benchmark(tmp_path / "a", POLICIES, scheduler=a_worker)
    for process in (scheduler, victim):
        sockets = psutil.Process(process.pid).net_connections()
        assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}

    settings = {"quick": True, "n_agents": SIZES, "scheduler": address}
    benchmark(tmp_path / "a", POLICIES, **settings, progress=kill_midway(victim))
    assert victim.poll() is not None
    assert (tmp_path / "a/runs.csv").read_bytes() == (undisturbed / "runs.csv").read_bytes()

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for epsilon in (0.1, 1):  # the worker lives on, and has imported the module before the edit
        (tmp_path / "edited.py").write_text(EDITED.format(epsilon))
        monkeypatch.delitem(sys.modules, "edited", raising=False)
        with open_results(tmp_path / f"{epsilon}", "trial", {}, scheduler=address) as folder:
            job = Job("run", score, (load_policy("edited:policy"),))
            assert folder.run([job])["run"] == score(EpsilonGreedy(epsilon).__call__)

    compiled = load_policy("own_policies:shun@top-up")  # the worker cannot import that module
    for name, crew in (("dask", {"scheduler": address}), ("local", {"workers": 1})):
        with open_results(tmp_path / name, "trial", {}, **crew) as folder:
            assert folder.run([Job("run", score, (compiled,))])["run"] == score(compiled)

    with open_results(tmp_path / "c", "trial", {}, scheduler=address) as between_phases:
        with pytest.raises(ConnectionError, match="lost the work"):
            benchmark(tmp_path / "b", POLICIES, **settings, progress=kill_midway(scheduler))
        assert saved_jobs(tmp_path / "b")
        with pytest.raises(ConnectionError, match="lost the work"):
            between_phases.run([Job("late", dict)])
    assert not logged


@pytest.mark.filterwarnings("ignore:.*has no workers yet")
def test_a_scheduler_that_is_shut_down_while_jobs_wait(tmp_path, cluster, logged):
    scheduler, address, _ = cluster
    with open_results(tmp_path / "out", "trial", {}, scheduler=address) as folder:
        for _ in range(2):
            with pytest.raises(ConnectionError, match="lost the work"):
                folder.run([Job("never", dict)], progress=lambda _: scheduler.terminate())
            scheduler.wait()
    assert not logged


@pytest.mark.parametrize("address", ["closed", "silent", "", "nonsense://"])
def test_a_dead_or_wrong_address_takes_one_line(tmp_path, capfd, address):
    pytest.importorskip("distributed")
    with waiting_for_answers(0.3), socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if address == "silent":
            ours.listen()
        if address in ("closed", "silent"):
            address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert main(["benchmark", f"--out={tmp_path}", *FLAGS, "--scheduler", address]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert line.startswith(f"error: scheduler={address!r} cannot be reached")
    assert not list(tmp_path.iterdir())
