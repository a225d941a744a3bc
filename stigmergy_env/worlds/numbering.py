"""From the labels that events name to the indices that arrays use."""

from bisect import bisect_left
from collections.abc import Hashable, Iterable, Sequence

from scipy import sparse

from stigmergy_env.worlds.events import Edge, EdgeEvent, Event, Food


class Numbering:
    """Finds a graph's vertices and edges by their labels, and refuses those that it lacks."""

    def __init__(self, labels: Sequence[Hashable], adjacency: sparse.csr_array) -> None:
        self._labels = labels
        self._index = dict(zip(labels, range(len(labels)), strict=True))
        # Python reads single entries several times faster from these than from the arrays.
        self._starts, self._heads = memoryview(adjacency.indptr), memoryview(adjacency.indices)

    def find(self, label: Hashable) -> int | None:
        """The index of a vertex, or None if there is no such vertex."""
        try:
            return self._index.get(label)
        except TypeError:  # such as a dict, which cannot be a label
            return None

    def vertex(self, label: Hashable) -> int:
        """The index of a vertex."""
        if (vertex := self.find(label)) is None:
            examples = ", ".join(map(repr, self._labels[:3]))
            raise ValueError(
                f"{label!r} is not a vertex of the world: give a label such as {examples}"
            )
        return vertex

    def directed_edges(self, edges: Iterable[Edge]) -> list[int]:
        """The numbers of the edges, each one way and then the other."""
        numbers = []
        for edge in edges:
            u, v = self._ends(edge)
            forth = self._place_among_edges(u, v)
            if forth == self._starts[u + 1] or self._heads[forth] != v:
                beside = ", ".join(repr(self._labels[i]) for i in self.neighbours(u)[:8])
                raise ValueError(
                    f"{edge!r} is not an edge of the world: join {edge[0]!r} to a neighbour "
                    f"({beside})"
                )
            numbers += [forth, self._place_among_edges(v, u)]
        return numbers

    def neighbours(self, vertex: int) -> Sequence[int]:
        """The indices of a vertex's neighbours, ascending."""
        return self._heads[self._starts[vertex] : self._starts[vertex + 1]]

    def check(self, events: Iterable[Event], nest: Hashable) -> None:
        """Refuse the first event that does not fit the graph."""
        home = self.vertex(nest)
        too_near = {home: "at"} | dict.fromkeys(self.neighbours(home), "beside")
        for event in events:
            try:
                if isinstance(event, EdgeEvent):
                    self.directed_edges(event.edges)
                elif isinstance(event, Food) and (where := too_near.get(self.vertex(event.vertex))):
                    raise ValueError(
                        f"the food would lie {where} the nest {nest!r}: choose a vertex at least "
                        "2 hops from it"
                    )
            except ValueError as error:
                raise ValueError(f"{event!r}: {error}") from None

    def _place_among_edges(self, tail: int, head: int) -> int:
        return bisect_left(self._heads, head, self._starts[tail], self._starts[tail + 1])

    def _ends(self, edge: Edge) -> tuple[int, int]:
        try:
            return self.vertex(edge[0]), self.vertex(edge[1])
        except ValueError as error:
            # On a grid, Close(9, ((0, 1), (0, 2))) reads as two edges.
            if self.find(edge) is not None:
                raise ValueError(
                    f"{edge!r} is a vertex, not an edge: give a list of pairs of vertices, as in "
                    "[(u, v)], even for one edge"
                ) from None
            raise error
