"""Windows, on a virtual X server of the test's own."""

import os
import shutil
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb")
pytest.importorskip("tkinter")

# Xlib ends a process whose server goes away, so the windows are opened by another one.
SCRIPT = """
import os, pickle, tkinter
import numpy as np
from PIL import ImageGrab
import stigmergy_env as se
from stigmergy_baselines.cli import main

def screen_shows(frame):
    screen = np.array(ImageGrab.grab(xdisplay=os.environ["DISPLAY"]))
    return np.array_equal(screen[: frame.shape[0], : frame.shape[1]], frame)

def click_on_close():
    root = tkinter._default_root
    root.tk.call(root.protocol("WM_DELETE_WINDOW"))

shown, drawn = (se.parallel_env(n_agents=9, render_mode=mode) for mode in ("human", "rgb_array"))
for env in (shown, drawn):
    env.reset(seed=0)
    for _ in range(3):
        env.step(dict.fromkeys(env.agents, 0))
tkinter._default_root.update()
assert screen_shows(drawn.render())
pickle.dumps(shown)

click_on_close()
shown.step(dict.fromkeys(shown.agents, 0))  # the episode goes on without its window
assert tkinter._default_root is None
shown.close()
shown.reset(seed=0)
assert tkinter._default_root is not None
shown.close()
assert tkinter._default_root is None

updates, update = [], tkinter.Tk.update
def close_in_the_second_round(root):
    update(root)
    updates.append(root.winfo_width())
    if len(updates) == 5:
        click_on_close()
tkinter.Tk.update = close_in_the_second_round
assert main("watch --policy random --policy contrast --steps 2".split()) == 0
assert len(updates) == 5 and updates[-1] > 2 * drawn.render().shape[1]
print("done")
"""


@pytest.fixture
def display():
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1200x700x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


def test_human_mode_and_watch_show_their_frames_until_closed(display):
    result = subprocess.run(
        [sys.executable, "-W", "error", "-c", SCRIPT],
        env=os.environ | {"DISPLAY": display},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (result.stdout, result.stderr) == ("done\n", "")
