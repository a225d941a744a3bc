"""runs.csv is the same whatever the workers, and whatever is killed on the way."""

import json
import math
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from stigmergy_baselines import benchmark
from stigmergy_baselines.cli import main

POLICIES = ["contrast", "random"]
SIZES = [20, math.inf]
FLAGS = ["--quick", "--agents=20", "--agents=inf", "--policy=contrast", "--policy=random"]
DASK_SETTINGS = {
    "DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES": "[]",
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def running(*arguments, cwd):
    command = [sys.executable, "-m", *map(str, arguments)]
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
    with running("stigmergy_baselines", *command, cwd=tmp_path) as process:
        wait_for(lambda: len(saved_jobs(out)) >= 3, process)
    before = saved_jobs(out)
    assert len(before) < len(saved_jobs(undisturbed))

    assert main(command) == 0
    assert before.items() < saved_jobs(out).items()
    for name in ("runs.csv", "tuning.csv", "results.md"):
        assert (out / name).read_bytes() == (undisturbed / name).read_bytes()


def test_a_dask_cluster_that_loses_a_worker_and_then_its_scheduler(tmp_path, undisturbed):
    distributed = pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def start(program, *flags):
            module = f"distributed.cli.dask_{program}"
            return stack.enter_context(running(module, *LOOPBACK, *flags, cwd=tmp_path))

        scheduler = start("scheduler", "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"), scheduler)
        address = json.loads(file.read_text())["address"]
        alone = ("--no-nanny", "--nthreads", 1, "--local-directory", tmp_path)
        victim, _ = (start("worker", address, *alone) for _ in range(2))
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            a_worker = next(iter(client.nthreads()))
        with pytest.raises(ConnectionError, match="a Worker answers there"):
            benchmark(tmp_path / "a", POLICIES, scheduler=a_worker)
        for process in (scheduler, victim):
            sockets = psutil.Process(process.pid).net_connections()
            assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}

        def kill_midway(process):
            return lambda done: process.kill() if done > 0.2 else None

        settings = {"quick": True, "n_agents": SIZES, "scheduler": address}
        benchmark(tmp_path / "a", POLICIES, **settings, progress=kill_midway(victim))
        assert victim.poll() is not None
        assert (tmp_path / "a/runs.csv").read_bytes() == (undisturbed / "runs.csv").read_bytes()

        with pytest.raises(ConnectionError, match="lost the work"):
            benchmark(tmp_path / "b", POLICIES, **settings, progress=kill_midway(scheduler))
        assert saved_jobs(tmp_path / "b")


@pytest.mark.parametrize("address", ["closed", "silent", "", "nonsense://"])
def test_a_dead_or_wrong_address_takes_one_line(tmp_path, capfd, monkeypatch, address):
    pytest.importorskip("distributed")
    monkeypatch.setattr("stigmergy_baselines.jobs.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if address == "silent":
            ours.listen()
        if address in ("closed", "silent"):
            address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert main(["benchmark", f"--out={tmp_path}", *FLAGS, "--scheduler", address]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert line.startswith(f"error: scheduler={address!r} cannot be reached")
    assert not list(tmp_path.iterdir())
