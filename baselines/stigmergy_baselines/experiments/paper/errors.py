"""How far finite swarms are from y(∞), over time and by their size."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from stigmergy_baselines.experiments.paper.moments import Norms, batch_jobs, each_run, norms_of
from stigmergy_baselines.experiments.paper.plan import Plan
from stigmergy_baselines.jobs import Arrays, Job
from stigmergy_baselines.output.figures import (
    File,
    csv_file,
    log_y,
    ordered_colours,
    panels,
    png_file,
)
from stigmergy_baselines.output.text import Row
from stigmergy_env import Pheromones, scenario

_WORLD = "lattice"


def jobs(plan: Plan) -> dict[int, list[Job]]:
    times = [*range(1, 10), *range(10, 100, 10), *range(100, 500, 25), *range(500, plan.steps, 100)]
    shared = ([*times, plan.steps], plan.error_runs, plan.batches)
    return {
        n_agents: batch_jobs(
            f"errors n={n_agents}", scenario(_WORLD), Pheromones(), n_agents, *shared
        )
        for n_agents in plan.error_sizes
    }


def report(results: Mapping[int, list[Arrays]]) -> Iterator[File]:
    norms = {n_agents: norms_of(batches) for n_agents, batches in results.items()}
    batches = next(iter(results.values()))
    times, runs = batches[0]["times"], len(each_run(batches, "efficiency"))
    rows = (
        {"ants": n_agents, "t": time, **curves.at(index)}
        for n_agents, curves in norms.items()
        for index, time in enumerate(times)
    )
    yield csv_file("errors", rows)
    yield csv_file("errors_summary", (_summary(n, results[n], norms[n]) for n in results))
    yield png_file("errors", _figure(times, norms, runs))


def _summary(n_agents: int, batches: list[Arrays], norms: Norms) -> Row:
    times, efficiency = batches[0]["times"], each_run(batches, "efficiency")
    # The variance first jumps as the ants leave the nest, which is not the paper's peak.
    peak = np.where(times >= scenario(_WORLD).distance, norms.variance_norm, 0).argmax()
    rebounds = norms.mean_norm - np.minimum.accumulate(norms.mean_norm)
    first_deliveries = np.nan_to_num(each_run(batches, "first_delivery"), nan=np.inf)
    return {
        "ants": n_agents,
        "runs": len(efficiency),
        "steps": times[-1],
        **norms.at(-1),
        "variance_peak": norms.variance_norm[peak],
        "variance_peak_time": times[peak],
        "mean_rebound": rebounds.max(),
        "mean_rebound_time": times[rebounds.argmax()] if rebounds.any() else np.nan,
        "median_first_delivery": np.median(first_deliveries),
        "never_delivered": each_run(batches, "never_delivered").mean(),
        "efficiency": efficiency.mean(),
    }


def _figure(times: NDArray[np.int64], norms: Mapping[int, Norms], runs: int) -> Figure:
    figure, (means, variances, at_end) = panels(
        f"The error ν(t, n) of n ants, over {runs:,} runs on {_WORLD}",
        ("step t", "‖E ν(t, n)‖₂"),
        ("step t", "‖Var ν(t, n)‖₂"),
        ("ants n", f"‖Var ν({times[-1]:,}, n)‖₂ ± 2 standard errors"),
    )
    at_end.plot(list(norms), [curves.variance_norm[-1] for curves in norms.values()], color="grey")
    for (n_agents, curves), colour in zip(norms.items(), ordered_colours(len(norms)), strict=True):
        means.semilogx(times, curves.mean_norm, color=colour, label=f"n = {n_agents:,}")
        variances.semilogx(times, curves.variance_norm, color=colour)
        last, error = curves.variance_norm[-1], curves.variance_norm_se[-1]
        at_end.errorbar(n_agents, last, 2 * error, fmt="o", color=colour, capsize=3)
    log_y(means)
    variances.set_ylim(bottom=0)
    at_end.set(xscale="log", ylim=variances.get_ylim())
    at_end.set_xticks(list(norms), map(str, norms), rotation=60)
    at_end.xaxis.set_minor_locator(NullLocator())
    figure.legend(loc="outside lower center", ncols=len(norms), frameon=False)
    return figure
