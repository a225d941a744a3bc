"""The memory guard knows the machine's size on every system."""

import os

import psutil
import pytest

import stigmergy_env as se
from stigmergy_env import limits


@pytest.fixture(autouse=True)
def _asked_anew():
    limits.machine_memory.cache_clear()
    yield
    limits.machine_memory.cache_clear()


@pytest.mark.skipif(not hasattr(os, "sysconf"), reason="needs sysconf")
def test_it_is_what_the_system_says_outside_a_container(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "Path", lambda *_: tmp_path / "no container")
    expected = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    assert limits.machine_memory() == pytest.approx(expected, rel=0.01)


def test_a_container_lowers_it(monkeypatch, tmp_path):
    (tmp_path / "memory.max").write_text("1000000\n")
    monkeypatch.setattr(limits, "Path", lambda _, name: tmp_path / name)
    assert limits.machine_memory() == 10**6


def test_the_guard_needs_no_sysconf_which_windows_lacks(monkeypatch):
    small = psutil.virtual_memory()._replace(total=10**6)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: small)
    monkeypatch.delattr(os, "sysconf", raising=False)
    with pytest.raises(ValueError, match="GB of memory"):
        se.Swarm("lattice", n_agents=10**5)
