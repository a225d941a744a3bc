"""Make the tables of docs/evolution.md again: `python baselines/results/evolution/measure.py`.

Eraser is tuned on validation worlds. Everything else is measured on test worlds.
"""

import csv
import math
from collections import defaultdict
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.evaluation.splits import TASKS, with_task
from stigmergy_baselines.learning.evolution.distributions import Grids
from stigmergy_baselines.legacy.evolved import first_guess

HERE = Path(__file__).parent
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
    for (name, policy), task in product(policies.items(), TASKS):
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


def choices(obs, weights):
    """For each situation and choice: which ants are in it, and their chances of choosing so."""
    ant = se.split_observation(obs)
    chances = (weights / weights.sum(axis=1, keepdims=True)).reshape(len(obs), 3, -1)
    (_, skip, erase), move = chances.sum(axis=2).T, chances.sum(axis=1)
    lost = (ant.climbed_level == -1) & (ant.climbed_here == 0)
    peak = (ant.climbed_here >= 0) & ~lost
    frontier = ant.laid_spread == 1
    for situation, ants in {"peak": peak, "slope": ~peak & ~lost, "lost": lost}.items():
        yield situation, "erase", erase[ants]
        yield situation, "skip", skip[ants]
    # Exactly as high as the best neighbour, or within half a hop's fall of it.
    good = ant.climbed_spread[:, None] * (1 - ant.climbed) < 0.05
    yield "slope", "stray", (move * ~good).sum(axis=1)[~peak & ~lost]
    for policy, step in {"": move, " at random": ant.filled / ant.filled.sum(1)[:, None]}.items():
        lowest, highest = ((step * (ant.laid == end)).sum(axis=1) for end in (0, 1))
        yield "lost by new ground", f"enter it{policy}", lowest[lost & frontier]
        yield "lost on old ground", f"go down{policy}", lowest[lost & ~frontier]
        yield "lost on old ground", f"go up{policy}", highest[lost & ~frontier]


def behaviour():
    policy, rng = sb.evolved(), np.random.default_rng(0)
    for task in ("moved", "noisy"):
        rules = se.Pheromones(deposit=policy.deposit, noise=TASKS[task].noise)
        totals, ant_steps = defaultdict(lambda: np.zeros(2)), 0
        for world in worlds_of(task):
            swarm = se.Swarm(world, 200, pheromones=rules, marks=True)
            obs = swarm.reset(seed=0)
            for step in range(STEPS):
                if step % 10 == 0:
                    rows = obs.reshape(-1, obs.shape[-1])
                    ant_steps += len(rows)
                    for situation, choice, chances in choices(rows, policy(rows)):
                        totals[situation, choice] += len(chances), chances.sum()
                obs, _ = swarm.step(se.sample_actions(policy, obs, rng))
        for (situation, choice), (count, chosen) in totals.items():
            figures = {"share of ant-steps": count / ant_steps, "chance": chosen / count}
            yield {"task": task, "situation": situation, "choice": choice, **figures}


def write(table):
    rows = [
        {key: f"{value:.5f}" if isinstance(value, float) else value for key, value in row.items()}
        for row in table()
    ]
    with (HERE / f"{table.__name__}.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    for table in (tasks, extremes, behaviour, marks):
        write(table)
