"""What the tests of the readers share."""

from itertools import pairwise

import stigmergy_env as se


def written(folder, content, name="world.txt"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def load(folder, content, nest=None, food=None, *, name="world.txt", **options):
    return se.load_world(written(folder, content, name), nest, food, **options)


def edges_of(graph):
    """The edges of a World or a networkx graph, in a form that ignores order and direction."""
    graph = graph.graph if isinstance(graph, se.World) else graph
    return {frozenset(edge) for edge in graph.edges()}


def path_through(*vertices):
    return {frozenset(pair) for pair in pairwise(vertices)}
