"""The named worlds."""

from collections.abc import Callable
from functools import cache
from typing import Literal

import networkx as nx

from stigmergy_env.checks import one_of
from stigmergy_env.worlds.events import Close, Food, Open
from stigmergy_env.worlds.families import FAMILIES
from stigmergy_env.worlds.world import World

ScenarioName = Literal[
    "lattice", "obstacle", "double-bridge", "late-bridge", "blocked-bridge", "three-piles"
]

_LATTICE_NEST, _LATTICE_FOOD = (3, 10), (17, 10)
_SHORT_BRANCH = [("short-1", "short-2")]


def _paper_lattice() -> nx.Graph:
    # The paper's "20×20" lattice has 452 vertices, which takes these sizes.
    graph = nx.triangular_lattice_graph(20, 41)
    # A quarter turn draws the food above the nest, so an ant's right is the picture's right.
    turned = {vertex: (-y, x) for vertex, (x, y) in graph.nodes(data="pos")}
    nx.set_node_attributes(graph, turned, "pos")
    return graph


def _lattice() -> World:
    """The paper's triangular lattice, with one straight shortest path."""
    return World(_paper_lattice(), _LATTICE_NEST, _LATTICE_FOOD, name="lattice")


def _obstacle() -> World:
    """The lattice with a cup that opens to the nest; the shortest paths pass on its right."""
    graph = _paper_lattice()
    graph.remove_nodes_from((i, j) for i in (10, 11) for j in range(6, 18))
    graph.remove_nodes_from((i, j) for i in (7, 8, 9) for j in (6, 7, 16, 17))
    return World(graph, _LATTICE_NEST, _LATTICE_FOOD, name="obstacle")


def _double_bridge() -> World:
    """A short and a long branch between nest and food, small enough for a first training run."""
    stems = {"nest": (0, 0), "fork": (1, 0), "join": (4, 0), "food": (5, 0)}
    short = {"short-1": (2, -0.4), "short-2": (3, -0.4)}
    arch = [(1.1, 1), (1.6, 1.8), (2.5, 2.2), (3.4, 1.8), (3.9, 1)]
    long = {f"long-{i}": position for i, position in enumerate(arch, start=1)}
    graph = nx.Graph()
    nx.add_path(graph, ["nest", "fork", *short, "join", "food"])
    nx.add_path(graph, ["fork", *long, "join"])
    nx.set_node_attributes(graph, stems | short | long, "pos")
    return World(graph, "nest", "food", name="double-bridge")


def _late_bridge() -> World:
    """The double bridge, whose short branch opens only once the long one has a trail."""
    events = Close(0, _SHORT_BRANCH), Open(600, _SHORT_BRANCH)
    return scenario("double-bridge").with_events(*events, name="late-bridge")


def _blocked_bridge() -> World:
    """The double bridge, whose short branch closes and later opens again."""
    events = Close(600, _SHORT_BRANCH), Open(1300, _SHORT_BRANCH)
    return scenario("double-bridge").with_events(*events, name="blocked-bridge")


def _three_piles() -> World:
    """The lattice with finite piles 6, 10 and 14 hops from the nest."""
    piles = Food(0, (4, 4), 50), Food(0, (9, 18), 30), Food(0, _LATTICE_FOOD, 20)
    return scenario("lattice").with_events(*piles, name="three-piles")


SCENARIOS: dict[str, Callable[[], World]] = {
    "lattice": cache(_lattice),
    "obstacle": cache(_obstacle),
    "double-bridge": cache(_double_bridge),
    "late-bridge": cache(_late_bridge),
    "blocked-bridge": cache(_blocked_bridge),
    "three-piles": cache(_three_piles),
}


def scenario(name: ScenarioName | str) -> World:
    """The named world. Every function that takes a world takes such a name too.

    Args:
        name: "lattice", "obstacle" and "double-bridge" stand still. "late-bridge",
            "blocked-bridge" and "three-piles" have events, laid out for 2,000 steps.

    Returns:
        The same World at every call.

    Example:
        >>> import stigmergy_env as se
        >>> se.scenario("lattice")
        <World 'lattice': 452 vertices, nest (3, 10), food (17, 10), 14 hops apart>
    """
    if isinstance(name, str) and name not in SCENARIOS:
        _refuse_family_or_file(name)
    return SCENARIOS[one_of("world", name, SCENARIOS)]()


def _refuse_family_or_file(name: str) -> None:
    """The command takes these where Python takes a scenario, so people try them here too."""
    kind, _, seed = name.partition(":")
    if kind in FAMILIES:
        raise ValueError(
            f"world={name!r} is a family of worlds, not a scenario: draw one with "
            f"family({kind!r}).sample({seed if seed.isdecimal() else 'seed'})"
        )
    if any(mark in name for mark in "./\\"):
        raise ValueError(
            f"world={name!r} is not a scenario: read a file with load_world({name!r}, nest, food)"
        )


def as_world(world: World | str) -> World:
    """A World as it is, or the scenario of that name."""
    if isinstance(world, World):
        return world
    if isinstance(world, str):
        return scenario(world)
    raise TypeError(
        f"world is a {type(world).__name__}: give a scenario's name or a World, made with "
        "World(graph, nest, food), load_world(path, nest, food) or a family's sample(seed)"
    )
