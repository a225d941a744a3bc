"""The kernels' cache on disk, tried on two tiny kernels in files of their own."""

import errno
import importlib
import subprocess
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile
from numba.core.codegen import JITCPUCodegen

from stigmergy_env import kernel_cache

HEAD = "from stigmergy_env.compiling import inlined, kernel\n"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import the kernels as a new process would; give the result, and whether the cache had it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    caller = "from tiny_callee import inner\n@kernel\ndef outer(x): return x + inner()"
    (tmp_path / "tiny_caller.py").write_text(HEAD + caller)

    def run(addend):
        (tmp_path / "tiny_callee.py").write_text(f"{HEAD}@inlined\ndef inner(): return {addend}")
        kernel_cache._digest_of_sources.cache_clear()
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


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("share", [0, 0.1, 0.9])
def test_a_truncated_file_is_compiled_again_once(suffix, share, start, tmp_path):
    start(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert [start(1), start(1)] == [(11, False), (11, True)]


def test_each_processor_has_files_of_its_own(start, tmp_path, monkeypatch):
    start(1)
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("another", "processor", ""))
        assert start(1) == (11, False)
    assert start(1) == (11, True)
    assert len(list(tmp_path.rglob("*.nbi"))) == len(list(tmp_path.rglob("*.nbc"))) == 2


def test_without_numbas_private_api_kernels_go_without_the_cache(start, monkeypatch):
    monkeypatch.delitem(sys.modules, kernel_cache.__name__)
    monkeypatch.delattr("numba.core.caching.IndexDataCacheFile")
    assert [start(1), start(1)] == [(11, False)] * 2


def test_numba_disable_jit_is_named():
    script = """
import os
os.environ["NUMBA_DISABLE_JIT"] = "1"
import stigmergy_env as se, stigmergy_baselines
se.parallel_env("lattice").reset()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stderr.splitlines()[-1].startswith("RuntimeError: NUMBA_DISABLE_JIT is set")
