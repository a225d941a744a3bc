"""World: an immutable graph with a nest, a food vertex, and the events that change them."""

import copy
import warnings
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import Any, NoReturn, TypeVar

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse import csgraph

from stigmergy_env import limits
from stigmergy_env.checks import whole_number
from stigmergy_env.worlds.events import Event, in_order
from stigmergy_env.worlds.numbering import Numbering
from stigmergy_env.worlds.tasks import STATIC, checked_steps, task_events
from stigmergy_env.worlds.terrain import Terrain

_Scalar = TypeVar("_Scalar", bound=np.generic)


class World:
    """An undirected, connected, simple graph with a nest and food at least two hops apart.

    Any networkx graph will do. Directed edges count both ways, parallel edges and self-loops
    collapse, and components without the nest are dropped with a warning. The vertex attribute
    `pos`, or `x` and `y`, is kept for drawing.

    Attributes:
        name: What tables and pictures call this world.
        nodes: The vertex labels, in the order that every array follows.
        nest, food: Their labels.
        distance: k, the hops from nest to food.
        max_degree: The highest degree, which is the default `n_slots`.
        coordinates: (V, 2) positions with y pointing up, or None if the graph has none.
        events: What changes during a run, by step. The other attributes describe the world before
            any event, with all its edges open.
    """

    name: str
    nodes: tuple[Hashable, ...]
    nest: Hashable
    food: Hashable
    distance: int
    max_degree: int
    coordinates: NDArray[np.float64] | None
    events: tuple[Event, ...] = ()
    _adjacency: sparse.csr_array  # (V, V) of ones, each row's columns ascending
    _ends: tuple[int, int]  # the indices of nest and food

    def __init__(
        self, graph: nx.Graph, nest: Hashable, food: Hashable, *, name: str | None = None
    ) -> None:
        if not isinstance(graph, nx.Graph):
            raise TypeError(
                f"graph is a {type(graph).__name__}: give a networkx graph, or use load_world for "
                "a file and grid_world for an array or a picture of cells"
            )
        index = {label: i for i, label in enumerate(graph)}
        edges = [(index[u], index[v]) for u, v in graph.edges()]
        name = name or str(graph.name) or "world"
        self._build(tuple(index), edges, nest, food, _coordinates_of(graph), name, stacklevel=3)

    def _build(
        self,
        labels: Sequence[Hashable],
        edges: ArrayLike,
        nest: Hashable,
        food: Hashable,
        coordinates: ArrayLike | None,
        name: str,
        stacklevel: int,
    ) -> None:
        adjacency = simple_adjacency(len(labels), edges)
        source, target = _find("nest", nest, labels), _find("food", food, labels)
        hops = hops_in(adjacency, source)
        _check_distance(hops[target], nest, food)

        kept = hops >= 0
        if not kept.all():
            warnings.warn(
                f"{name}: dropped {np.count_nonzero(~kept):,} of {len(labels):,} vertices, which "
                "cannot be reached from the nest",
                stacklevel=stacklevel,
            )
            adjacency = adjacency[kept][:, kept]
        adjacency.sort_indices()
        if coordinates is not None:
            coordinates = _read_only(np.asarray(coordinates, dtype=np.float64)[kept])
            if not np.isfinite(coordinates).all():
                coordinates = None
        nodes = tuple(compress(labels, kept.tolist()))
        vars(self).update(
            name=name,
            nodes=nodes,
            nest=labels[source],
            food=labels[target],
            distance=int(hops[target]),
            max_degree=_checked_max_degree(adjacency, nodes),
            coordinates=coordinates,
            _adjacency=adjacency,
            _ends=(int(kept[:source].sum()), int(kept[:target].sum())),
        )

    @cached_property
    def graph(self) -> nx.Graph:
        """The world as a frozen networkx graph, built on first use."""
        graph = nx.Graph(name=self.name)
        graph.add_nodes_from(self.nodes)
        if self.coordinates is not None:
            positions = map(tuple, self.coordinates.tolist())
            nx.set_node_attributes(graph, dict(zip(self.nodes, positions, strict=True)), "pos")
        graph.add_edges_from((self.nodes[u], self.nodes[v]) for u, v in edge_list(self).tolist())
        return nx.freeze(graph)

    def with_events(self, *events: Event, name: str | None = None) -> "World":
        """A world with these events too, under the same name unless another is given.

        Events of one step happen in the order given, after those that the world already has.
        """
        merged = in_order([*self.events, *events])
        Numbering(self.nodes, self._adjacency).check(events, self.nest)
        world = copy.copy(self)
        vars(world).update(events=merged, name=name or self.name)
        return world

    def changing(self, task: str, steps: int = 3000, seed: int = 0) -> "World":
        """This world with a task's events, the same on every machine and in every release.

        Args:
            task: "blocked", "shortcut", "moved", "piles" or "storm"; "static" adds no events.
            steps: The length of the episode, over which the events are spread.
            seed: Draws the barriers and the places of the food.
        """
        steps, seed = checked_steps(task, steps), whole_number("seed", seed, 0)
        if self.events:
            raise ValueError(
                f"world {self.name!r} has events already, so it cannot take the task {task!r}: "
                "start from a world without events, and add your own afterwards with with_events"
            )
        if task == STATIC:
            return self
        terrain = Terrain(self.nodes, self._adjacency, *self._ends)
        events = task_events(terrain, self.name, task, steps, seed)
        return self.with_events(*events, name=f"{self.name}+{task}")

    def doubled_graph(self) -> nx.DiGraph:
        """Every move that an ant can make before any event, as a DiGraph on (layer, label).

        No ant is ever at (0, food) or (1, nest), so those two are left out, as in the paper.
        """
        cells = [(layer, label) for layer in (0, 1) for label in self.nodes]
        tails, heads = departures(self).ravel().tolist(), arrivals(self).ravel().tolist()
        doubled = nx.DiGraph()
        doubled.add_nodes_from(cells)
        doubled.add_edges_from((cells[u], cells[v]) for u, v in zip(tails, heads, strict=True))
        doubled.remove_nodes_from([(0, self.food), (1, self.nest)])
        return doubled

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"a World is immutable: build a new one to change {name}")

    __delattr__ = __setattr__

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "graph"}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update(state)
        if self.coordinates is not None:
            _read_only(self.coordinates)

    def __repr__(self) -> str:
        count = len(self.events)
        events = f", {count:,} event{'s' * (count > 1)}" if count else ""
        return (
            f"<World {self.name!r}: {len(self.nodes):,} vertices, nest {self.nest!r}, "
            f"food {self.food!r}, {self.distance} hops apart{events}>"
        )


