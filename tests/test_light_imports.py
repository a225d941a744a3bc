"""Importing stays light."""

import subprocess
import sys


def test_importing_and_stepping_load_neither_torch_nor_matplotlib():
    script = """
import sys, stigmergy_env, stigmergy_baselines
env = stigmergy_env.parallel_env(n_agents=1, render_mode="rgb_array")
env.reset()
env.step({"ant_0": 0})
print(*{name.split(".")[0] for name in sys.modules})
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numba" in loaded
    assert not {"torch", "matplotlib", "stable_baselines3"} & set(loaded)
