"""The named worlds."""

from collections.abc import Callable
from functools import cache

import networkx as nx

from stigmergy_env.checks import one_of
from stigmergy_env.worlds.families import FAMILIES
from stigmergy_env.worlds.world import World

_LATTICE_NEST, _LATTICE_FOOD = (3, 10), (17, 10)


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


SCENARIOS: dict[str, Callable[[], World]] = {
    "lattice": cache(_lattice),
    "obstacle": cache(_obstacle),
    "double-bridge": cache(_double_bridge),
}


def scenario(name: str) -> World:
    """The named world: "lattice", "obstacle" or "double-bridge"."""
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
