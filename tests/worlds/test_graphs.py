"""The compiled graph routines, against networkx."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from stigmergy_env.worlds.graphs import hops_in, simple_adjacency, spanning_forest


@pytest.mark.parametrize("n_edges", [0, 10, 40, 300])
def test_with_loops_repeats_and_lone_vertices(n_edges):
    edges = np.random.default_rng(n_edges).integers(30, size=(n_edges, 2))
    graph = nx.empty_graph(30)
    graph.add_edges_from((u, v, {"weight": i}) for i, (u, v) in reversed([*enumerate(edges)]))
    graph.remove_edges_from([*nx.selfloop_edges(graph)])

    adjacency = simple_adjacency(30, edges)
    adjacency.check_format(full_check=True)
    assert adjacency.indices.tolist() == [v for u in range(30) for v in sorted(graph[u])]
    assert np.array_equal(adjacency.toarray(), nx.to_numpy_array(graph, weight=None))

    hops = nx.shortest_path_length(graph, 3)
    assert hops_in(adjacency, 3).tolist() == [hops.get(vertex, -1) for vertex in range(30)]

    is_used, roots = spanning_forest(30, edges)
    tree = nx.minimum_spanning_tree(graph)
    assert np.flatnonzero(is_used).tolist() == sorted(i for *_, i in tree.edges(data="weight"))
    assert roots.tolist() == [min(nx.node_connected_component(graph, v)) for v in range(30)]


def test_the_matrix_is_laid_out_as_one_that_scipy_builds_from_pairs():
    """Stored hashes of worlds cover it, and releases up to 0.2 built it that way."""
    tails, heads = np.array([[0, 1, 1, 2], [1, 2, 0, 1]], dtype=np.int32)
    built = sparse.csr_array((np.ones(4, dtype=bool), (tails, heads)), shape=(3, 3))
    assert repr(vars(simple_adjacency(3, [(0, 1), (1, 2)]))) == repr(vars(built))
