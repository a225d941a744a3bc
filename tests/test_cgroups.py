"""The guards know the memory and the cores that this process may use, on mocks of cgroups."""

import os

import numba
import psutil
import pytest

import stigmergy_env as se
from stigmergy_env import limits

JOB = "slurm/uid_7/job_42"
VERSION_2 = f"0::/{JOB}/step_0\n"
VERSION_1 = f"5:memory:/{JOB}/step_0\n3:cpu,cpuacct:/{JOB}/step_0\n1:name=systemd:/other\n"


@pytest.fixture
def cgroups(monkeypatch, tmp_path):
    """Lays out /proc/self/cgroup and the files under /sys/fs/cgroup, on a machine of 64 cores."""

    def lay_out(own, files):
        for name, text in (files | ({"own": own} if own else {})).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(limits, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 64)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    for cached in ("machine_memory", "_cpu_quota"):
        monkeypatch.setattr(limits, cached, getattr(limits, cached).__wrapped__)
    return lay_out


@pytest.mark.skipif(not hasattr(os, "sysconf"), reason="needs sysconf")
@pytest.mark.parametrize("own", [None, VERSION_2])
def test_without_a_limit_it_is_what_the_system_says(cgroups, own):
    cgroups(own, {f"{JOB}/memory.max": "max\n", "another_job/memory.max": "1000\n"})
    expected = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    assert limits.machine_memory() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("own", "files"),
    [
        (None, {"memory.max": "1000000\n"}),
        (VERSION_2, {"memory.max": "1000000\n"}),  # a container sees its own cgroup as the root
        (VERSION_2, {f"{JOB}/memory.max": "1000000\n", f"{JOB}/step_0/memory.max": "max\n"}),
        (VERSION_2, {f"{JOB}/memory.max": "2000000\n", f"{JOB}/step_0/memory.max": "1000000\n"}),
        (VERSION_1, {f"memory/{JOB}/memory.limit_in_bytes": "1000000\n"}),
    ],
)
def test_the_lowest_memory_limit_above_this_process_counts(cgroups, own, files):
    cgroups(own, files)
    assert limits.machine_memory() == 10**6


def quota_1(microseconds):
    folder = f"cpu,cpuacct/{JOB}"
    return {f"{folder}/cpu.cfs_quota_us": microseconds, f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("own", "files", "cores"),
    [
        (VERSION_2, {f"{JOB}/cpu.max": "250000 100000\n"}, 3),
        (VERSION_2, {"cpu.max": "10000 100000\n"}, 1),
        (VERSION_2, {"cpu.max": "max 100000\n"}, 64),
        (VERSION_2, {"cpu.max": "9900000 100000\n"}, 64),
        (VERSION_1, quota_1("400000\n"), 4),
        (VERSION_1, quota_1("-1\n"), 64),
    ],
)
def test_a_cpu_quota_lowers_the_cores_unless_the_user_sets_them(
    cgroups, monkeypatch, own, files, cores
):
    cgroups(own, files)
    assert limits.usable_cores() == cores
    monkeypatch.setenv("NUMBA_NUM_THREADS", "64")
    assert limits.usable_cores() == 64


def test_the_guard_needs_no_sysconf_which_windows_lacks(monkeypatch):
    small = psutil.virtual_memory()._replace(total=10**6)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: small)
    monkeypatch.setattr(limits, "machine_memory", limits.machine_memory.__wrapped__)
    monkeypatch.delattr(os, "sysconf", raising=False)
    with pytest.raises(ValueError, match="GB of memory"):
        se.Swarm("lattice", n_agents=10**5)