def world_from_edges(
    labels: Sequence[Hashable],
    edges: ArrayLike,
    nest: Hashable,
    food: Hashable,
    *,
    coordinates: ArrayLike | None,
    name: str,
) -> World:
    """Build a World from (E, 2) indices into `labels`; networkx is too slow for large maps."""
    world = World.__new__(World)
    world._build(labels, edges, nest, food, coordinates, name, stacklevel=4)
    return world


def adjacency_of(world: World) -> sparse.csr_array:
    """The (V, V) adjacency matrix. Its entries, row by row, number the directed edges."""
    return world._adjacency


def ends_of(world: World) -> tuple[int, int]:
    """The indices of nest and food."""
    return world._ends


def edge_list(world: World) -> NDArray[np.int64]:
    """(E, 2): each edge once, as vertex indices."""
    return np.column_stack(sparse.triu(world._adjacency).nonzero()).astype(np.int64)


def departures(world: World) -> NDArray[np.uint32]:
    """(2, 2E): the cell, layer·V + vertex, at which each directed edge starts in each layer."""
    size = len(world.nodes)
    tails = np.repeat(np.arange(size, dtype=np.uint32), np.diff(world._adjacency.indptr))
    return np.stack([tails, tails + size])


def arrivals(world: World) -> NDArray[np.uint32]:
    """(2, 2E): the cell at which each directed edge ends. Reaching the goal changes the layer."""
    nest, food = world._ends
    return arrival_cells(world._adjacency.indices, nest, np.arange(len(world.nodes)) == food)


