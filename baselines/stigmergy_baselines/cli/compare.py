"""`stigmergy compare`"""

import math
import shutil
import sys
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Annotated

from typer import Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.cli.options import PAPER
from stigmergy_baselines.cli.progress import progress_bar
from stigmergy_baselines.evaluation.scoring import require_round_trip
from stigmergy_baselines.evaluation.splits import TASKS
from stigmergy_baselines.experiments.compare.comparison import Setup, score_all, search_all
from stigmergy_baselines.experiments.compare.presentation import as_json, as_search_table, as_table
from stigmergy_baselines.output.atomic import require_writable, write_atomically
from stigmergy_baselines.policies.by_name import SHIPPED, files_named_by
from stigmergy_env import limits
from stigmergy_env.checks import one_of, real_number, whole_number
from stigmergy_env.model.slots import SLOT_ORDERS, checked_n_slots

DEFAULT_AGENTS = ("200", "2000")
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def compare(
    world_name: options.WorldName = "lattice",
    nest: options.Nest = None,
    food: options.Food = None,
    moves: options.Moves = 8,
    row: options.Row = None,
    walls: options.Walls = None,
    format: options.Format = None,
    task: options.Task = None,
    specs: options.Policies = None,
    agents: Annotated[
        list[str] | None,
        Option(
            metavar="N",
            help="A swarm size, such as 200 or 1e9; inf alone gives just the mean field. Repeat "
            f"it for several. Without it: {' and '.join(DEFAULT_AGENTS)}.",
        ),
    ] = None,
    no_mean_field: Annotated[
        bool, Option("--no-mean-field", help="Leave out the mean field, which is otherwise added.")
    ] = False,
    steps: Annotated[int, Option(metavar="T", help="The length of a run.")] = 2000,
    runs: Annotated[int, Option(metavar="K", help="Independent runs at each size.")] = 16,
    seed: options.Seed = 0,
    json: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the settings and every run's score.")
    ] = None,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also draw the deliveries over time, as .png, .svg or .pdf."),
    ] = None,
    evaporation: options.Evaporation = PAPER.evaporation,
    diffusion: options.Diffusion = PAPER.diffusion,
    bonus: options.Bonus = PAPER.bonus,
    initial: options.Initial = PAPER.initial,
    deposit: options.Deposit = None,
    noise: options.Noise = PAPER.noise,
    slots: Annotated[
        str | None, Option(help="shuffled or fixed. Without it: a model's own, else shuffled.")
    ] = None,
    n_slots: Annotated[
        int | None, Option(help="Without it: a model's own, else the highest degree.")
    ] = None,
    target: Annotated[
        float | None,
        Option(metavar="E", help="Also find the fewest ants whose mean efficiency reaches this."),
    ] = None,
    cell_size: options.CellSize = 1,
) -> None:
    """Score policies at several swarm sizes and in the mean field."""
    specs = specs or list(SHIPPED)
    sizes = _sizes(agents or DEFAULT_AGENTS, no_mean_field)
    steps, seed = (
        whole_number("--steps", steps, 0, limits.MAX_STEPS),
        whole_number("--seed", seed, 0),
    )
    target = None if target is None else real_number("--target", target, 0, 1, "(]")
    json, plot = json and json.expanduser(), plot and plot.expanduser()
    _require_free(json, plot, [Path(world_name), *chain(*map(files_named_by, specs))])
    world = options.world_from(
        world_name,
        nest,
        food,
        moves=moves,
        row=row,
        walls=walls,
        format=format,
        task=task,
        steps=steps,
        seed=seed,
        cell_size=cell_size,
    )
    setup = Setup(
        world,
        steps=steps,
        runs=whole_number("--runs", runs, 1, limits.MAX_RUNS),
        seed=seed,
        slots=None if slots is None else one_of("--slots", slots, SLOT_ORDERS),
        n_slots=None if n_slots is None else checked_n_slots(n_slots, world.max_degree),
        deposit_given=deposit is not None,
    )
    require_round_trip(world, steps, sizes)
    policies = options.policies_from(
        specs,
        evaporation=evaporation,
        diffusion=diffusion,
        bonus=bonus,
        initial=initial,
        deposit=deposit,
        noise=noise,
    )

    with progress_bar("Comparing") as progress:
        scores = score_all(policies, sizes, setup, progress)
    if not scores and plot is not None:
        raise ValueError("--plot has nothing to draw: give --agents, as memory has no mean field")
    pheromones = {spec: rules for spec, (_, rules) in policies.items()}
    needed: dict[str, int | None] = {}
    try:
        print(as_table(pheromones, sizes, scores, setup, _width()), flush=True)
        if task in TASKS and TASKS[task].noise and not noise:
            print(f"The benchmark's {task} is harder: it adds --noise {TASKS[task].noise}.")
        if target is not None:
            with progress_bar("Searching") as progress:
                needed = search_all(policies, target, setup, progress)
            played = {spec: policy for spec, (policy, _) in policies.items()}
            print(f"\n{as_search_table(needed, played, target)}", flush=True)
    finally:  # neither a closed pipe nor a search that is cut short must cost the results
        if json is not None:
            newer = {"walls": walls, "format": format, "task": task, "target": target}
            asked = {"world": world_name, "moves": moves, "row": row}
            asked |= {name: value for name, value in newer.items() if value is not None}
            asked |= {"cell_size": cell_size} if cell_size != 1 else {}
            write_atomically(json, as_json(pheromones, scores, setup, asked, needed))
        if plot is not None:
            from stigmergy_baselines.experiments.compare.plot import as_plot  # loads matplotlib

            write_atomically(plot, as_plot(scores, setup, plot.suffix.lower()[1:]))


def _sizes(agents: Iterable[str], no_mean_field: bool) -> list[float]:
    sizes = set(map(options.swarm_size, agents))
    if no_mean_field and math.inf in sizes:
        raise ValueError("--agents inf is the mean field: leave it out, or --no-mean-field")
    return sorted(sizes if no_mean_field else sizes | {math.inf})


def _require_free(json: Path | None, plot: Path | None, inputs: list[Path]) -> None:
    if plot is not None and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise ValueError(
            f"--plot {str(plot)!r} is no picture: end it in {', '.join(_PLOT_SUFFIXES)}"
        )
    if json and plot and json.resolve() == plot.resolve():
        raise ValueError(f"--json and --plot are both {str(plot)!r}: give each its own file")
    read = [each for each in map(Path.expanduser, inputs) if each.exists()]
    for flag, path in (("--json", json), ("--plot", plot)):
        if path is not None:
            require_writable(flag, path)
            if path.exists() and any(map(path.samefile, read)):
                raise ValueError(f"{flag} {str(path)!r} is an input of this run: give another file")


def _width() -> float:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else math.inf
