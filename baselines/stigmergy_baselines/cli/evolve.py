"""stigmergy evolve"""

from pathlib import Path
from shlex import quote
from typing import Annotated

from typer import Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.cli.find_world import find_world
from stigmergy_baselines.cli.options import PAPER
from stigmergy_baselines.cli.progress import progress_bar
from stigmergy_baselines.learning.evolution import search
from stigmergy_baselines.learning.evolution.search import EvolutionSettings as Default
from stigmergy_baselines.legacy.evolved import first_guess
from stigmergy_baselines.policies.by_name import load_policy
from stigmergy_baselines.policies.stored import FILE_NAME, read_stored
from stigmergy_env import CompiledPolicy, Pheromones, family
from stigmergy_env.model.pheromones import Deposit
from stigmergy_env.worlds.families import FAMILIES

_SEVERAL = "Repeat it for several."


def evolve(
    out: options.Out,
    policy: Annotated[
        str | None,
        Option(
            metavar="P",
            help="The CompiledPolicy to start from: network, learned, module:name or a folder. "
            "Without it: the hand-designed rule of evolved, from a first guess.",
        ),
    ] = None,
    without: Annotated[
        list[str] | None,
        Option(metavar="MARK", help=f"skip or erase: a mark that our rule may not use. {_SEVERAL}"),
    ] = None,
    worlds: Annotated[
        list[str] | None,
        Option(
            "--world",
            metavar="NAME|FILE",
            help=f"A scenario, a whole family (maze), one world (maze:SEED) or a file. {_SEVERAL}",
        ),
    ] = None,
    nest: options.Nest = None,
    food: options.Food = None,
    moves: options.Moves = 8,
    row: options.Row = None,
    walls: options.Walls = None,
    format: options.Format = None,
    cell_size: options.CellSize = 1,
    tasks: Annotated[
        list[str] | None,
        Option(
            "--task",
            metavar="NAME",
            help=f"static, blocked, shortcut, moved, piles or storm. {_SEVERAL}",
        ),
    ] = None,
    agents: Annotated[
        list[str] | None, Option(metavar="N|inf", help=f"A swarm size. {_SEVERAL}")
    ] = None,
    steps: Annotated[int | None, Option(metavar="N", help="The length of an episode.")] = None,
    noise: Annotated[
        list[float] | None, Option(metavar="σ", help=f"The noise of the readings. {_SEVERAL}")
    ] = None,
    deposit: Annotated[
        str | None,
        Option(
            metavar="RULE",
            help="saturated, proportional or top-up. Without it: the policy's own; ours is top-up.",
        ),
    ] = None,
    evaporation: options.Evaporation = PAPER.evaporation,
    diffusion: options.Diffusion = PAPER.diffusion,
    bonus: options.Bonus = PAPER.bonus,
    initial: options.Initial = PAPER.initial,
    generations: Annotated[int, Option(help="The steps of the search.")] = Default.generations,
    pairs: Annotated[int, Option(help="The changes that a generation tries.")] = Default.pairs,
    sigma: Annotated[float, Option(help="The size of those changes.")] = Default.sigma,
    first_step: Annotated[
        float, Option(help="The size of the first step, in sigmas.")
    ] = Default.first_step,
    seed: options.Seed = Default.seed,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Tune a compiled policy on efficiency, by evolution strategies. The same command resumes."""
    asked = options.checked_deposit(deposit)
    start = _start(policy, without or [], asked)
    rules = Pheromones(
        evaporation, diffusion, bonus, initial, asked or start.deposit or PAPER.deposit
    )
    optional = (nest, food, row, walls, format)
    reading = (moves, cell_size) != (8, 1) or any(each is not None for each in optional)
    if reading and not worlds:
        raise ValueError("--nest, --food and the like describe a world: give it with --world")
    sources = [
        family(name)
        if name in FAMILIES and not reading
        else find_world(
            name, nest, food, moves=moves, row=row, walls=walls, format=format, cell_size=cell_size
        )
        for name in worlds or []
    ]
    with progress_bar("evolve") as progress:
        search.evolve(
            out,
            start,
            worlds=sources or None,
            tasks=tasks or None,
            n_agents=[options.swarm_size(size) for size in agents] if agents else None,
            steps=steps,
            pheromones=rules,
            noise=noise or None,
            generations=generations,
            pairs=pairs,
            sigma=sigma,
            first_step=first_step,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    print_validation(out, generations)
    print(f"Its parameters are in {out / FILE_NAME}, and the learning curve is beside them.")
    print(f"Try it: stigmergy compare --policy {quote(str(out))} --policy learned:top-up")


def print_validation(out: Path, generations: int) -> None:
    """The scores of the checkpoint that a search has chosen."""
    training = read_stored(out.expanduser() / FILE_NAME)["training"]
    print(
        f"Generation {training['generation']} of {generations} did best on the validation worlds:"
    )
    for name, efficiency in training["validation"].items():
        print(f"  {name:<13}{efficiency:.3f}")


def _start(spec: str | None, without: list[str], deposit: Deposit | None) -> CompiledPolicy:
    if spec is None:
        return first_guess(deposit or "top-up", without)
    if without:
        raise ValueError("--without is for our own rule: leave it out, or leave out --policy")
    if not isinstance(policy := load_policy(spec), CompiledPolicy):
        raise ValueError(
            f"policy {spec!r} has no parameters to evolve: give a CompiledPolicy as module:name, "
            "network, or a folder that this command has filled"
        )
    return policy
