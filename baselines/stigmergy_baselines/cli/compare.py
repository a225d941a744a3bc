"""`stigmergy compare`"""

import math
import shutil
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.cli.options import PAPER
from stigmergy_baselines.cli.progress import progress_bar
from stigmergy_baselines.evaluation.round_trip import require_round_trip
from stigmergy_baselines.experiments.compare.comparison import Conditions, score_all
from stigmergy_baselines.experiments.compare.presentation import as_json, as_table
from stigmergy_baselines.output.atomic import require_writable, write_atomically
from stigmergy_baselines.policies.by_name import SHIPPED, load_policy
from stigmergy_env import Pheromones
from stigmergy_env.toolkit import (
    SLOT_ORDERS,
    checked_n_slots,
    find_world,
    limits,
    one_of,
    whole_number,
)

DEFAULT_AGENTS = ("200", "2000")


def compare(
    world_name: options.WorldName = "lattice",
    nest: options.Nest = None,
    food: options.Food = None,
    moves: options.Moves = 8,
    row: options.Row = None,
    specs: options.Policies = None,
    agents: Annotated[
        list[str] | None,
        Option(
            metavar="N",
            help="A swarm size, such as 200 or 1e9; inf alone gives just the mean field. Repeat "
            f"it for several. Without it: {' and '.join(DEFAULT_AGENTS)}.",
        ),
    ] = None,
    steps: Annotated[int, Option(metavar="T", help="The length of a run.")] = 2000,
    runs: Annotated[int, Option(metavar="K", help="Independent runs at each size.")] = 16,
    seed: options.Seed = 0,
    json: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the settings and every run's score.")
    ] = None,
    evaporation: options.Evaporation = PAPER.evaporation,
    diffusion: options.Diffusion = PAPER.diffusion,
    bonus: options.Bonus = PAPER.bonus,
    initial: options.Initial = PAPER.initial,
    deposit: options.Deposit = PAPER.deposit,
    slots: Annotated[
        str | None, Option(help="shuffled or fixed. Without it: a model's own, else shuffled.")
    ] = None,
    n_slots: Annotated[
        int | None, Option(help="Without it: a model's own, else the highest degree.")
    ] = None,
) -> None:
    """Score policies at several swarm sizes and in the mean field."""
    specs = list(dict.fromkeys(specs or SHIPPED))
    sizes = sorted({*map(options.swarm_size, agents or DEFAULT_AGENTS), math.inf})
    if json is not None:
        json = json.expanduser()
        _require_free(json, inputs=[world_name, *specs])
    world = find_world(world_name, nest, food, moves=moves, row=row)
    conditions = Conditions(
        world,
        Pheromones(evaporation, diffusion, bonus, initial, deposit),
        steps=whole_number("--steps", steps, 0, limits.MAX_STEPS),
        runs=whole_number("--runs", runs, 1, limits.MAX_RUNS),
        seed=whole_number("--seed", seed, 0),
        slots=None if slots is None else one_of("--slots", slots, SLOT_ORDERS),
        n_slots=None if n_slots is None else checked_n_slots(n_slots, world.max_degree),
    )
    require_round_trip(world, steps)
    policies = {spec: load_policy(spec) for spec in specs}

    with progress_bar("Comparing") as progress:
        scores = score_all(policies, sizes, conditions, progress)
    try:
        _show(as_table(specs, sizes, scores, conditions, _width()))
    finally:  # a closed pipe must not cost the results
        if json is not None:
            asked = {"world": world_name, "moves": moves, "row": row}
            write_atomically(json, as_json(scores, conditions, asked))


def _require_free(json: Path, inputs: list[str]) -> None:
    require_writable("--json", json)
    if any(json.resolve() == Path(name).expanduser().resolve() for name in inputs if json.exists()):
        raise ValueError(f"--json {str(json)!r} is an input of this run: give another file")


def _width() -> float:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else math.inf


def _show(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
