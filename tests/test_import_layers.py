"""Imports go one way, and importing the packages stays light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = {"stigmergy_env": ROOT, "stigmergy_baselines": ROOT / "baselines"}

# A module may import from its own layer and from those below. The first match is its layer.
LAYERS = [
    ("examples", "benchmarks", "tests"),
    ("stigmergy_baselines",),
    ("stigmergy_env.sb3", "stigmergy_env.foraging_v0", "stigmergy_env.toolkit"),
    ("stigmergy_env.envs",),
    ("stigmergy_env.drawing",),
    ("stigmergy_env.theory",),
    ("stigmergy_env.model",),
    ("stigmergy_env.worlds",),
    ("stigmergy_env.checks", "stigmergy_env.limits", "stigmergy_env.extras", "stigmergy_env.moved"),
]
FRONT_DOOR = 2  # the layer of stigmergy_env itself, which gathers the public names
RL_AND_DRAWING = {"gymnasium", "pettingzoo", "stable_baselines3", "torch", "matplotlib", "PIL"}


def layer_of(name):
    """The index in LAYERS, or None for another project's module."""
    for index, prefixes in enumerate(LAYERS):
        if any(f"{name}.".startswith(f"{prefix}.") for prefix in prefixes):
            return index
    return FRONT_DOOR if name.split(".")[0] == "stigmergy_env" else None


def imports_in(source):
    """Every imported name in full, also from inside functions."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "write imports in full, so that they can be checked"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def wrong_imports(module, source):
    own, wrong = layer_of(module), []
    for name in imports_in(source):
        layer = layer_of(name)
        upwards = layer is not None and layer < own
        if upwards or (
            own >= layer_of("stigmergy_env.theory") and name.split(".")[0] in RL_AND_DRAWING
        ):
            wrong.append(f"{module} imports {name}")
    return wrong


@pytest.mark.parametrize("package", SOURCES)
def test_imports_go_one_way(package):
    folder = SOURCES[package]
    modules = {
        ".".join(file.relative_to(folder).with_suffix("").parts): file.read_text(encoding="utf-8")
        for file in (folder / package).rglob("*.py")
    }
    assert len(modules) > 5
    assert [line for item in modules.items() for line in wrong_imports(*item)] == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("stigmergy_env.worlds.world", "from stigmergy_env.model import kernels"),
        ("stigmergy_env.model.swarm", "def f():\n    from stigmergy_env import envs"),
        ("stigmergy_env.model.swarm", "import gymnasium.spaces"),
        ("stigmergy_env.envs.aec", "from stigmergy_env import Swarm"),
        ("stigmergy_env.__init__", "import stigmergy_baselines"),
        ("stigmergy_baselines.cli", "from examples import own_policy"),
    ],
)
def test_an_import_the_wrong_way_is_noticed(module, source):
    assert len(wrong_imports(module, source)) == 1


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
