"""Running all of the paper's experiments into one folder."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Protocol

from stigmergy_baselines.evaluation.identity import recorded_fields
from stigmergy_baselines.experiments.paper import (
    errors,
    exploration,
    settling,
    sizes,
    snapshots,
    tables,
)
from stigmergy_baselines.experiments.paper.plan import VERSION, Plan
from stigmergy_baselines.jobs import Arrays, Job, open_results
from stigmergy_baselines.output.figures import File


class _Experiment(Protocol):
    def jobs(self, plan: Plan) -> Mapping[Any, list[Job]]: ...
    def report(self, results: Mapping[Any, list[Arrays]]) -> Iterable[File]: ...


_EXPERIMENTS: tuple[_Experiment, ...] = (snapshots, exploration, settling, errors, tables, sizes)


def reproduce(
    out: Path,
    plan: Plan,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> list[str]:
    """Run what the folder has not saved yet, write figures and tables, and return their names."""
    designs = [(experiment, experiment.jobs(plan)) for experiment in _EXPERIMENTS]
    every_job = [job for _, design in designs for jobs in design.values() for job in jobs]
    written = []
    with open_results(
        out, "paper", settings_of(plan), workers=workers, scheduler=scheduler
    ) as folder:
        done = folder.run(every_job, progress)
        for experiment, design in designs:
            results = {key: [done[job.name] for job in jobs] for key, jobs in design.items()}
            for name, data in experiment.report(results):
                folder.write(name, data)
                written.append(name)
    return written


def settings_of(plan: Plan) -> dict[str, object]:
    """All that the results depend on."""
    return {"version": VERSION, **recorded_fields(plan), "policies": sizes.identities(plan)}
