"""benchmark: tune on the validation worlds, score on the suite, and write it all down."""

import math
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
from stigmergy_baselines.experiments.benchmark.measuring import measure, try_candidates
from stigmergy_baselines.experiments.benchmark.protocol import Protocol, choose_protocol
from stigmergy_baselines.experiments.benchmark.report import REPORT, report
from stigmergy_baselines.experiments.benchmark.scores import Scores
from stigmergy_baselines.experiments.benchmark.tuning import Tuning
from stigmergy_baselines.jobs import Job, ResultsFolder, open_results
from stigmergy_baselines.output.csv_text import as_csv
from stigmergy_baselines.output.labels import size_label
from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_env import World
from stigmergy_env.toolkit import checked_progress, is_compiled, slowness

_Progress = Callable[[float], None]


def benchmark(
    out: str | Path,
    policies: Policies | None = None,
    *,
    quick: bool = False,
    n_agents: float | Iterable[float] | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> list[dict[str, Any]]:
    """Score policies on the suite, fill the folder `out`, and return the rows of its summary.csv.

    The same call goes on where it was interrupted. A folder with other settings is refused.

    Args:
        policies: A policy or anything that `load_policy` takes, a list of those, or a dict of
            them by name; by default the shipped ones. "epsilon-greedy" and "contrast" are tuned.
        quick: A few short runs on small worlds, to try things out.
        n_agents: The swarm sizes, with `math.inf` for the mean field; by default the protocol's.
        workers: How many local processes to use, by default one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        progress: Called now and then with the share of the work that is done.
    """
    progress = checked_progress(progress)
    protocol, entrants = choose_protocol(quick, n_agents, seed), entrants_of(policies)
    settings = protocol.settings() | {"policies": {e.name: e.settings() for e in entrants}}
    for entrant in entrants:
        require_fit(entrant, protocol)
    with open_results(out, "benchmark", settings, workers=workers, scheduler=scheduler) as folder:
        while_tuning, while_scoring = _split_progress(progress, entrants, protocol)
        tunings = _tune(folder, entrants, protocol, while_tuning)
        scores = _score(folder, entrants, tunings, protocol, while_scoring)
        _publish(folder, scores, tunings, protocol)
    return rows.summary_rows(scores)


def _tune(
    folder: ResultsFolder, entrants: list[Entrant], protocol: Protocol, progress: _Progress
) -> list[Tuning]:
    batches = [
        (e, size, _tuning_jobs(e, size, protocol))
        for e in entrants
        if e.tuned
        for size in e.sizes(protocol)
    ]
    results = folder.run((job for *_, jobs in batches for job in jobs), progress)
    return [Tuning(e, size, [results[job.name] for job in jobs]) for e, size, jobs in batches]


def _score(
    folder: ResultsFolder,
    entrants: list[Entrant],
    tunings: list[Tuning],
    protocol: Protocol,
    progress: _Progress,
) -> list[Scores]:
    chosen = {(tuning.entrant.name, tuning.size): tuning.best() for tuning in tunings}
    batches = []
    for entrant in entrants:
        for size in entrant.sizes(protocol):
            policy = chosen.get((entrant.name, size), entrant.candidates[0])
            epsilon = policy.epsilon if is_compiled(policy) else None
            batches.append(
                (entrant.name, size, epsilon, _scoring_jobs(entrant.name, policy, size, protocol))
            )
    results = folder.run((job for *_, jobs in batches for job in jobs.values()), progress)
    return [
        Scores(name, size, epsilon, {world: results[job.name] for world, job in jobs.items()})
        for name, size, epsilon, jobs in batches
    ]


def _tuning_jobs(entrant: Entrant, size: float, protocol: Protocol) -> list[Job]:
    runs = protocol.tuning_runs
    return [
        Job(
            f"tune {entrant.name} on {world.name}, {size_label(size)}",
            try_candidates,
            (entrant.candidates, world, size, protocol.steps, runs, protocol.seed_of(world, size)),
            cost=len(entrant.candidates) * _cost(entrant.candidates[0], world, size, runs),
        )
        for world in protocol.validation
    ]


def _scoring_jobs(
    name: str, policy: AnyPolicy, size: float, protocol: Protocol
) -> dict[World, Job]:
    setting = f" at {policy.epsilon}" if is_compiled(policy) else ""
    return {
        world: Job(
            f"score {name}{setting} on {world.name}, {size_label(size)}",
            measure,
            (policy, world, size, protocol.steps, protocol.runs, protocol.seed_of(world, size)),
            cost=_cost(policy, world, size, protocol.runs),
        )
        for world in protocol.worlds
    }


def _cost(policy: AnyPolicy, world: World, size: float, runs: int) -> float:
    """Roughly the occupied cells of all the runs, weighted by the policy's slowness."""
    cells = 2 * len(world.nodes)
    occupied = cells if size == math.inf else runs * min(cells, 5 * size**0.5)
    return float(occupied * slowness(policy))


def _split_progress(
    progress: _Progress, entrants: list[Entrant], protocol: Protocol
) -> tuple[_Progress, _Progress]:
    """The callbacks of the two phases, which together report one share from 0 to 1."""
    tuning = scoring = 0.0
    for entrant in entrants:
        for size in entrant.sizes(protocol):
            tuning += entrant.tuned * sum(job.cost for job in _tuning_jobs(entrant, size, protocol))
            jobs = _scoring_jobs(entrant.name, entrant.candidates[0], size, protocol)
            scoring += sum(job.cost for job in jobs.values())
    share = scoring / (tuning + scoring)
    return lambda done: progress(done * (1 - share)), lambda done: progress(1 - (1 - done) * share)


def _publish(
    folder: ResultsFolder, scores: list[Scores], tunings: list[Tuning], protocol: Protocol
) -> None:
    from stigmergy_baselines.experiments.benchmark.plot import plot  # loads matplotlib

    folder.write("runs.csv", as_csv(rows.run_rows(scores, protocol)))
    folder.write("summary.csv", as_csv(rows.summary_rows(scores)))
    if tunings:
        folder.write("tuning.csv", as_csv(rows.tuning_rows(tunings)))
    folder.write(REPORT, report(scores, protocol).encode())
    folder.write("efficiency.png", plot(scores, protocol))
