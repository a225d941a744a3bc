"""Graphs as arrays of vertex indices: adjacency, hops, components and spanning trees.

SciPy has all of these. But its checks on each call cost far more than the work in a small world,
and training draws a new one for every episode.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from stigmergy_env import limits
from stigmergy_env.compiling import inlined, kernel

Edges = NDArray[np.int64]  # (E, 2) vertex indices
Hops = NDArray[np.int64]  # (V,), −1 where out of reach
Indices = NDArray[np.int32]

_ONE_EDGE = sparse.csr_array(([True, True], ([0, 1], [1, 0])))


def check_size(*, vertices: int = 0, edges: int = 0) -> None:
    """Refuse a graph past the limits. Readers call this as soon as they know either count."""
    for count, most, things in (
        (vertices, limits.MAX_VERTICES, "vertices"),
        (edges, limits.MAX_EDGES, "edges"),
    ):
        if count > most:
            raise ValueError(
                f"the graph has {count:,} {things} and the limit is {most:,}: use a part of it"
            )


def simple_adjacency(size: int, edges: ArrayLike) -> sparse.csr_array:
    """The symmetric (V, V) matrix of (E, 2) vertex indices, without self-loops or repeats.

    Each row's columns ascend.
    """
    pairs = np.ascontiguousarray(edges, dtype=np.int64).reshape(-1, 2)
    check_size(vertices=size, edges=len(pairs))
    indptr, indices = np.zeros(size + 1, dtype=np.int32), np.empty(pairs.size, dtype=np.int32)
    _list_neighbours(pairs, indptr, indices, np.empty_like(indptr), np.empty_like(indices))
    return _matrix(indptr, indices[: indptr[-1]])


def open_part(adjacency: sparse.csr_array, is_open: NDArray[np.bool_]) -> sparse.csr_array:
    """The directed edges that are open, (2E,). A vertex with none is its own neighbour."""
    (closed,) = (~is_open).nonzero()
    if not len(closed):
        return adjacency
    indices = adjacency.indices[is_open]
    indptr = adjacency.indptr - closed.searchsorted(adjacency.indptr)
    (alone,) = (indptr[1:] == indptr[:-1]).nonzero()
    if len(alone):
        indices = np.insert(indices, indptr[alone], alone)
        indptr += alone.searchsorted(np.arange(len(indptr)))
    return _matrix(indptr.astype(indices.dtype), indices)


def degrees_in(adjacency: sparse.csr_array) -> Indices:
    """(V,): each vertex's number of neighbours."""
    degrees: Indices = adjacency.indptr[1:] - adjacency.indptr[:-1]
    return degrees


def tails_in(adjacency: sparse.csr_array) -> NDArray[np.int64]:
    """(2E,): the vertex at which each directed edge starts. It ends at `adjacency.indices`."""
    return np.arange(adjacency.shape[0], dtype=np.int64).repeat(degrees_in(adjacency))


def hops_in(
    adjacency: sparse.csr_array, source: int, closed: NDArray[np.bool_] | None = None
) -> Hops:
    """The hops from one vertex, along the directed edges that are not `closed`, (2E,)."""
    # An edge that leads back to the source is as good as closed.
    heads = adjacency.indices if closed is None else np.where(closed, source, adjacency.indices)
    hops = np.empty(len(adjacency.indptr) - 1, dtype=np.int64)
    _search(adjacency.indptr, heads.astype(np.int32, copy=False), source, hops, hops.copy())
    return hops


def stable_order(vertices: NDArray[np.intp], size: int) -> NDArray[np.intp]:
    """The stable argsort of indices below `size`. NumPy sorts narrow types faster, by radix."""
    return vertices.astype(np.min_scalar_type(size)).argsort(kind="stable")


def spanning_forest(size: int, edges: Edges) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """Kruskal's algorithm, on the edges in the order given.

    Returns:
        (E,) whether each edge is in the forest, and (V,) the first vertex of each one's component.
    """
    is_used, roots = np.zeros(len(edges), dtype=bool), np.arange(size, dtype=np.int64)
    _join(np.ascontiguousarray(edges, dtype=np.int64), is_used, roots)
    return is_used, roots


def _matrix(indptr: Indices, indices: Indices) -> sparse.csr_array:
    """The square matrix of rows that are sorted and have no repeats."""
    # Stored hashes of worlds cover the matrix's attributes in the order in which SciPy sets them,
    # which depends on how it is built. A copy keeps that order, and skips SciPy's checks too.
    matrix, size = object.__new__(sparse.csr_array), len(indptr) - 1
    arrays = {"indptr": indptr, "indices": indices, "data": np.ones(len(indices), dtype=bool)}
    vars(matrix).update(vars(_ONE_EDGE), **arrays, _shape=(size, size))
    return matrix


@kernel
def _list_neighbours(
    edges: Edges, indptr: Indices, indices: Indices, ends: Indices, unsorted: Indices
) -> None:
    """Fill `indptr`, all 0, and the start of `indices`. The last two arrays are scratch space."""
    size = len(indptr) - 1
    for edge in range(len(edges)):
        for side in range(2):
            indptr[edges[edge, side] + 1] += 1
    for vertex in range(size):
        indptr[vertex + 1] += indptr[vertex]
        ends[vertex] = indptr[vertex]
    for edge in range(len(edges)):
        for side in range(2):
            _append(unsorted, ends, edges[edge, side], edges[edge, 1 - side])

    # Each vertex in turn adds itself to its neighbours' rows, which so come out sorted.
    for vertex in range(size):
        ends[vertex] = indptr[vertex]
    for vertex in range(size):
        for neighbour in unsorted[indptr[vertex] : indptr[vertex + 1]]:
            _append(indices, ends, neighbour, vertex)

    kept = 0
    for vertex in range(size):
        start, previous = indptr[vertex], -1
        indptr[vertex] = kept
        for neighbour in indices[start : ends[vertex]]:
            if neighbour != vertex and neighbour != previous:
                indices[kept] = previous = neighbour
                kept += 1
    indptr[size] = kept


@inlined
def _append(rows: Indices, ends: Indices, row: int, entry: int) -> None:
    rows[ends[row]] = entry
    ends[row] += 1


@kernel
def _search(indptr: Indices, heads: Indices, source: int, hops: Hops, queue: Hops) -> None:
    """Fill `hops`, breadth first."""
    for vertex in range(len(hops)):
        hops[vertex] = -1
    hops[source], queue[0] = 0, source
    done, queued = 0, 1
    while done < queued:
        vertex = queue[done]
        done += 1
        for neighbour in heads[indptr[vertex] : indptr[vertex + 1]]:
            if hops[neighbour] < 0:
                hops[neighbour], queue[queued] = hops[vertex] + 1, neighbour
                queued += 1


@kernel
def _join(edges: Edges, is_used: NDArray[np.bool_], parents: NDArray[np.int64]) -> None:
    """Union-find, in which a parent always has a lower index than its children."""
    for edge in range(len(edges)):
        one, other = _root(parents, edges[edge, 0]), _root(parents, edges[edge, 1])
        is_used[edge] = one != other
        parents[max(one, other)] = min(one, other)
    for vertex in range(len(parents)):
        parents[vertex] = parents[parents[vertex]]


@inlined
def _root(parents: NDArray[np.int64], vertex: int) -> int:
    while parents[vertex] != vertex:
        parents[vertex] = parents[parents[vertex]]
        vertex = parents[vertex]
    return vertex
