"""Why a huge swarm can score far below its mean field. docs/mean-field.md shows the result.

python baselines/results/mean-field/measure.py
"""

import math
from pathlib import Path

import gymnasium
import numpy as np

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.output.figures import COLOURS, csv_file, panels, png_file

STEPS, RUNS = 300, 16
LAY, SKIP, ERASE = range(3)
POLICY = sb.evolved()
WORLDS = {
    "static": se.scenario("obstacle"),
    "moved": se.scenario("obstacle").changing("moved", steps=STEPS),
}
SIZES = (20, 200, 2000, 10**4, 10**6, 10**9, 10**12)
CUTOFFS = (4, 6, 9, 12, 15, 20, 30, 40, 50, 70, 100)  # as powers of ten


def with_cutoff(world: se.World, n_agents: float, barred: list[int]) -> float:
    """The mean field's efficiency, if a density under 1 / n_agents skips in place of `barred`."""
    rules = se.Pheromones(deposit=POLICY.deposit)
    env = gymnasium.make(
        "stigmergy/MeanField-v0", world=world, max_cycles=STEPS, pheromones=rules, marks=True
    )
    obs, info = env.reset(seed=0)
    for _ in range(STEPS):
        weights = np.array(POLICY(obs)).reshape(len(obs), 3, -1)
        is_trace = info["density"].ravel() < 1 / n_agents
        for mark in barred:
            weights[is_trace, SKIP] += weights[is_trace, mark]
            weights[is_trace, mark] = 0
        obs, _, _, _, info = env.step(weights.reshape(len(obs), -1))
    return info["efficiency"]


def measure(world: se.World) -> dict[str, dict[float, float]]:
    sizes = [10.0**power for power in CUTOFFS]
    return {
        "ants": {
            n: se.simulate(world, POLICY, n, STEPS, RUNS, seed=0).efficiency.mean() for n in SIZES
        },
        "no marks": {n: with_cutoff(world, n, [LAY, ERASE]) for n in sizes},
        "no erasing": {n: with_cutoff(world, n, [ERASE]) for n in sizes},
        "mean field": {math.inf: se.simulate(world, POLICY, math.inf, STEPS).efficiency[0]},
    }


def draw(results: dict[str, dict[str, dict[float, float]]]) -> tuple[str, bytes]:
    figure, plots = panels(
        f"The hand-designed evolved() on obstacle, over {STEPS} steps", *[("n", "efficiency")] * 2
    )
    lines = {
        "ants": f"n ants, the mean of {RUNS} runs",
        "no marks": "mean field in which a density under 1/n makes no mark",
        "no erasing": "mean field in which a density under 1/n lays, but does not erase",
    }
    for plot, (task, curves) in zip(plots, results.items(), strict=True):
        plot.axhline(curves["mean field"][math.inf], color="black", ls=":", label="mean field")
        for (name, label), colour, marker in zip(lines.items(), COLOURS, "os^", strict=False):
            x, y = np.log10(np.float64(list(curves[name]))), list(curves[name].values())
            plot.plot(x, y, color=colour, marker=marker, markersize=4, label=label)
        plot.set(title=task, xscale="log", ylim=(0, 1))
        plot.set_xticks(ticks := [2, 4, 9, 20, 50, 100], [f"$10^{{{tick}}}$" for tick in ticks])
        plot.minorticks_off()
    figure.legend(
        *plots[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return png_file("cutoff", figure)


def main() -> None:
    results = {task: measure(world) for task, world in WORLDS.items()}
    rows = (
        {"task": task, "model": name, "n": float(n), "efficiency": efficiency}
        for task, curves in results.items()
        for name, curve in curves.items()
        for n, efficiency in curve.items()
    )
    for name, data in (csv_file("cutoff", rows), draw(results)):
        Path(__file__).with_name(name).write_bytes(data)


if __name__ == "__main__":
    main()
