"""`stigmergy watch`: one or several policies side by side, in a window, a web page or a GIF."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.cli.options import PAPER
from stigmergy_baselines.cli.progress import progress_bar
from stigmergy_baselines.experiments.viewing.watching import (
    CHANGING_STEPS,
    DEFAULT_FRAMES,
    STEPS,
    default_steps,
    frame_times,
)
from stigmergy_env import limits
from stigmergy_env.checks import whole_number

_DEFAULT_POLICIES = ("epsilon-greedy", "learned")


def watch(
    world_name: options.WorldName = "lattice",
    nest: options.Nest = None,
    food: options.Food = None,
    moves: options.Moves = 8,
    row: options.Row = None,
    walls: options.Walls = None,
    format: options.Format = None,
    cell_size: options.CellSize = 1,
    task: options.Task = None,
    specs: options.Policies = None,
    agents: Annotated[str, Option(metavar="N|inf", help="Ants, or the mean field.")] = "200",
    steps: Annotated[
        int | None,
        Option(help=f"The length of the run: {STEPS}, or {CHANGING_STEPS:,} with events."),
    ] = None,
    every: Annotated[
        int | None, Option(help=f"Steps between frames; by default, for {DEFAULT_FRAMES} frames.")
    ] = None,
    seed: options.Seed = 0,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write an .html page or a .gif, and open no window."),
    ] = None,
    evaporation: options.Evaporation = PAPER.evaporation,
    diffusion: options.Diffusion = PAPER.diffusion,
    bonus: options.Bonus = PAPER.bonus,
    initial: options.Initial = PAPER.initial,
    deposit: options.Deposit = None,
    noise: options.Noise = PAPER.noise,
) -> None:
    """Show policies side by side, in a window, a web page or a GIF."""
    from stigmergy_baselines.experiments.viewing.replay import FPS, Replay, checked_path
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
        cell_size=cell_size,
        task=task,
        steps=steps or CHANGING_STEPS,
        seed=seed,
    )
    times = frame_times(steps or default_steps(world), every, prefix="--")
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

    def record() -> Replay:
        with progress_bar("Simulating") as progress:
            return Replay(world, policies, n_agents, times, seed, progress)

    if out is not None:
        out = checked_path("--out", out)
        replay = record()
        with progress_bar("Drawing") as progress:
            replay.save(out, progress=progress)
        print(f"Wrote {out}: {len(times):,} frames, {out.stat().st_size / 1e6:.1f} MB")
        return
    try:
        window = Window(FPS)
    except NoDisplayError as error:
        raise NoDisplayError(f"{error}: give --out FILE.html or FILE.gif to write a file") from None
    with closing(window):
        replay = record()
        while window.is_open:
            for frame in replay.frames():
                window.show(frame)
                if not window.is_open:
                    break
