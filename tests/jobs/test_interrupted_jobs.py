"""A plain script, with no __main__ guard, that is killed while its workers are busy."""

import os
import signal
import subprocess
import sys
import time

import pytest

from stigmergy_baselines.jobs import Job, open_results

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

SCRIPT = """
import os, pathlib, time
from stigmergy_baselines.jobs import Job, open_results

def endless():
    pathlib.Path(f"busy-{os.getpid()}").touch()
    time.sleep(600)

try:
    with open_results("out", "trial", {}, workers=2) as folder:
        folder.run([Job("done", lambda: {"by": "script"})])
        folder.run(Job(f"endless {n}", endless) for n in range(3))
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.parametrize("sent", ["SIGKILL", "SIGINT"])
def test_workers_end_with_their_parent_and_the_work_goes_on(tmp_path, sent):
    (tmp_path / "script.py").write_text(SCRIPT)
    with subprocess.Popen(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        # A shell starts background commands with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as script:
        try:
            while len(list(tmp_path.glob("busy-*"))) < 2:
                assert script.poll() is None
                time.sleep(0.02)
            # A terminal sends Ctrl-C to the whole group. The workers get no other signal.
            (os.killpg if sent == "SIGINT" else os.kill)(script.pid, signal.Signals[sent])
            # The workers hold this pipe too, so it closes only when all of them have ended.
            output = script.communicate(timeout=60)[0]
            assert output == "interrupted\n" if sent == "SIGINT" else "Traceback" not in output
        finally:
            script.kill()

    with open_results(tmp_path / "out", "trial", {}) as folder:
        assert folder.run([Job("done", lambda: {"by": "test"})])["done"]["by"] == "script"
