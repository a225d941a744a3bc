"""The options that several subcommands share."""

import math
from pathlib import Path
from typing import Annotated

from typer import Option

from stigmergy_env import Pheromones
from stigmergy_env.toolkit import limits, whole_number

PAPER = Pheromones()

WorldName = Annotated[
    str, Option("--world", metavar="NAME|FILE", help="A scenario, a family (maze:SEED) or a file.")
]
Nest = Annotated[str | None, Option(metavar="V", help="The nest: an id, a label or x,y.")]
Food = Annotated[str | None, Option(metavar="V", help="The food: an id, a label or x,y.")]
Moves = Annotated[int, Option(help="8 or 4: the moves from a cell of a grid map.")]
Row = Annotated[int | None, Option(help="The row of a .scen file, from 0.")]
Policies = Annotated[
    list[str] | None,
    Option(
        "--policy",
        metavar="P",
        help="pretrained, epsilon-greedy[:ε], contrast[:ε], random, a saved model or "
        "module:callable. Repeat it for several.",
    ),
]
Seed = Annotated[int, Option(metavar="S", help="The same seed gives the same result.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to fill, or to go on with.")]
Workers = Annotated[int | None, Option(metavar="N", help="Local processes; by default one a core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask cluster instead.")]

Evaporation = Annotated[float, Option(help="ρ, in (0, 1).")]
Diffusion = Annotated[float, Option(help="λ, in [0, 1).")]
Bonus = Annotated[float, Option(help="r, the extra deposit at nest and food.")]
Initial = Annotated[float, Option(help="Where both fields start.")]
Deposit = Annotated[str, Option(help="saturated or proportional.")]


def swarm_size(text: str) -> float:
    """The value of --agents: a whole number such as 200 or 1e9, or inf for the mean field."""
    try:
        size = float(text)
    except ValueError:
        raise ValueError(f"--agents {text!r} is not a number: give one like 200, or inf") from None
    if size == math.inf:
        return size
    return whole_number("--agents", int(size) if size.is_integer() else size, 1, limits.MAX_ANTS)
