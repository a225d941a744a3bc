"""`stigmergy worlds`: list the named worlds, or describe one."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated

import numpy as np
from typer import Argument

from stigmergy_baselines.cli import options
from stigmergy_baselines.output.labels import printable
from stigmergy_env import World
from stigmergy_env.toolkit import (
    FAMILIES,
    SCENARIOS,
    MissingEndsError,
    adjacency_of,
    count_shortest_paths,
    find_world,
    is_bipartite,
    spelled,
    warn_if_gradient_drowns,
)


def worlds(
    name: Annotated[
        str | None,
        Argument(metavar="NAME|FILE", help="A scenario, a family (maze:SEED) or a file."),
    ] = None,
    nest: options.Nest = None,
    food: options.Food = None,
    moves: options.Moves = 8,
    row: options.Row = None,
) -> None:
    """List the scenarios and random families, or describe one world."""
    if name is None:
        if (nest, food, moves, row) != (None, None, 8, None):
            raise ValueError(
                "--nest, --food, --moves and --row need a world: give its name or file"
            )
        _print_names()
        return
    remark = ""
    try:
        world = find_world(name, nest, food, moves=moves, row=row)
    except MissingEndsError as error:
        if nest is not None or food is not None:
            raise
        world = find_world(name, *error.example, moves=moves, row=row)
        remark = "  (an example: choose with --nest and --food)"
    _print_world(world, remark)
    warn_if_gradient_drowns(world, options.PAPER)


def _print_names() -> None:
    _print_section("Scenarios", [(name, _summary(make)) for name, make in SCENARIOS.items()])
    _print_section(
        "\nRandom families, as NAME or NAME:SEED",
        [(name, _summary(recipe.draw)) for name, recipe in FAMILIES.items()],
    )
    print("\n`stigmergy worlds NAME` describes one. A map or graph file will do for a name.")


def _print_world(world: World, remark: str) -> None:
    degrees = np.diff(adjacency_of(world).indptr)
    paths = count_shortest_paths(world)
    assumptions = (
        "Assumption 1 is broken: with no odd cycle, the field never reaches the paper's limit"
        if is_bipartite(world)
        else "all of the paper's hold"
    )
    facts = [
        ("vertices", f"{len(world.nodes):,}"),
        ("edges", f"{degrees.sum() // 2:,}"),
        ("degrees", f"{degrees.min():,} to {degrees.max():,}, mean {degrees.mean():.2f}"),
        ("nest", _plain(world.nest) + remark),
        ("food", _plain(world.food) + remark),
        ("distance", f"{world.distance:,} hops"),
        ("shortest paths", f"{paths:,}" if paths < 10**15 else f"{Decimal(paths):.3e}"),
        ("coordinates", "no" if world.coordinates is None else "yes"),
        ("assumptions", assumptions),
    ]
    _print_section(_plain(world.name), facts)


def _print_section(title: str, rows: Sequence[tuple[str, str]]) -> None:
    print(title)
    for key, value in rows:
        print(f"  {key:<16}{value}")


def _summary(function: object) -> str:
    return (function.__doc__ or "").partition("\n")[0]


def _plain(name: object) -> str:
    return printable(spelled(name))