def arrival_cells(heads: ArrayLike, nest: int, has_food: NDArray[np.bool_]) -> NDArray[np.uint32]:
    """(2, edges): the cell that a searcher, then a carrier, is in once it arrives at each head."""
    size, vertices = len(has_food), np.asarray(heads, dtype=np.uint32)
    searching = np.where(has_food[vertices], vertices + size, vertices)
    carrying = np.where(vertices == nest, vertices, vertices + size)
    return np.stack([searching, carrying])


def hops_from(world: World, source: int, without: int | None = None) -> NDArray[np.int64]:
    """(V,): hops from one vertex index, avoiding the vertex `without`; -1 where out of reach."""
    adjacency = world._adjacency
    if without is not None:
        adjacency = adjacency.copy()
        adjacency.data[adjacency.indices == without] = 0
        adjacency.eliminate_zeros()
    return hops_in(adjacency, source)


def is_bipartite(world: World) -> bool:
    """Whether the world lacks an odd cycle, against the paper's Assumption 1."""
    adjacency = world._adjacency
    odd = hops_from(world, world._ends[0]) % 2 == 1
    return bool(np.all(np.repeat(odd, np.diff(adjacency.indptr)) != odd[adjacency.indices]))


def hops_in(adjacency: sparse.csr_array, source: int) -> NDArray[np.int64]:
    """(V,): hops from one vertex index; -1 where out of reach."""
    hops = csgraph.dijkstra(adjacency, indices=source, unweighted=True)
    return np.where(np.isfinite(hops), hops, -1).astype(np.int64)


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
    """The symmetric adjacency matrix of (E, 2) vertex indices, without self-loops."""
    pairs = np.asarray(edges, dtype=np.int32).reshape(-1, 2)
    check_size(vertices=size, edges=len(pairs))
    u, v = pairs[pairs[:, 0] != pairs[:, 1]].T
    both_ways = (np.concatenate([u, v]), np.concatenate([v, u]))
    return sparse.csr_array((np.ones(2 * len(u), dtype=bool), both_ways), shape=(size, size))


def _find(role: str, label: Hashable, labels: Sequence[Hashable]) -> int:
    try:
        return {other: i for i, other in enumerate(labels)}[label]
    except (KeyError, TypeError):
        examples = ", ".join(map(repr, labels[:3]))
        remedy = f"give one of its labels, such as {examples}" if examples else "it is empty"
        raise ValueError(f"{role}={label!r} is not a vertex of the graph: {remedy}") from None


def _check_distance(hops: int, nest: Hashable, food: Hashable) -> None:
    if hops < 2:
        fault = {-1: "not connected", 0: "the same vertex", 1: "adjacent"}[hops]
        raise ValueError(
            f"nest={nest!r} and food={food!r} are {fault}: choose two connected vertices at "
            "least 2 hops apart"
        )


def _checked_max_degree(adjacency: sparse.csr_array, nodes: Sequence[Hashable]) -> int:
    degrees = np.diff(adjacency.indptr)
    if degrees.max() > limits.MAX_DEGREE:
        raise ValueError(
            f"vertex {nodes[degrees.argmax()]!r} has degree {degrees.max():,} and the limit is "
            f"{limits.MAX_DEGREE:,}: remove that vertex or some of its edges"
        )
    return int(degrees.max())


def _coordinates_of(graph: nx.Graph) -> NDArray[np.float64] | None:
    for read in (lambda data: data["pos"][:2], lambda data: (data["x"], data["y"])):
        try:
            points = np.array([read(data) for _, data in graph.nodes(data=True)], dtype=np.float64)
        except (KeyError, IndexError, TypeError, ValueError):
            continue
        if points.shape == (len(graph), 2) and np.isfinite(points).all():
            return points
    return None


def _read_only(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    array.flags.writeable = False
    return array
