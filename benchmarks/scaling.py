"""How time and memory grow with the work, and how long a start takes."""

import math
import os
import resource
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium
from timing import seconds

import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy

Settings = dict[str, Any]

BASE = {"world": "lattice", "policy": EpsilonGreedy(0.5), "steps": 2000, "seed": 0, "threads": 1}


def open_floor(side: int) -> se.World:
    """side² cells, 8-connected, with nest and food 14 hops apart in the middle."""
    rows = ["." * side] * side
    left = side // 2 - 7
    rows[side // 2] = f"{'.' * left}N{'.' * 13}F".ljust(side, ".")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "floor.txt")
        path.write_text("\n".join(rows))
        return se.load_world(path)


def tenfold_changes() -> Iterator[tuple[str, Settings, Settings]]:
    small, large = open_floor(68), open_floor(216)
    fading = {"pheromones": se.Pheromones(evaporation=0.05), "world": large}
    spread = {"world": small, "n_agents": math.inf, "steps": 1000}
    yield "200 → 2,000 ants", {"runs": 8}, {"n_agents": 2000}
    yield "8 → 80 runs", {"runs": 8}, {"runs": 80}
    yield "10⁴ → 10⁵ steps, 46,656 vertices, ρ = 0.05", fading | {"steps": 10**4}, {"steps": 10**5}
    yield "4,624 → 46,656 vertices, 200 ants", {"world": small, "steps": 10**4}, {"world": large}
    yield "4,624 → 46,656 vertices, mean field", spread, {"world": large}


def growth(before: Settings, change: Settings) -> tuple[float, float]:
    """By how much the time and the peak memory of `simulate` grow with a change of settings."""
    (time_0, memory_0), (time_1, memory_1) = cost(before), cost(before | change)
    return time_1 / time_0, memory_1 / memory_0


def cost(settings: Settings) -> tuple[float, int]:
    work = partial(se.simulate, **BASE | settings)
    elapsed = seconds(work, repeats=2)
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return elapsed, peak


def peak_memory_of_a_million_vertices(fused: bool) -> int:
    """The resident bytes of a process that loads the world and steps until it is all occupied."""
    return int(python(f"import scaling; scaling.fill_a_million_vertices({fused})"))


def fill_a_million_vertices(fused: bool) -> None:
    world, policy = open_floor(1000), BASE["policy"]
    if fused:
        se.simulate(world, policy, math.inf, steps=520)
    else:  # the environment observes every vertex from the start
        env = gymnasium.make("stigmergy/MeanField-v0", world=world)
        obs, _ = env.reset()
        for _ in range(3):
            obs, *_ = env.step(policy(obs))
    print(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def start_up(cache: str) -> float:
    """Seconds for a new Python to import the package and take a step, with this kernel cache."""
    code = """
import time
start = time.perf_counter()
import stigmergy_env as se
env = se.parallel_env()
env.reset()
env.step(dict.fromkeys(env.agents, 0))
print(time.perf_counter() - start)
"""
    # An installed package has its bytecode, whatever this variable says.
    return float(python(code, NUMBA_CACHE_DIR=cache, PYTHONDONTWRITEBYTECODE=""))


def python(code: str, **variables: str) -> bytes:
    folder = Path(__file__).parent
    return subprocess.check_output(
        [sys.executable, "-c", code], cwd=folder, env=os.environ | variables
    )
