"""stigmergy learn"""

from shlex import quote
from typing import Annotated, cast

from typer import Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.cli.evolve import print_validation
from stigmergy_baselines.cli.progress import progress_bar
from stigmergy_baselines.learning.evolution import stages
from stigmergy_baselines.policies.stored import FILE_NAME
from stigmergy_env.model.pheromones import Deposit


def learn(
    out: options.Out,
    seed: options.Seed = 0,
    deposit: Annotated[
        str, Option(metavar="RULE", help="top-up, saturated or proportional.")
    ] = "top-up",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Evolve our network from random weights, as `learned` was. The same command resumes."""
    with progress_bar("learn") as progress:
        stages.learn(out, seed, cast(Deposit, deposit), workers, scheduler, progress)
    print_validation(out, stages.STAGES[-1].generations)
    print(f"Its weights are in {out / FILE_NAME}, and each stage has its learning curve.")
    ours = "learned:saturated" if deposit == "saturated" else "learned:top-up"
    print(f"Try it: stigmergy compare --policy {quote(str(out))} --policy {ours}")
