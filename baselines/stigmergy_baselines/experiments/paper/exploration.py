"""What ε does to the mean field: its distance from the optimum, its settling and its waves."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.figure import Figure

from stigmergy_baselines.experiments.paper import settling
from stigmergy_baselines.experiments.paper.plan import Plan, cost_of
from stigmergy_baselines.jobs import Arrays, Job
from stigmergy_baselines.output.figures import File, csv_file, ordered_colours, panels, png_file
from stigmergy_baselines.output.text import Row
from stigmergy_env import scenario, theory

_WORLD = "lattice"
_CURVES = (0.01, 0.1, 0.3, 0.5, 0.7, 0.9)
_WAVES = (0.01, 0.1, 0.5)
_SHOWN, _WINDOW = 1000, 100  # steps


def jobs(plan: Plan) -> dict[float, list[Job]]:
    cost = cost_of(math.inf, plan.steps)
    return {
        epsilon: [Job(f"exploration ε={epsilon}", _measure, (epsilon, plan.steps), cost)]
        for epsilon in plan.epsilons
    }


def report(results: Mapping[float, list[Arrays]]) -> Iterator[File]:
    runs = {epsilon: run for epsilon, (run,) in results.items()}
    curves = {epsilon: run for epsilon, run in runs.items() if epsilon in _CURVES}
    yield csv_file("exploration", _curve_rows(curves))
    summary = [_summary(epsilon, run) for epsilon, run in runs.items()]
    yield csv_file("exploration_summary", summary)
    yield png_file("exploration", _distance_figure(curves, summary))
    yield png_file("waves", _wave_figure(curves))


def _measure(epsilon: float, steps: int) -> Arrays:
    densities, flow = settling.trajectory(_WORLD, epsilon, steps)
    return {
        "distance_to_optimal": settling.distances(densities, theory.optimal_density(_WORLD)),
        "distance_to_limit": settling.distances(densities, theory.limit_density(_WORLD, epsilon)),
        "delivery_rate": flow * 2 * scenario(_WORLD).distance,  # 1 for ants that know the map
    }


def _curve_rows(runs: Mapping[float, Arrays]) -> Iterator[Row]:
    for epsilon, run in runs.items():
        for time in range(_SHOWN + 1):
            yield {"epsilon": epsilon, "t": time} | {name: run[name][time] for name in run}


def _summary(epsilon: float, run: Arrays) -> dict[str, float]:
    def swing(time: int) -> float:
        """The delivery rate's range over its mean, in the window that ends at this time."""
        rates = run["delivery_rate"][time + 1 - _WINDOW : time + 1]
        return float(np.ptp(rates) / rates.mean())

    limit = theory.limit_density(_WORLD, epsilon)
    return {
        "epsilon": epsilon,
        "steps": len(run["delivery_rate"]) - 1,
        "last_distance_to_optimal": run["distance_to_optimal"][-1],
        "limit_distance_to_optimal": np.abs(limit - theory.optimal_density(_WORLD)).sum(),
        "settling_time": settling.settling_time(run["distance_to_limit"]),
        **{f"swing_at_{time}": swing(time) for time in (settling.PAPER_SETTLING_TIME, _SHOWN)},
    }


def _distance_figure(runs: Mapping[float, Arrays], summary: list[dict[str, float]]) -> Figure:
    figure, (over_time, at_end) = panels(
        f"The mean field against the optimal density ȳ, on {_WORLD}",
        ("step t", "‖y(t) − ȳ‖₁"),
        ("exploration rate ε", "‖y − ȳ‖₁"),
    )
    for (epsilon, run), colour in zip(runs.items(), ordered_colours(len(runs)), strict=True):
        distance = run["distance_to_optimal"][: _SHOWN + 1]
        over_time.plot(distance, color=colour, linewidth=1.2, label=f"ε = {epsilon}")
    over_time.set(xlim=(0, _SHOWN), ylim=(0, 2.05))
    figure.legend(loc="outside lower center", ncols=len(runs), frameon=False)

    epsilons, last, limit = (
        [row[name] for row in summary]
        for name in ("epsilon", "last_distance_to_optimal", "limit_distance_to_optimal")
    )
    at_end.plot(epsilons, limit, color="grey", label="y(∞), in closed form")
    at_end.plot(epsilons, last, "ko", markersize=4, label=f"y({summary[0]['steps']:,}), simulated")
    at_end.set(xlim=(0, 1), ylim=(0, 2.05))
    at_end.legend(loc="lower right")
    return figure


def _wave_figure(runs: Mapping[float, Arrays]) -> Figure:
    shown = [epsilon for epsilon in _WAVES if epsilon in runs]
    figure, plots = panels(
        f"Waves in the mean field, on {_WORLD}",
        *[("step t", "delivery rate, over the optimal")] * len(shown),
    )
    for plot, epsilon in zip(plots, shown, strict=True):
        plot.plot(runs[epsilon]["delivery_rate"][: _SHOWN + 1], color="black", linewidth=0.8)
        plot.set(title=f"ε = {epsilon}", xlim=(0, _SHOWN), ylim=(0, None))
    return figure
