"""Pictures of the mean field and of 600 ants over time, without and with the obstacle."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import FuncNorm, ListedColormap
from matplotlib.figure import Figure

from stigmergy_baselines.experiments.paper.plan import EPSILON, WORLDS, Plan, cost_of, seed_of
from stigmergy_baselines.jobs import Arrays, Job
from stigmergy_baselines.output.figures import File, csv_file, png_file
from stigmergy_baselines.output.text import Row
from stigmergy_baselines.policies.scripted import EpsilonGreedy
from stigmergy_env import scenario, simulate
from stigmergy_env.drawing import ink
from stigmergy_env.drawing.painter import Painter

_TIMES = (10, 40, 120, 300, 2000)
_SWARMS = {"mean_field": (math.inf, "The mean field"), "600_ants": (600, "One run of 600 ants")}
_KEY = "●  searching     ◇  carrying     (area by share of the ants)          △  nest     ▽  food"

_Key = tuple[str, str]  # swarm, world


def jobs(plan: Plan) -> dict[_Key, list[Job]]:
    def job(swarm: str, world: str) -> Job:
        name, (n_agents, _) = f"snapshots {swarm} {world}", _SWARMS[swarm]
        return Job(name, _measure, (world, n_agents, seed_of(name)), cost_of(n_agents, _TIMES[-1]))

    return {(swarm, world): [job(swarm, world)] for swarm in _SWARMS for world in WORLDS}


def report(results: Mapping[_Key, list[Arrays]]) -> Iterator[File]:
    for swarm, (_, title) in _SWARMS.items():
        runs = {world: results[swarm, world][0] for world in WORLDS}
        yield csv_file(f"snapshots_{swarm}", _rows(runs))
        yield png_file(f"snapshots_{swarm}", _figure(runs, f"{title}, ε = {EPSILON}"))


def _measure(world: str, n_agents: float, seed: int) -> Arrays:
    policy = EpsilonGreedy(EPSILON)
    run = simulate(world, policy, n_agents, _TIMES[-1], seed=seed, record=_TIMES, threads=1)
    assert run.recording is not None
    return {"field": run.recording.field, "density": run.recording.density}


def _rows(runs: Mapping[str, Arrays]) -> Iterator[Row]:
    for world, run in runs.items():
        for time, field, density in zip(_TIMES, run["field"], run["density"], strict=True):
            for index, vertex in enumerate(scenario(world).nodes):
                yield {
                    "world": world,
                    "t": time,
                    "vertex": vertex,
                    "field_0": field[0, index],
                    "field_1": field[1, index],
                    "searching": density[0, index],
                    "carrying": density[1, index],
                }


def _figure(runs: Mapping[str, Arrays], title: str) -> Figure:
    figure = Figure((16, 8.8), layout="constrained")
    figure.suptitle(title, fontsize="x-large")
    figure.supxlabel(_KEY)
    shades = ListedColormap(ink.SHADES / 255)
    for plots, (world, run) in zip(
        figure.subplots(len(runs), len(_TIMES)), runs.items(), strict=True
    ):
        painter = Painter(scenario(world))
        for plot, time, field, density in zip(
            plots, _TIMES, run["field"], run["density"], strict=True
        ):
            plot.imshow(painter.scene(field, density), interpolation="lanczos")
            plot.set_title(f"{world}, t = {time:,}")
            plot.set_axis_off()
            _, peak = ink.contrast_of(field)
            scale = FuncNorm((ink.stretched, lambda roots: roots * np.abs(roots)), -peak, peak)
            figure.colorbar(
                ScalarMappable(scale, shades),
                ax=plot,
                location="bottom",
                shrink=0.85,
                pad=0.02,
                extend="both",
                ticks=peak * np.array([-1, -0.25, 0, 0.25, 1]),
                format="%.2g",
                label="field[0] − field[1]",
            )
    return figure
