"""benchmark: tune on the validation worlds, score on the suite, and write it all down."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from stigmergy_baselines.experiments.benchmark import rows
from stigmergy_baselines.experiments.benchmark.entrants import (
    Entrant,
    Policies,
    entrants_of,
    require_fit,
)
from stigmergy_baselines.experiments.benchmark.grids import settings_of, spelled_settings
from stigmergy_baselines.experiments.benchmark.measuring import measure
from stigmergy_baselines.experiments.benchmark.protocol import Heat, Protocol, choose_protocol
from stigmergy_baselines.experiments.benchmark.report import REPORT, report
from stigmergy_baselines.experiments.benchmark.scores import Scores
from stigmergy_baselines.experiments.benchmark.tuning import Tuning, tune
from stigmergy_baselines.jobs import Job, ResultsFolder, open_results
from stigmergy_baselines.output.csv_text import as_csv
from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_env import World
from stigmergy_env.checks import checked_progress
from stigmergy_env.model.gradient import is_scripted

_Progress = Callable[[float], None]


def benchmark(
    out: str | Path,
    policies: Policies | None = None,
    *,
    suite: int = 1,
    tasks: str | Iterable[str] | None = None,
    quick: bool = False,
    n_agents: float | Iterable[float] | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> list[dict[str, Any]]:
    """Score policies on a suite, fill the folder `out`, and return the rows of its summary.csv.

    The same call goes on where it was interrupted. A folder with other settings is refused.

    Args:
        policies: A policy or anything that `load_policy` takes, a list of those, or a dict of
            them by name; by default the shipped ones. Each runs under its own deposit, or else the
            paper's. A scripted rule that is named without settings, as "eraser@top-up", is tuned.
        suite: 1 for static worlds, or 2 for seven tasks with events and noise.
        tasks: Some of suite 2's tasks, by default all.
        quick: A few short runs on small worlds, to try things out. It gives no intervals.
        n_agents: The swarm sizes, with `math.inf` for the mean field; by default the protocol's.
        workers: How many local processes to use, by default one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        progress: Called now and then with the share of the work that is done.
    """
    progress = checked_progress(progress)
    protocol = choose_protocol(quick, n_agents, seed, suite, tasks)
    entrants = entrants_of(policies, protocol.suite)
    settings = protocol.settings() | {"policies": {e.name: e.settings() for e in entrants}}
    for entrant in entrants:
        require_fit(entrant, protocol)
    tunings = [
        Tuning(e, e.grid, heat, protocol) for e in entrants if e.grid for heat in e.heats(protocol)
    ]
    while_tuning, while_scoring = _split_progress(progress, entrants, tunings, protocol)
    with open_results(out, "benchmark", settings, workers=workers, scheduler=scheduler) as folder:
        tune(folder, tunings, while_tuning)
        scores = _score(folder, entrants, tunings, protocol, while_scoring)
        _publish(folder, scores, tunings, protocol)
    return rows.summary_rows(scores, protocol)


def _score(
    folder: ResultsFolder,
    entrants: list[Entrant],
    tunings: list[Tuning],
    protocol: Protocol,
    progress: _Progress,
) -> list[Scores]:
    chosen = {(tuning.entrant.name, tuning.heat): tuning.best for tuning in tunings}
    batches = []
    for entrant in entrants:
        for heat in entrant.heats(protocol):
            policy = chosen.get((entrant.name, heat), entrant.policy)
            batches.append((entrant, heat, policy, _jobs(entrant.name, policy, heat, protocol)))
    results = folder.run((job for *_, jobs in batches for job in jobs.values()), progress)
    return [
        Scores(
            entrant.name,
            entrant.deposit,
            heat,
            settings_of(policy) if is_scripted(policy) else {},
            {world: results[job.name] for world, job in jobs.items()},
            with_intervals=not protocol.quick,
        )
        for entrant, heat, policy, jobs in batches
    ]


def _jobs(name: str, policy: AnyPolicy, heat: Heat, protocol: Protocol) -> dict[World, Job]:
    setting = f" at {spelled_settings(policy)}" if is_scripted(policy) else ""
    return {
        trial.world: Job(
            f"score {name}{setting} {protocol.place(trial.world, heat)}",
            measure,
            (policy, trial, protocol.has_tasks),
            cost=trial.cost(policy),
        )
        for trial in protocol.tests(heat)
    }


def _split_progress(
    progress: _Progress, entrants: list[Entrant], tunings: list[Tuning], protocol: Protocol
) -> tuple[_Progress, _Progress]:
    """The callbacks for the cost tuned and the share scored, which report one share from 0 to 1."""
    tuning = sum(each.expected_cost for each in tunings)
    scoring = sum(
        trial.cost(entrant.policy)
        for entrant in entrants
        for heat in entrant.heats(protocol)
        for trial in protocol.tests(heat)
    )
    share = scoring / (tuning + scoring)
    return (
        lambda cost: progress(min(cost / tuning, 1) * (1 - share)),
        lambda done: progress(1 - (1 - done) * share),
    )


def _publish(
    folder: ResultsFolder, scores: list[Scores], tunings: list[Tuning], protocol: Protocol
) -> None:
    from stigmergy_baselines.experiments.benchmark import plot  # loads matplotlib

    folder.write("runs.csv", as_csv(rows.run_rows(scores, protocol)))
    folder.write("summary.csv", as_csv(rows.summary_rows(scores, protocol)))
    if tunings:
        folder.write("tuning.csv", as_csv(rows.tuning_rows(tunings, scores, protocol)))
    folder.write(REPORT, report(scores, protocol).encode())
    folder.write(*plot.efficiency(scores, protocol))
    if protocol.has_tasks:
        folder.write(*plot.deliveries(scores, protocol))
