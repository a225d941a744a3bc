"""stigmergy benchmark"""

from typing import Annotated, Any

from rich.console import Console
from rich.table import Table
from rich.text import Text
from typer import Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.cli.progress import progress_bar
from stigmergy_baselines.experiments.benchmark import running
from stigmergy_baselines.experiments.benchmark.report import REPORT
from stigmergy_baselines.output.labels import size_label


def benchmark(
    out: options.Out,
    policies: options.Policies = None,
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
    """Score policies on the suite of test worlds. The same command resumes."""
    with progress_bar("benchmark") as progress:
        rows = running.benchmark(
            out,
            policies or None,
            quick=quick,
            n_agents=[options.swarm_size(size) for size in agents] if agents else None,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    print("Efficiency, interquartile mean:")
    Console().print(_overview(rows))
    print(f"Intervals, losses and the other metrics are in {out / REPORT}")


def _overview(rows: list[dict[str, Any]]) -> Table:
    iqm = {(row["policy"], row["n_agents"]): f"{row['iqm']:.3f}" for row in rows}
    sizes = sorted({size for _, size in iqm})
    table = Table(box=None)
    table.add_column("policy", overflow="fold")
    for size in sizes:
        table.add_column(size_label(size).replace(" ", "\n"), justify="right", no_wrap=True)
    for policy in dict.fromkeys(policy for policy, _ in iqm):
        table.add_row(Text(policy), *(iqm.get((policy, size), "-") for size in sizes))
    return table
