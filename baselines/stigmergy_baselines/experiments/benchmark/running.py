"""benchmark: tune on the validation worlds, score on the suite, and write it all down."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from stigmergy_baselines.evaluation.identity import former_identities
from stigmergy_baselines.evaluation.scoring import measure
from stigmergy_baselines.experiments.benchmark.methods import (
    Method,
    Policies,
    methods_of,
    require_fit,
)
from stigmergy_baselines.experiments.benchmark.overview import LATEX, Overview, Summary
from stigmergy_baselines.experiments.benchmark.protocol import Condition, Protocol, choose_protocol
from stigmergy_baselines.experiments.benchmark.published import published_beside
from stigmergy_baselines.experiments.benchmark.report import REPORT, report
from stigmergy_baselines.experiments.benchmark.scores import (
    Scores,
    run_rows,
    summary_rows,
    tuning_rows,
)
from stigmergy_baselines.experiments.benchmark.tuning import (
    Tuning,
    settings_of,
    spelled_settings,
    tune,
)
from stigmergy_baselines.jobs import Arrays, Job, ResultsFolder, open_results
from stigmergy_baselines.output.text import as_csv
from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_env import World
from stigmergy_env.checks import checked_progress, warn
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
    published: bool = False,
) -> Summary:
    """Score policies on a suite, and fill a folder with the runs, tables and pictures.

    The same call goes on where it was interrupted. A folder with other settings is refused.

    Args:
        out: A folder that is absent or empty, or one that this call has worked on.
        policies: A policy or anything that `load_policy` takes, a list of those, or a dict of
            them by name. In a dict, a list under one name holds the training seeds of one method,
            and makes one row. Each policy runs under its own deposit, or else the paper's. A
            scripted rule that is named without settings, as `eraser@top-up`, is tuned. None runs
            the shipped policies, unless their published rows are shown.
        suite: 1 for static worlds, or 2 for tasks with events and noise.
        tasks: Some of suite 2's tasks. None runs seven: all but "noisy-moved".
        quick: A few short runs on small worlds, to try things out. It gives no intervals.
        n_agents: The swarm sizes, with `math.inf` for the mean field; by default the protocol's.
        seed: The same seed gives the same runs.
        workers: How many local processes to use, by default one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        progress: Called now and then with the share of the work that is done.
        published: Whether to set the published rows of the shipped policies beside these, without
            running them. Their names end in " (published)". Where they cannot be compared, as in a
            quick trial, they are left out with a warning.

    Returns:
        The rows of summary.csv, as a list of dicts: one for each method, task and size, with
        "policy", "n_agents", "iqm", "iqm_low", "iqm_high", "mean" and the other metrics. In a
        notebook it shows itself as a table.

    Example:
        >>> import stigmergy_baselines as sb
        >>> seeds = [f"runs/seed-{seed}" for seed in range(5)]
        >>> sb.benchmark("out", {"mine": seeds}, suite=2, published=True)  # doctest: +SKIP
    """
    progress = checked_progress(progress)
    protocol = choose_protocol(quick, n_agents, seed, suite, tasks)
    rivals = published_beside(protocol) if published else []
    protocol = replace(protocol, sizes_of_rivals=tuple(sorted({r.condition.size for r in rivals})))
    if policies is None and rivals:
        methods: list[Method] = []
        protocol = replace(protocol, sizes=protocol.sizes_of_rivals)
    else:
        methods = methods_of(policies, protocol.suite)
    settings = folder_settings(methods, protocol)
    for method in methods:
        if method.name in (each.name for each in rivals):
            raise ValueError(f"{method.name!r} is the name of a published row: give another")
        require_fit(method, protocol)
        if rivals and all(each.deposit != method.deposit for each in rivals):
            warn(
                f"no published row of suite {protocol.suite} has the deposit {method.deposit!r}, "
                f"so {method.name!r} is compared with none: suite 2 has rows for 'top-up' too"
            )
    former = former_identities(policy for method in methods for policy in method.policies)
    with open_results(
        out, "benchmark", settings, workers=workers, scheduler=scheduler, former_hashes=former
    ) as folder:
        own, tunings = tune_and_score(folder, methods, protocol, progress)
        scores = [*own, *rivals]
        if tunings:
            folder.write("tuning.csv", as_csv(tuning_rows(tunings, scores, protocol)))
        for name, data in result_files(scores, protocol):
            folder.write(name, data)
    return Summary(summary_rows(scores, protocol), Overview.of(scores, protocol))


def folder_settings(methods: Sequence[Method], protocol: Protocol) -> dict[str, object]:
    """All that a folder's runs depend on."""
    return protocol.settings() | {"policies": {each.name: each.settings() for each in methods}}


