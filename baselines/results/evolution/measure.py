"""Make the tables of README.md again: `python baselines/results/evolution/measure.py`.

Eraser is tuned on validation worlds. Everything else is measured on test worlds.
"""

import math
import runpy
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.evaluation.splits import TASKS, tasks_of, with_task
from stigmergy_baselines.learning.evolution.distributions import Grids
from stigmergy_baselines.legacy.evolved import first_guess

HERE = Path(__file__).parent
SHARED = runpy.run_path(str(HERE.parent / "learned" / "measure.py"))
STEPS = 3000
EPSILONS = (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3)
MARGINS = {"exact": (-0.03, 0, 0.05), "noisy": (0.2, 0.3, 0.4, 0.6, 1)}


@cache
def worlds_of(task, part="test"):
    return with_task(sb.suite_worlds() if part == "test" else sb.validation_worlds(), task, STEPS)


def score(policy, worlds, n_agents=200, runs=4, noise=0.0, steps=lambda world: STEPS):
    played = [
        se.simulate(world, policy, n_agents, steps(world), runs, seed, noise=noise).efficiency
        for seed, world in enumerate(worlds)
    ]
    # The worlds are fixed, so only the runs on each vary.
    error = math.sqrt(np.var(played, axis=1, ddof=1).mean() / np.size(played)) if runs > 1 else ""
    return {"efficiency": np.mean(played), "standard error": error}


@cache
def tuned_eraser(task):
    noise, worlds = TASKS[task].noise, worlds_of(task, "validation")
    settings = product(EPSILONS, MARGINS["noisy" if noise else "exact"])
    rules = [sb.Eraser(epsilon, margin, deposit="top-up") for epsilon, margin in settings]
    return max(rules, key=lambda rule: score(rule, worlds, runs=2, noise=noise)["efficiency"])


def by_task(policies):
    for (name, policy), task in product(policies.items(), tasks_of(2)):
        found = score(policy or tuned_eraser(task), worlds_of(task), noise=TASKS[task].noise)
        settings = "" if policy else f"{tuned_eraser(task).epsilon},{tuned_eraser(task).margin}"
        yield {"policy": name, "case": task, **found, "settings": settings}


def tasks():
    folders = {name: sb.load_policy(HERE / name) for name in ("seed-0", "seed-1", "seed-2")}
    others = {"saturated": sb.load_policy(HERE / "saturated"), "pretrained": sb.pretrained()}
    return by_task(folders | {"first guess": first_guess(), "eraser": None} | others)


def marks():
    return by_task({path.name: sb.load_policy(path) for path in sorted(HERE.glob("marks/*"))})


def extremes():
    far = {"size": 80, "distance": (60, 80)}
    names = ("obstacles", "maze", "rooms", "geometric", "streets")
    families = [sb.Split(se.family(name, **far), "test") for name in names]
    far_worlds = {
        "far food": [family.sample(seed) for family in families for seed in range(2)],
        "far food on grids": [sb.Split(Grids(**far), "test").sample(seed) for seed in range(10)],
    }
    for name, policy in {"evolved": sb.evolved(), "eraser": tuned_eraser("static")}.items():
        for n_agents, runs in ((20, 8), (10**6, 1), (math.inf, 1)):
            found = score(policy, worlds_of("static"), n_agents, runs)
            yield {"policy": name, "case": f"{n_agents} ants", **found}
        for case, worlds in far_worlds.items():
            found = score(policy, worlds, runs=2, steps=lambda world: 200 * world.distance)
            yield {"policy": name, "case": case, **found}


def behaviour():
    return SHARED["behaviour_of"](sb.evolved(), worlds_of)


if __name__ == "__main__":
    for table in (tasks, extremes, behaviour, marks):
        SHARED["write"](table, HERE)
