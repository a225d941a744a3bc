"""`stigmergy paper`: the figures and tables of the paper's experiments."""

from typing import Annotated

from typer import Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.cli.progress import progress_bar


def paper(
    out: options.Out,
    quick: Annotated[bool, Option("--quick", help="Few and short runs, as a trial.")] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Make the paper's figures and tables, each with its data as CSV."""
    from stigmergy_baselines.experiments.paper.plan import FULL, QUICK
    from stigmergy_baselines.experiments.paper.reproduce import reproduce

    with progress_bar("The paper's experiments") as progress:
        plan = QUICK if quick else FULL
        names = reproduce(out, plan, workers=workers, scheduler=scheduler, progress=progress)
    print(f"Wrote to {out}:", *sorted(names), sep="\n  ")
