"""Where each vertex is drawn."""

import networkx as nx
import numpy as np

from stigmergy_env.model.kernels import Floats
from stigmergy_env.worlds.world import World, adjacency_of, ends_of, hops_from

_MOST_PIVOTS = 40
_HOPS_SEARCHED = 40_000_000  # edges visited by all the searches together: a few seconds
_MOST_REFINED = 300  # vertices; each round of Kamada–Kawai is quadratic
_JITTER = 0.1  # hops


def positions_of(world: World) -> Floats:
    """(V, 2) with y pointing up: the world's coordinates, or else a layout by hop distances."""
    given = world.coordinates
    # Some editors save every vertex at the origin until a layout has been run.
    if given is not None and np.ptp(given, axis=0).any():
        return given
    # Twins, such as the leaves of one vertex, would otherwise hide each other.
    points = _pivot_scaling(world) + np.random.default_rng(0).normal(
        scale=_JITTER, size=(len(world.nodes), 2)
    )
    if len(points) <= _MOST_REFINED:
        graph = nx.from_scipy_sparse_array(adjacency_of(world))
        refined = nx.kamada_kawai_layout(graph, pos=dict(enumerate(points)), weight=None)
        points = np.array([refined[vertex] for vertex in range(len(points))])
    return points


def _pivot_scaling(world: World) -> Floats:
    """Pivot MDS: classical scaling of the hops to a few far-flung vertices, in linear time."""
    n_pivots = min(
        len(world.nodes), _MOST_PIVOTS, max(4, _HOPS_SEARCHED // adjacency_of(world).nnz)
    )
    hops = [hops_from(world, ends_of(world)[0])]
    to_nearest = hops[0]
    while len(hops) < n_pivots:
        hops.append(hops_from(world, int(to_nearest.argmax())))
        to_nearest = np.minimum(to_nearest, hops[-1])
    squares = np.square(hops, dtype=np.float64).T
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(squares.T @ squares)
    # The projections grow as the square of the graph's extent along each axis.
    points = squares @ axes[:, :-3:-1] / np.maximum(variances[:-3:-1], 1) ** 0.25
    in_hops: Floats = points * (np.max(hops) / np.ptp(points[:, 0]))
    return in_hops
