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
from stigmergy_env import limits
from stigmergy_env.checks import whole_number

if TYPE_CHECKING:
    from PIL import Image

_DEFAULT_POLICIES = ("epsilon-greedy", "pretrained")
_STEPS, _CHANGING_STEPS = 500, 2000  # the scenarios with events are laid out for the second
_DEFAULT_FRAMES, _MOST_FRAMES = 100, 10_000


def watch(
    world_name: options.WorldName = "lattice",
    nest: options.Nest = None,
    food: options.Food = None,
    moves: options.Moves = 8,
    row: options.Row = None,
    walls: options.Walls = None,
    format: options.Format = None,
    task: options.Task = None,
    specs: options.Policies = None,
    agents: Annotated[str, Option(metavar="N|inf", help="Ants, or the mean field.")] = "200",
    steps: Annotated[
        int | None,
        Option(help=f"The length of the run: {_STEPS}, or {_CHANGING_STEPS:,} with events."),
    ] = None,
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
    deposit: options.Deposit = None,
    noise: options.Noise = PAPER.noise,
) -> None:
    """Show policies side by side, by default ε-greedy and the learned one."""
    from stigmergy_baselines.experiments.film import FPS, Film, as_gif
    from stigmergy_env.drawing.window import NoDisplayError, Window

    n_agents, seed = options.swarm_size(agents), whole_number("--seed", seed, 0)
    if steps is not None:
        steps = whole_number("--steps", steps, 1, limits.MAX_STEPS)
    world = options.world_from(
        world_name,
        nest,
        food,
        moves=moves,
        row=row,
        walls=walls,
        format=format,
        task=task,
        steps=steps or _CHANGING_STEPS,
        seed=seed,
    )
    times = _frame_times(steps or (_CHANGING_STEPS if world.events else _STEPS), every)
    specs = specs or list(_DEFAULT_POLICIES)
    loaded = options.policies_from(
        specs,
        evaporation=evaporation,
        diffusion=diffusion,
        bonus=bonus,
        initial=initial,
        deposit=deposit,
        noise=noise,
    )
    policies = [(spec, *loaded[spec]) for spec in specs]

    def shoot() -> Film:
        with progress_bar("Simulating") as progress:
            return Film(world, policies, n_agents, times, seed, progress)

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
    if every is None:
        every = math.ceil(steps / _DEFAULT_FRAMES)
    every = whole_number("--every", every, math.ceil(steps / _MOST_FRAMES))
    return [*range(0, steps, every), steps]


def _with_progress(frames: Iterable["Image.Image"], count: int) -> Iterator["Image.Image"]:
    with progress_bar("Drawing") as progress:
        for done, frame in enumerate(frames):
            progress(done / count)
            yield frame
