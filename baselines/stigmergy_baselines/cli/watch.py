"""`stigmergy watch`: one or several policies side by side, in a window or as a GIF."""

import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.cli.options import PAPER
from stigmergy_baselines.cli.progress import progress_bar
from stigmergy_baselines.output.atomic import require_writable, write_atomically
from stigmergy_baselines.policies.by_name import load_policy
from stigmergy_env import Pheromones
from stigmergy_env.toolkit import find_world, limits, whole_number

if TYPE_CHECKING:
    from PIL import Image

_DEFAULT_POLICIES = ("epsilon-greedy", "pretrained")
_DEFAULT_FRAMES, _MOST_FRAMES = 100, 10_000


def watch(
    world_name: options.WorldName = "lattice",
    nest: options.Nest = None,
    food: options.Food = None,
    moves: options.Moves = 8,
    row: options.Row = None,
    specs: options.Policies = None,
    agents: Annotated[str, Option(metavar="N|inf", help="Ants, or the mean field.")] = "200",
    steps: Annotated[int, Option(help="The length of the run.")] = 500,
    every: Annotated[
        int | None, Option(help=f"Steps between frames; by default, for {_DEFAULT_FRAMES} frames.")
    ] = None,
    seed: options.Seed = 0,
    out: Annotated[
        Path | None, Option(metavar="FILE.gif", help="Write a GIF and open no window.")
    ] = None,
    evaporation: options.Evaporation = PAPER.evaporation,
    diffusion: options.Diffusion = PAPER.diffusion,
    bonus: options.Bonus = PAPER.bonus,
    initial: options.Initial = PAPER.initial,
    deposit: options.Deposit = PAPER.deposit,
) -> None:
    """Show policies side by side, by default ε-greedy and the learned one."""
    from stigmergy_baselines.experiments.film import FPS, Film, as_gif
    from stigmergy_env.toolkit import NoDisplayError, Window

    n_agents, times = options.swarm_size(agents), _frame_times(steps, every)
    seed = whole_number("--seed", seed, 0)
    pheromones = Pheromones(evaporation, diffusion, bonus, initial, deposit)
    world = find_world(world_name, nest, food, moves=moves, row=row)
    policies = [(spec, load_policy(spec)) for spec in specs or _DEFAULT_POLICIES]

    def shoot() -> Film:
        with progress_bar("Simulating") as progress:
            return Film(world, policies, n_agents, times, seed, pheromones, progress)

    if out is not None:
        out = out.expanduser()
        if out.suffix.lower() != ".gif":
            raise ValueError(f"--out {str(out)!r} is not a GIF: give a name that ends in .gif")
        require_writable("--out", out)
        write_atomically(out, as_gif(_with_progress(shoot(), len(times))))
        print(f"Wrote {out}: {len(times):,} frames, {out.stat().st_size / 1e6:.1f} MB")
        return
    try:
        window = Window(FPS)
    except NoDisplayError as error:
        raise NoDisplayError(f"{error}: give --out FILE.gif to write a picture") from None
    with closing(window):
        film = shoot()
        while window.is_open:
            for frame in film:
                window.show(frame)
                if not window.is_open:
                    break


def _frame_times(steps: int, every: int | None) -> list[int]:
    steps = whole_number("--steps", steps, 1, limits.MAX_STEPS)
    if every is None:
        every = math.ceil(steps / _DEFAULT_FRAMES)
    every = whole_number("--every", every, math.ceil(steps / _MOST_FRAMES))
    return [*range(0, steps, every), steps]


def _with_progress(frames: Iterable["Image.Image"], count: int) -> Iterator["Image.Image"]:
    with progress_bar("Drawing") as progress:
        for done, frame in enumerate(frames):
            progress(done / count)
            yield frame
