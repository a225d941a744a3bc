"""Make the tables and pictures of docs/learning.md again, from the weights in this folder.

    python baselines/results/learned/measure.py [TABLE ...] [pictures]

Validation worlds tune Eraser and choose the seed. Everything else is measured on test worlds.
"""

import csv
import math
import sys
from collections import defaultdict
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.evaluation.scoring import seed_for
from stigmergy_baselines.evaluation.splits import TASKS
from stigmergy_baselines.experiments.benchmark.tuning import search_space_for, spelled_settings
from stigmergy_baselines.learning.evolution.distributions import Grids
from stigmergy_baselines.output.figures import STYLES, panels, png_file
from stigmergy_baselines.policies.neighbour_network import policy_from_weights, weights_of

HERE = Path(__file__).parent
STEPS = 3000
SEEDS = ("seed-0", "seed-1", "seed-2")
NOISES = (0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2)


def score(policy, worlds, noise=0.0, n_agents=200, runs=8, steps=STEPS):
    """The runs are those of the benchmark, wherever it has the case."""
    played = [
        se.simulate(
            world, policy, n_agents, steps, runs, seed_for(0, world, n_agents), noise=noise
        ).efficiency
        for world in worlds
    ]
    # The worlds are fixed, so only the runs on each vary.
    error = math.sqrt(np.var(played, axis=1, ddof=1).mean() / np.size(played)) if runs > 1 else ""
    return {"efficiency": np.mean(played), "standard error": error}


def validation():
    """It chooses the seed that ships."""
    for name, task in product(SEEDS, TASKS):
        found = sb.evaluate(sb.load_policy(HERE / name), task, runs=3)
        yield {"policy": name, "case": task, "efficiency": found.mean()}


def tuned_eraser(noise):
    """For `moved`, by the benchmark's search: a coarse grid, and then a climb."""
    space = search_space_for("eraser", sb.Eraser(deposit="top-up"), suite=2)

    @cache
    def validation_score(rule):
        return score(rule, sb.validation_worlds(2, "moved"), noise, runs=2)["efficiency"]

    best, previous = max(space.starts(), key=validation_score), None
    while best != previous:
        best, previous = max([best, *space.next_to(best)], key=validation_score), best
    return best


def noise_rivals():
    for noise in NOISES:
        for name, policy in {"eraser": tuned_eraser(noise), "evolved": sb.evolved()}.items():
            settings = spelled_settings(policy) if name == "eraser" else ""
            found = score(policy, sb.suite_worlds(2, "moved"), noise)
            yield {"policy": name, "noise": noise, **found, "settings": settings}


def noise():
    for noise in NOISES:
        found = score(sb.learned(), sb.suite_worlds(2, "moved"), noise)
        yield {"policy": "learned", "noise": noise, **found}


def extremes():
    for case, (n_agents, runs) in {"20 ants": (20, 8), "mean field": (math.inf, 1)}.items():
        found = score(sb.learned(), sb.suite_worlds(2), n_agents=n_agents, runs=runs)
        yield {"policy": "learned", "case": case, **found}
    grids = [sb.Split(Grids(size=80, distance=(70, 70)), "test").sample(seed) for seed in range(10)]
    found = score(sb.learned(), grids, runs=2, steps=200 * 70)
    yield {"policy": "learned", "case": "70 hops", **found}


def marks():
    """`learned()` with one mark forbidden, through the weight of the ant's constant input."""
    for column, mark in enumerate(("skip", "erase")):
        weights = weights_of(sb.learned())
        weights["mark_ant"][-1, column] = -1e6
        for task in ("static", "blocked", "shortcut", "moved", "noisy"):
            policy, worlds = policy_from_weights(weights, "top-up"), sb.suite_worlds(2, task)
            found = score(policy, worlds, TASKS[task].noise, runs=2)
            yield {"policy": f"without {mark}", "case": task, **found}


def choices(obs, weights):
    """For each situation and choice: the chances of that choice, for the ants in that situation."""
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


def behaviour_of(policy, worlds_of):
    """From the policy's chances at every tenth step of one run on each world."""
    rng = np.random.default_rng(0)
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


def behaviour():
    return behaviour_of(sb.learned(), lambda task: sb.suite_worlds(2, task))


def write(table, folder=HERE):
    rows = [
        {key: f"{value:.5f}" if isinstance(value, float) else value for key, value in row.items()}
        for row in table()
    ]
    with (folder / f"{table.__name__}.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def read(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def noise_picture():
    rows = read(HERE / "noise.csv") + read(HERE / "noise_rivals.csv")
    labels = {
        "learned": "learned()",
        "evolved": "evolved(), hand-designed",
        "eraser": "Eraser, tuned for each σ",
    }
    figure, (plot,) = panels("The task moved, under noise", ("σ", "efficiency of 200 ants"))
    for (name, label), (colour, marker) in zip(labels.items(), STYLES, strict=False):
        points = [(row["noise"], row["efficiency"]) for row in rows if row["policy"] == name]
        plot.plot(*np.array(points, dtype=float).T, color=colour, marker=marker, label=label)
    plot.set(ylim=(0, 1.02))
    plot.legend(frameon=False)
    return png_file("noise", figure)


def curves_picture():
    stages = sorted(path.name for path in (HERE / SEEDS[0]).glob("stage-*"))
    labels = [(f"generation of {stage.replace('-', ' ')}", "") for stage in stages]
    figure, plots = panels("Efficiency on each stage's validation episodes", *labels)
    for plot, stage in zip(plots, stages, strict=True):
        for name, (colour, marker) in zip((*SEEDS, "saturated"), STYLES, strict=False):
            rows = read(HERE / name / stage / "curve.csv")
            points = np.array([(row["generation"], row["score"]) for row in rows], dtype=float)
            plot.plot(*points.T, color=colour, marker=marker, ms=4, label=name)
        plot.set(ylim=(0, 1))
    plots[0].legend(frameon=False)
    return png_file("curves", figure)


def pictures():
    for name, data in (noise_picture(), curves_picture()):
        (HERE / name).write_bytes(data)


if __name__ == "__main__":
    tables = (validation, noise_rivals, noise, extremes, marks, behaviour)
    tables = {table.__name__: table for table in tables}
    for name in sys.argv[1:] or [*tables, "pictures"]:
        if name == "pictures":
            pictures()
        else:
            write(tables[name])
