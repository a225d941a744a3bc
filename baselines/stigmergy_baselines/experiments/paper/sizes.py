"""Efficiency against swarm size, and the size from which the mean field predicts it."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.figure import Figure

from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.experiments.paper.plan import Plan, cost_of, seed_of
from stigmergy_baselines.jobs import Arrays, Job
from stigmergy_baselines.output.figures import STYLES, File, csv_file, panels, png_file
from stigmergy_baselines.output.text import Row
from stigmergy_baselines.policies.by_name import AnyPolicy, load_policy
from stigmergy_baselines.policies.scripted import slowness
from stigmergy_env import simulate
from stigmergy_env.model.gradient import is_scripted
from stigmergy_env.model.kernels import Floats

_WORLD = "lattice"
_CLOSE = 0.1  # of the mean field's efficiency

_Key = tuple[str, float]  # policy, ants
_Scores = Mapping[float, Floats]  # the runs' efficiencies by swarm size, the mean field's last


def identities(plan: Plan) -> dict[str, str]:
    """What tells each policy from another of its name, such as one with newer weights."""
    return {spec: identity(load_policy(spec)) for spec in plan.policies}


def jobs(plan: Plan) -> dict[_Key, list[Job]]:
    design = {}
    for spec, policy_hash in identities(plan).items():
        policy = load_policy(spec)
        small_runs, large_runs = plan.scripted_runs if is_scripted(policy) else plan.learned_runs
        runs_by_size: dict[float, int] = dict.fromkeys(plan.small_sizes, small_runs)
        runs_by_size |= dict.fromkeys([*plan.large_sizes, math.inf], large_runs)
        for n_agents, runs in runs_by_size.items():
            name = f"sizes {spec} n={n_agents}"
            args = (policy, n_agents, plan.episode, runs, seed_of(name))
            cost = cost_of(n_agents, plan.episode, runs) * slowness(policy)
            design[spec, n_agents] = [Job(f"{name} {policy_hash}", _measure, args, cost)]
    return design


def report(results: Mapping[_Key, list[Arrays]]) -> Iterator[File]:
    scores: dict[str, dict[float, Floats]] = {}
    for (spec, n_agents), (batch,) in results.items():
        scores.setdefault(spec, {})[n_agents] = batch["efficiency"]
    steps = int(next(iter(results.values()))[0]["steps"])
    rows = (
        {
            "policy": spec,
            "ants": n_agents,
            "runs": len(runs),
            "steps": steps,
            "efficiency": runs.mean(),
            "efficiency_se": _standard_error(runs),
            "over_mean_field": runs.mean() / by_size[math.inf].mean(),
        }
        for spec, by_size in scores.items()
        for n_agents, runs in by_size.items()
    )
    yield csv_file("sizes", rows)
    yield csv_file("sizes_summary", (_summary(spec, by_size) for spec, by_size in scores.items()))
    yield png_file("sizes", _figure(scores, steps))


def close_from(scores: _Scores) -> int | None:
    """The smallest size from which every size is within 10% of the mean field, on either side."""
    *sizes, _ = scores
    limit, found = scores[math.inf].mean(), None
    for n_agents in reversed(sizes):
        if abs(scores[n_agents].mean() - limit) > _CLOSE * limit:
            break
        found = int(n_agents)
    return found


def _measure(policy: AnyPolicy, n_agents: float, steps: int, runs: int, seed: int) -> Arrays:
    batch = simulate(_WORLD, policy, n_agents, steps, runs, seed, threads=1)
    return {"efficiency": batch.efficiency, "steps": np.array(steps)}


def _standard_error(runs: Floats) -> float:
    return float(runs.std(ddof=1) / math.sqrt(len(runs)))


def _summary(spec: str, scores: _Scores) -> Row:
    return {
        "policy": spec,
        "mean_field_efficiency": scores[math.inf].mean(),
        "within_10_percent_from": close_from(scores),
    }


def _figure(scores: Mapping[str, _Scores], steps: int) -> Figure:
    figure, (plot,) = panels(
        f"Efficiency over {steps:,} steps on {_WORLD}, ± 2 standard errors", ("ants", "efficiency")
    )
    figure.set_size_inches(9.5, 4.6)
    for (spec, by_size), (colour, marker) in zip(scores.items(), STYLES, strict=False):
        *sizes, _ = by_size
        means = [by_size[n_agents].mean() for n_agents in sizes]
        errors = [2 * _standard_error(by_size[n_agents]) for n_agents in sizes]
        plot.errorbar(sizes, means, errors, color=colour, marker=marker, markersize=4, label=spec)
        plot.axhline(by_size[math.inf].mean(), color=colour, linestyle=":", linewidth=1)
        if start := close_from(by_size):
            plot.plot(start, by_size[start].mean(), "ko", markersize=12, fillstyle="none")
    plot.plot([], [], "k:", linewidth=1, label="its mean field")
    plot.plot([], [], "ko", markersize=12, fillstyle="none", label="within 10% of it\nfrom here on")
    plot.set(xscale="log", ylim=(-0.04, 1))
    figure.legend(loc="outside right center", frameon=False, labelspacing=1)
    return figure
