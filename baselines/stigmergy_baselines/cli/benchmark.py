"""stigmergy benchmark"""

from typing import Annotated, Any

from rich.console import Console
from rich.table import Table
from rich.text import Text
from typer import Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.cli.progress import progress_bar
from stigmergy_baselines.evaluation.splits import TASKS
from stigmergy_baselines.experiments.benchmark import running
from stigmergy_baselines.experiments.benchmark.protocol import headline_among
from stigmergy_baselines.experiments.benchmark.report import REPORT
from stigmergy_baselines.output.labels import size_label


def benchmark(
    out: options.Out,
    policies: options.Policies = None,
    suite: Annotated[
        int, Option(metavar="1|2", help="1: static worlds. 2: seven tasks, with events and noise.")
    ] = 1,
    tasks: Annotated[
        list[str] | None,
        Option(
            "--task",
            metavar="NAME",
            help=f"Only this task of suite 2: {', '.join(TASKS)}. Repeat it for several.",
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
) -> None:
    """Score policies on a suite of test worlds. The same command resumes."""
    with progress_bar("benchmark") as progress:
        rows = running.benchmark(
            out,
            policies or None,
            suite=suite,
            tasks=tasks or None,
            quick=quick,
            n_agents=[options.swarm_size(size) for size in agents] if agents else None,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if "task" in rows[0]:
        size = headline_among([row["n_agents"] for row in rows])
        print(f"Efficiency, interquartile mean, {size_label(size)}:")
        cells = [(row, row["task"]) for row in rows if row["n_agents"] == size]
    else:
        print("Efficiency, interquartile mean:")
        by_size = sorted(rows, key=lambda row: row["n_agents"])
        cells = [(row, size_label(row["n_agents"]).replace(" ", "\n")) for row in by_size]
    Console().print(_overview(cells))
    print(f"The full tables are in {out / REPORT}")


def _overview(cells: list[tuple[dict[str, Any], str]]) -> Table:
    """From the summary's rows, each with its column. Policies stand under their deposit."""
    iqm = {(row["policy"], column): f"{row['iqm']:.3f}" for row, column in cells}
    columns = list(dict.fromkeys(column for _, column in cells))
    table = Table(box=None, collapse_padding=len(columns) > 6)  # seven tasks fit 80 characters
    table.add_column("policy", overflow="fold")
    for column in columns:
        table.add_column(column, justify="right", no_wrap=True)
    deposits = {row["policy"]: row.get("deposit") for row, _ in cells}
    for deposit in dict.fromkeys(deposits.values()):
        if deposit:
            table.add_row(f"deposit: {deposit}", style="bold")
        for policy in (policy for policy, its in deposits.items() if its == deposit):
            table.add_row(Text(policy), *(iqm.get((policy, column), "-") for column in columns))
    return table
