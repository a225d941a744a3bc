"""find_world: the world that a word on the command line stands for."""

import difflib
from pathlib import Path
from typing import cast

import numpy as np

from stigmergy_env.worlds.events import Food
from stigmergy_env.worlds.families import FAMILIES, family
from stigmergy_env.worlds.layout import Cells, Layout
from stigmergy_env.worlds.loading import ends_in, load_world
from stigmergy_env.worlds.readers.request import Format
from stigmergy_env.worlds.scenarios import SCENARIOS, scenario
from stigmergy_env.worlds.source import Source
from stigmergy_env.worlds.world import World, edge_list, world_from_edges


def find_world(
    name_or_path: str,
    nest: str | None,
    food: str | None,
    *,
    moves: int = 8,
    row: int | None = None,
    walls: str | None = None,
    format: str | None = None,
    cell_size: int = 1,
) -> World:
    """A scenario, a family's world as `maze` (seed 0) or `maze:SEED`, or a file.

    A name wins over a file of that name, which `./maze` reaches. A scenario keeps its events under
    another nest or food, or is refused if they no longer fit.
    """
    kind, colon, seed = name_or_path.partition(":")
    if name_or_path in SCENARIOS:
        world = scenario(name_or_path)
    elif kind in FAMILIES:
        if colon and not seed.isdecimal():
            raise ValueError(f"world={name_or_path!r} has no valid seed: give one as in {kind}:7")
        world = family(kind).sample(int(seed or 0))
    elif name_or_path and Path(name_or_path).expanduser().exists():
        return load_world(
            name_or_path,
            nest,
            food,
            moves=moves,
            row=row,
            walls=walls,
            format=cast(Format | None, format),
            cell_size=cell_size,
        )
    else:
        names = [*SCENARIOS, *FAMILIES]
        near = difflib.get_close_matches(kind.lower(), names, n=1)
        raise FileNotFoundError(
            f"world={name_or_path!r} is no file and no known name: "
            + (
                f"did you mean {near[0]!r}?"
                if near
                else f"give a file or one of {', '.join(names)}"
            )
        )
    if (moves, row, walls, format, cell_size) != (8, None, None, None, 1):
        raise ValueError(
            f"moves, row, walls, format and cell size are for map files, not for {world.name!r}: "
            "leave them out"
        )
    if nest is None and food is None:
        return world
    layout = Layout(world.nodes, edge_list(world), world.coordinates)
    ends = ends_in(
        Source(layout, floor=_floor_of(world), ends=(world.nest, world.food)), nest, food
    )
    moved = world_from_edges(
        layout.labels, layout.edges, *ends, coordinates=layout.coordinates, name=world.name
    )
    # Food events name their vertices, so they would go on feeding or emptying the old place.
    if moved.food != world.food and any(isinstance(event, Food) for event in world.events):
        raise ValueError(
            f"food={food!r} is not allowed, as the events of {world.name!r} place its food: leave "
            "it out, or choose a world without such events"
        )
    try:
        return moved.with_events(*world.events)
    except ValueError as error:
        raise ValueError(
            f"nest={nest!r} does not fit the events of {world.name!r}: {error}"
        ) from None


def _floor_of(world: World) -> Cells | None:
    """The cells of a named world whose labels are (x, y)."""
    if not isinstance(world.nest, tuple):
        return None
    x, y = np.array(world.nodes).T
    floor = np.zeros((y.max() + 1, x.max() + 1), dtype=bool)
    floor[y, x] = True
    return floor
