"""The options that several subcommands share, and what they stand for."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Option

from stigmergy_baselines.cli.find_world import find_world
from stigmergy_baselines.policies.by_name import AnyPolicy, load_policy
from stigmergy_baselines.policies.deposits import overruled
from stigmergy_env import Pheromones, World, limits
from stigmergy_env.checks import one_of, whole_number
from stigmergy_env.model import pheromones
from stigmergy_env.model.kernels import DEPOSITS
from stigmergy_env.model.policy import deposit_of
from stigmergy_env.worlds.tasks import TaskName

PAPER = Pheromones()

WorldName = Annotated[
    str, Option("--world", metavar="NAME|FILE", help="A scenario, a family (maze:SEED) or a file.")
]
Nest = Annotated[str | None, Option(metavar="V", help="The nest: an id, a label or x,y.")]
Food = Annotated[str | None, Option(metavar="V", help="The food: an id, a label or x,y.")]
Moves = Annotated[int, Option(help="8 or 4: the moves from a cell of a grid map.")]
Row = Annotated[int | None, Option(help="The row of a .scen file, from 0.")]
Walls = Annotated[
    str | None,
    Option(
        metavar="VALUES", help="The values or letters that are walls in a grid, as 1, 1,2 or #."
    ),
]
Format = Annotated[
    str | None, Option(metavar="KIND", help="Read a table as a grid, a matrix or edges.")
]
CellSize = Annotated[
    int,
    Option(
        metavar="PIXELS",
        help="The side of one cell in an image. --nest and --food are then cells.",
    ),
]
Task = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Events over the run, drawn by --seed: blocked, shortcut, moved, piles or storm. "
        "It adds no noise.",
    ),
]
Policies = Annotated[
    list[str] | None,
    Option(
        "--policy",
        metavar="P",
        help="learned[:ppo|saturated], network, evolved[:saturated] (hand-designed), pretrained, "
        "epsilon-greedy[:ε], contrast[:ε], eraser[:ε[,margin]], random, a saved model or its "
        "folder, or module:name. P@top-up runs it under that deposit. Repeat it for several.",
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
Deposit = Annotated[
    str | None,
    Option(
        metavar="RULE",
        help="saturated, proportional, top-up or none. Without it: a policy's own, else saturated.",
    ),
]
Noise = Annotated[float, Option(help="σ: each value that an ant reads is off by exp(σ·z).")]


def world_from(
    name: str,
    nest: str | None = None,
    food: str | None = None,
    *,
    moves: int = 8,
    row: int | None = None,
    walls: str | None = None,
    format: str | None = None,
    task: str | None = None,
    steps: int = 3000,
    seed: int = 0,
    cell_size: int = 1,
) -> World:
    """The world that the flags name. If it has no room for the task, no other is drawn."""
    world = find_world(
        name, nest, food, moves=moves, row=row, walls=walls, format=format, cell_size=cell_size
    )
    return world if task is None else world.changing(cast(TaskName, task), steps, seed)


def policies_from(
    specs: Iterable[str], *, deposit: str | None = None, **settings: Any
) -> dict[str, tuple[AnyPolicy, Pheromones]]:
    """Each --policy with its pheromones: the `settings`, and its deposit unless one is given."""
    asked = checked_deposit(deposit)
    shared = Pheromones(deposit=asked or PAPER.deposit, **settings)
    found = {}
    for spec in dict.fromkeys(specs):
        policy = load_policy(spec)
        if asked and deposit_of(policy):
            policy = overruled(spec, policy, asked)
        found[spec] = policy, replace(shared, deposit=deposit_of(policy) or shared.deposit)
    return found


def checked_deposit(text: str | None) -> pheromones.Deposit | None:
    return None if text is None else one_of("deposit", text, DEPOSITS)


def swarm_size(text: str) -> float:
    """The value of --agents: a whole number such as 200 or 1e9, or inf for the mean field."""
    try:
        size = float(text)
    except ValueError:
        raise ValueError(f"--agents {text!r} is not a number: give one like 200, or inf") from None
    if size == math.inf:
        return size
    return whole_number("--agents", int(size) if size.is_integer() else size, 1, limits.MAX_ANTS)
