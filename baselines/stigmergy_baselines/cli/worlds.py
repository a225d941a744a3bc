"""`stigmergy worlds`: list the named worlds, or describe one."""

import math
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from typing import Annotated

import numpy as np
from typer import Argument, Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.output.text import printable
from stigmergy_env import Close, Food, Open, World, limits
from stigmergy_env.checks import whole_number
from stigmergy_env.model.pheromones import warn_if_gradient_drowns
from stigmergy_env.worlds.families import FAMILIES
from stigmergy_env.worlds.loading import MissingEndsError
from stigmergy_env.worlds.scenarios import SCENARIOS
from stigmergy_env.worlds.source import spelled
from stigmergy_env.worlds.world import adjacency_of, ends_of, hops_from, is_bipartite

_EDGES_NAMED = 3  # a barrier may have thousands


def worlds(
    name: Annotated[
        str | None,
        Argument(metavar="NAME|FILE", help="A scenario, a family (maze:SEED) or a file."),
    ] = None,
    nest: options.Nest = None,
    food: options.Food = None,
    moves: options.Moves = 8,
    row: options.Row = None,
    walls: options.Walls = None,
    format: options.Format = None,
    task: options.Task = None,
    steps: Annotated[
        int, Option(metavar="T", help="The length of the run that --task is laid over.")
    ] = 2000,
    seed: options.Seed = 0,
    cell_size: options.CellSize = 1,
) -> None:
    """List the scenarios and random families, or describe one world and its events."""
    if name is None:
        if (moves, cell_size) != (8, 1) or {nest, food, row, walls, format, task} != {None}:
            raise ValueError(
                "--nest, --food, --moves, --row, --walls, --format, --cell-size and --task need a "
                "world: give its name or file"
            )
        _print_names()
        return
    load = partial(
        options.world_from,
        name,
        moves=moves,
        row=row,
        walls=walls,
        format=format,
        cell_size=cell_size,
        task=task,
        steps=whole_number("--steps", steps, 1, limits.MAX_STEPS),
        seed=whole_number("--seed", seed, 0),
    )
    try:
        world, remark = load(nest, food), ""
    except MissingEndsError as error:
        if nest is not None or food is not None:
            raise
        world, remark = load(*error.example), "  (an example: choose with --nest and --food)"
    _print_world(world, remark)
    if world.events:
        rows = [(f"step {event.step:,}", _in_words(event)) for event in world.events]
        _print_section("\nEvents", rows)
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


def count_shortest_paths(world: World) -> int:
    """Their exact number, which on an open grid soon passes 64 bits."""
    nest, food = ends_of(world)
    out, back = hops_from(world, nest), hops_from(world, food)
    tails, heads = adjacency_of(world).nonzero()
    on_path = np.flatnonzero(out[tails] + 1 + back[heads] == world.distance)
    on_path = on_path[np.argsort(out[tails[on_path]])]
    paths = {nest: 1}
    for tail, head in zip(tails[on_path].tolist(), heads[on_path].tolist(), strict=True):
        paths[head] = paths.get(head, 0) + paths[tail]
    return paths[food]


def _in_words(event: object) -> str:
    match event:
        case Food(vertex=vertex, stock=0):
            return f"the food at {_plain(vertex)} is taken away"
        case Food(vertex=vertex, stock=math.inf):
            return f"endless food at {_plain(vertex)}"
        case Food(vertex=vertex, stock=stock):
            return f"food at {_plain(vertex)}: {stock:,.6g} per ant"
        case Close(edges=edges):
            return f"close {_listed(edges)}"
        case Open(edges=edges):
            return f"open {_listed(edges)}"
    return "both fields are wiped"


def _listed(edges: Sequence[tuple[object, object]]) -> str:
    named = [f"{_plain(u)} to {_plain(v)}" for u, v in edges[:_EDGES_NAMED]]
    rest = ["..."] if len(edges) > _EDGES_NAMED else []
    return f"{len(edges):,} {'edge' if len(edges) == 1 else 'edges'}: {'; '.join(named + rest)}"


def _print_section(title: str, rows: Sequence[tuple[str, str]]) -> None:
    print(title)
    for key, value in rows:
        print(f"  {key:<14}  {value}")


def _summary(function: object) -> str:
    return (function.__doc__ or "").partition("\n")[0]


def _plain(name: object) -> str:
    return printable(spelled(name))
