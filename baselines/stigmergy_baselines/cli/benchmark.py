"""stigmergy benchmark"""

import re
from glob import glob
from pathlib import Path
from typing import Annotated

from rich.console import Console
from rich.table import Table
from rich.text import Text
from typer import Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.cli.progress import progress_bar
from stigmergy_baselines.evaluation.splits import TASKS
from stigmergy_baselines.experiments.benchmark import running
from stigmergy_baselines.experiments.benchmark.overview import Overview
from stigmergy_baselines.experiments.benchmark.report import REPORT
from stigmergy_env.checks import warn
from stigmergy_env.model.kernels import DEPOSITS


def benchmark(
    out: options.Out,
    policies: options.Policies = None,
    suite: Annotated[
        int, Option(metavar="1|2", help="1: static worlds. 2: tasks with events and noise.")
    ] = 1,
    tasks: Annotated[
        list[str] | None,
        Option(
            "--task",
            metavar="NAME",
            help=f"Only this task of suite 2: {', '.join(TASKS)}. Repeat it for several. "
            "Without it: all but noisy-moved.",
        ),
    ] = None,
    agents: Annotated[
        list[str] | None,
        Option(
            metavar="N|inf", help="A swarm size, in place of the suite's. Repeat it for several."
        ),
    ] = None,
    quick: Annotated[bool, Option("--quick", help="A few short runs on small worlds.")] = False,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    seeds: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=P",
            help="One training seed of the method NAME, whose seeds make one row. Repeat it, or "
            "give a pattern of paths, as in 'mine=runs/seed-*'.",
        ),
    ] = None,
    published: Annotated[
        bool, Option("--published", help="Show the published rows too, without running them.")
    ] = False,
) -> None:
    """Score policies on a suite of test worlds. The same command resumes."""
    with progress_bar("benchmark") as progress:
        rows = running.benchmark(
            out,
            _methods(policies or [], seeds or []) or None,
            suite=suite,
            tasks=tasks or None,
            quick=quick,
            n_agents=[options.swarm_size(size) for size in agents] if agents else None,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            published=published,
        )
    if overview := rows.overview:
        print(f"{overview.title}:")
        Console().print(_table(overview))
    print(f"The full tables are in {out / REPORT}")


def _methods(policies: list[str], seeds: list[str]) -> dict[str, list[str]]:
    """Each row's name, with the policy of each of its training seeds."""
    methods = {spec: [spec] for spec in policies}
    for text in seeds:
        name, _, spec = text.partition("=")
        if not (name and spec):
            raise ValueError(f"--seeds {text!r} is not NAME=P: give one like mine=runs/seed-0")
        if name in policies:
            raise ValueError(f"--seeds {text!r} has the name of a --policy: give it another")
        methods.setdefault(name, []).extend(_expanded(spec))
    for name, specs in methods.items():
        if len(specs) == 1 and name not in policies:
            warn(
                f"--seeds gives {name!r} only {specs[0]!r}, so its interval leaves out the spread "
                "between trainings: give five seeds or more"
            )
    return methods


def _expanded(spec: str) -> list[str]:
    """The paths that match a pattern, each with the pattern's @deposit."""
    pattern, _, deposit = spec.rpartition("@")
    pattern, ending = (pattern, f"@{deposit}") if deposit in DEPOSITS else (spec, "")
    path = Path(pattern).expanduser()  # a shell leaves a ~ after the = as it is
    if path.exists() or not set(pattern) & set("*?["):
        return [f"{path}{ending}" if pattern.startswith("~") else spec]
    if not (matches := glob(str(path))):  # noqa: PTH207, as it may be absolute
        raise ValueError(f"--seeds has the pattern {pattern!r}, which no path matches: check it")
    return [f"{match}{ending}" for match in sorted(matches, key=_natural_order)]


def _natural_order(path: str) -> list[str | int]:
    """seed-2 comes before seed-10."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", path)]


def _table(overview: Overview) -> Table:
    """Policies stand under their deposit."""
    columns = overview.columns
    table = Table(box=None, collapse_padding=len(columns) > 6)  # seven tasks fit 80 characters
    table.add_column("policy", overflow="fold")
    for column in columns:
        table.add_column(
            column.replace(" ", "\n").replace("-", "-\n"), justify="right", no_wrap=True
        )
    for deposit, lines in overview.groups.items():
        if deposit:
            table.add_row(f"deposit: {deposit}", style="bold")
        for policy, line in lines.items():
            cells = (f"{line[column].value:.3f}" if column in line else "-" for column in columns)
            table.add_row(Text(policy), *cells)
    return table
