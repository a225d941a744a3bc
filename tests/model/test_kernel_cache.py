"""The kernels' cache on disk, tried on two tiny kernels in files of their own."""

import errno
import importlib
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

from stigmergy_env import compiling

HEAD = "from stigmergy_env.compiling import inlined, kernel\n"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import the kernels as a new process would; give the result, and whether the cache had it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    caller = "from tiny_callee import inner\n@kernel\ndef outer(x): return x + inner()"
    (tmp_path / "tiny_caller.py").write_text(HEAD + caller)

    def run(addend):
        (tmp_path / "tiny_callee.py").write_text(f"{HEAD}@inlined\ndef inner(): return {addend}")
        compiling._digest_of_sources.cache_clear()
        importlib.invalidate_caches()
        outer = importlib.import_module("tiny_caller").outer
        result = outer(10), bool(outer.stats.cache_hits)
        del sys.modules["tiny_caller"], sys.modules["tiny_callee"]
        return result

    return run


def test_an_edit_of_a_called_kernel_reaches_its_callers(start):
    assert [start(1), start(1), start(2)] == [(11, False), (11, True), (12, False)]


@pytest.mark.parametrize("step", ["_save_index", "_save_data"])
def test_on_a_full_disk_kernels_go_without_the_cache(step, start, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    start(1)
    monkeypatch.setattr(IndexDataCacheFile, step, full)
    assert [start(2), start(2)] == [(12, False)] * 2
