"""Small worlds with known traits, and generators of worlds and settings for hypothesis."""

import networkx as nx
from hypothesis import settings
from hypothesis import strategies as st

import stigmergy_env as se
from stigmergy_env.worlds import scenarios

SCENARIOS = tuple(scenarios.SCENARIOS)
STATIC_SCENARIOS = tuple(name for name in SCENARIOS if not se.scenario(name).events)


def examples(count):
    """The same generated examples at every run."""
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


def house():
    """Five vertices, one triangle and two shortest paths with unequal histories."""
    graph = nx.empty_graph(5)
    graph.add_edges_from([(0, 1), (0, 3), (0, 4), (1, 2), (2, 3), (3, 4)])
    return se.World(graph, 0, 2)


def backyards():
    """A triangle that only searchers reach, behind the nest, and a tail behind the food."""
    graph = nx.path_graph(["nest", "a", "b", "food", "tail-1", "tail-2"])
    nx.add_cycle(graph, ["nest", "yard-1", "yard-2"])
    return se.World(graph, "nest", "food")


def grid(width=4, height=3):
    """Bipartite, with many shortest paths."""
    return se.World(nx.grid_2d_graph(width, height), (0, 0), (width - 1, height - 1))


def corridor(hops):
    """A path from nest to food, with a triangle behind the food to give it an odd cycle."""
    graph = nx.path_graph(hops + 3)
    graph.add_edge(hops, hops + 2)
    return se.World(graph, 0, hops)


@st.composite
def worlds(draw):
    """A random tree with further edges, in a random vertex order. Many are bipartite."""
    size = draw(st.integers(3, 10))
    graph = nx.empty_graph(draw(st.permutations(range(size))))
    graph.add_edges_from((v, draw(st.integers(0, v - 1))) for v in range(1, size))
    nest, food = draw(st.sampled_from(sorted(map(sorted, nx.non_edges(graph)))))
    vertex = st.integers(0, size - 1)
    further = draw(st.lists(st.tuples(vertex, vertex), max_size=2 * size))
    graph.add_edges_from(edge for edge in further if set(edge) != {nest, food})
    return se.World(graph, nest, food)


def pheromones(deposit=None):
    """Settings across their ranges, short of those at which the gradient drowns in ten hops."""
    return st.builds(
        se.Pheromones,
        evaporation=st.floats(0.001, 0.95),
        diffusion=st.floats(0.3, 0.99) | st.just(0.0),
        bonus=st.floats(0.1, 50) | st.just(0.0),
        initial=st.just(0.0) | st.floats(0.001, 100),
        deposit=st.just(deposit) if deposit else st.sampled_from(["saturated", "proportional"]),
    )


def epsilons():
    return st.floats(0.01, 0.99) | st.sampled_from([0.0, 1.0])
