"""From the labels that events name to the indices that arrays use."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stigmergy_env.worlds.events import Edge, EdgeEvent, Event, Food, errors_naming


class Numbering:
    """Finds a graph's vertices and edges by their labels, and refuses those that it lacks."""

    def __init__(self, labels: Sequence[Hashable], adjacency: sparse.csr_array) -> None:
        self._labels, self._adjacency = labels, adjacency
        self._index = {label: i for i, label in enumerate(labels)}

    def vertex(self, label: Hashable) -> int:
        """The index of a vertex."""
        if (vertex := self._find(label)) is None:
            examples = ", ".join(map(repr, self._labels[:3]))
            raise ValueError(
                f"{label!r} is not a vertex of the world: give a label such as {examples}"
            )
        return vertex

    def directed_edges(self, edges: Sequence[Edge]) -> NDArray[np.int64]:
        """(2·len(edges),): the numbers of the edges one way, then the other way."""
        ends = np.array([self._ends(edge) for edge in edges], dtype=np.int64).reshape(-1, 2)
        tails, heads = np.concatenate([ends, ends[:, ::-1]]).T
        keys = tails * len(self._labels) + heads
        numbers: NDArray[np.int64] = np.searchsorted(self._edge_keys, keys).astype(np.int64)
        missing = np.flatnonzero(self._edge_keys.take(numbers, mode="clip") != keys)
        if len(missing):
            tail, _ = edge = edges[missing[0]]
            beside = ", ".join(repr(self._labels[i]) for i in self._neighbours(tail)[:8])
            raise ValueError(
                f"{edge!r} is not an edge of the world: join {tail!r} to a neighbour ({beside})"
            )
        return numbers

    def check(self, events: Iterable[Event], nest: Hashable) -> None:
        """Refuse the first event that does not fit the graph."""
        too_near = {self.vertex(nest): "at"} | dict.fromkeys(self._neighbours(nest), "beside")
        for event in events:
            with errors_naming(event):
                if isinstance(event, EdgeEvent):
                    self.directed_edges(event.edges)
                elif isinstance(event, Food) and (where := too_near.get(self.vertex(event.vertex))):
                    raise ValueError(
                        f"the food would lie {where} the nest {nest!r}: choose a vertex at least "
                        "2 hops from it"
                    )

    @cached_property
    def _edge_keys(self) -> NDArray[np.int64]:
        """(2E,): tail·V + head of each directed edge, which ascends as the edges are numbered."""
        size = len(self._labels)
        tails = np.repeat(np.arange(size, dtype=np.int64), np.diff(self._adjacency.indptr))
        keys: NDArray[np.int64] = tails * size + self._adjacency.indices
        return keys

    def _find(self, label: Hashable) -> int | None:
        try:
            return self._index.get(label)
        except TypeError:  # such as a dict, which cannot be a label
            return None

    def _ends(self, edge: Edge) -> tuple[int, int]:
        try:
            return self.vertex(edge[0]), self.vertex(edge[1])
        except ValueError as error:
            # On a grid, Close(9, ((0, 1), (0, 2))) reads as two edges.
            if self._find(edge) is not None:
                raise ValueError(
                    f"{edge!r} is a vertex, not an edge: give a list of pairs of vertices, as in "
                    "[(u, v)], even for one edge"
                ) from None
            raise error

    def _neighbours(self, label: Hashable) -> list[int]:
        vertex, indptr = self.vertex(label), self._adjacency.indptr
        return list(self._adjacency.indices[indptr[vertex] : indptr[vertex + 1]].tolist())