def tune_and_score(
    folder: ResultsFolder, methods: Sequence[Method], protocol: Protocol, progress: _Progress
) -> tuple[list[Scores], list[Tuning]]:
    """Run what the folder has not saved yet."""
    entries = [(method, each) for method in methods for each in method.conditions(protocol)]
    tunings = [
        Tuning(method.name, method.search_space, condition, protocol)
        for method, condition in entries
        if method.search_space
    ]
    while_tuning, while_scoring = _split_progress(progress, entries, tunings, protocol)
    tune(folder, tunings, while_tuning)
    chosen = {(tuning.name, tuning.condition): (tuning.best,) for tuning in tunings}
    batches = [
        _Batch(method, chosen.get((method.name, condition), method.policies), condition, protocol)
        for method, condition in entries
    ]
    jobs = (job for batch in batches for by_world in batch.jobs for job in by_world.values())
    results = folder.run(jobs, while_scoring)
    return [batch.scores(results) for batch in batches], tunings


def result_files(scores: Sequence[Scores], protocol: Protocol) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each table and picture."""
    from stigmergy_baselines.experiments.benchmark import plot  # loads matplotlib

    yield "runs.csv", as_csv(run_rows(scores, protocol))
    yield "summary.csv", as_csv(summary_rows(scores, protocol))
    yield REPORT, report(scores, protocol).encode()
    yield LATEX, Overview.of(scores, protocol).as_latex().encode()
    yield plot.efficiency(scores, protocol)
    size = protocol.headline_size
    if any(each.deliveries is not None and each.condition.size == size for each in scores):
        yield plot.deliveries(scores, protocol)


class _Batch:
    """The jobs of one method in one condition: one for each training seed and world."""

    def __init__(
        self,
        method: Method,
        policies: Sequence[AnyPolicy],
        condition: Condition,
        protocol: Protocol,
    ) -> None:
        self._method, self._condition, self._protocol = method, condition, protocol
        self._settings: dict[str, float] = {}
        if len(policies) > 1:
            names = [f"seed {seed} of {method.name}" for seed in range(len(policies))]
        elif is_scripted(rule := policies[0]):
            names = [f"{method.name} at {spelled_settings(rule)}"]
            self._settings = settings_of(rule)
        else:
            names = [method.name]
        self.jobs = list(map(self._jobs_of, names, policies))

    def scores(self, results: Mapping[str, Arrays]) -> Scores:
        by_seed = [{world: results[job.name] for world, job in seed.items()} for seed in self.jobs]
        every = [runs for by_world in by_seed for runs in by_world.values()]
        curves = [runs["deliveries"] for runs in every if "deliveries" in runs]
        return Scores(
            self._method.name,
            self._method.deposit,
            self._condition,
            self._settings,
            by_seed,
            np.mean(curves, axis=0) if curves else None,
            with_intervals=not self._protocol.quick,
            hand_designed=self._method.is_hand_designed,
        )

    def _jobs_of(self, name: str, policy: AnyPolicy) -> dict[World, Job]:
        return {
            trial.world: Job(
                f"score {name} {self._protocol.place(trial.world, self._condition)}",
                measure,
                (policy, trial, self._protocol.has_tasks),
                cost=trial.cost(policy),
            )
            for trial in self._protocol.tests(self._condition)
        }


def _split_progress(
    progress: _Progress,
    entries: Sequence[tuple[Method, Condition]],
    tunings: Sequence[Tuning],
    protocol: Protocol,
) -> tuple[_Progress, _Progress]:
    """The callbacks for the cost tuned and the share scored, which report one share from 0 to 1."""
    tuning = sum(each.expected_cost for each in tunings)
    scoring = sum(
        trial.cost(policy)
        for method, condition in entries
        for trial in protocol.tests(condition)
        for policy in method.policies
    )
    share = scoring / (tuning + scoring) if tunings else 1
    return (
        lambda cost: progress(min(cost / tuning, 1) * (1 - share)),
        lambda done: progress(1 - (1 - done) * share),
    )
