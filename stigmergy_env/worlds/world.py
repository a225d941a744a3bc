"""World: an immutable graph with a nest, a food vertex, and the events that change them."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import compress, islice
from typing import Any, NoReturn

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from stigmergy_env import limits
from stigmergy_env.checks import whole_number
from stigmergy_env.worlds.events import Edge, Event, as_label, in_order
from stigmergy_env.worlds.graphs import Edges, Hops, degrees_in, hops_in, simple_adjacency, tails_in
from stigmergy_env.worlds.numbering import Numbering
from stigmergy_env.worlds.tasks import STATIC, TaskName, checked_steps, task_events
from stigmergy_env.worlds.terrain import Terrain
from stigmergy_env.worlds.walls import edges_under_walls


class World:
    """An undirected, connected, simple graph with a nest and food at least two hops apart.

    Any networkx graph will do. Directed edges count both ways, parallel edges and self-loops
    collapse, and components without the nest are dropped with a warning. The vertex attribute
    `pos`, or `x` and `y`, is kept for drawing.

    Args:
        graph: A networkx graph of any class. It is copied.
        nest: The label of the vertex at which the ants start.
        food: The label of the vertex with endless food.
        name: What tables and pictures call the world; by default the graph's name.

    Attributes:
        name: What tables and pictures call this world.
        nodes: The vertex labels, in the order that every array follows.
        nest, food: Their labels.
        distance: k, the hops from nest to food.
        max_degree: The highest degree, which is the default `n_slots`.
        coordinates: (V, 2) positions with y pointing up, or None if the graph has none.
        events: What changes during a run, by step. The other attributes describe the world before
            any event, with all its edges open.

    Example:
        >>> import networkx as nx, stigmergy_env as se
        >>> se.World(nx.cycle_graph(7), nest=0, food=3, name="ring")
        <World 'ring': 7 vertices, nest 0, food 3, 3 hops apart>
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
    _task_steps: int | None = None  # the length that `changing` laid the events over; in no hash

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
        index = {label: i for i, label in enumerate(labels)}
        source, target = _find("nest", nest, index), _find("food", food, index)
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
            coordinates = np.asarray(coordinates, dtype=np.float64)[kept]
            if not np.isfinite(coordinates).all():
                coordinates = None
        nodes = tuple(compress(labels, kept.tolist()))
        ends = int(kept[:source].sum()), int(kept[:target].sum())
        world = connected_world(name, nodes, adjacency, ends, int(hops[target]), coordinates)
        vars(self).update(vars(world))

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

        Events of one step happen in the order given, after those that the world already has. A
        task's world keeps the length that it was made for, unless an event is added past its end.

        Args:
            *events: Any number of `Food`, `Close`, `Open` and `Wipe`, in any order of steps.
            name: The new world's name.

        Returns:
            A new world. This one stays as it is.

        Raises:
            ValueError: An event names a vertex or an edge that the graph lacks, or puts food
                within one hop of the nest.

        Example:
            >>> import stigmergy_env as se
            >>> se.scenario("double-bridge").with_events(se.Wipe(500), se.Wipe(100)).events
            (Wipe(step=100), Wipe(step=500))
        """
        world = self._replace(events=in_order([*self.events, *events]), name=name or self.name)
        Numbering(self.nodes, self._adjacency).check(events, self.nest)
        if self._task_steps is not None and world.events[-1].step >= self._task_steps:
            del vars(world)["_task_steps"]
        return world

    def changing(self, task: TaskName, steps: int = 3000, seed: int = 0) -> "World":
        """This world with a task's events, the same on every machine and in every release.

        Args:
            task: "blocked", "shortcut", "moved", "piles" or "storm"; "static" adds no events.
            steps: The length of the episode, over which the events are spread. A run of another
                length gets a warning, as its score is not the task's.
            seed: Draws the barriers and the places of the food.

        Returns:
            A new world, named as in "lattice+moved".

        Raises:
            ValueError: The world has events already, or has no room for the task.

        Example:
            >>> import stigmergy_env as se
            >>> world = se.scenario("lattice").changing("blocked", steps=900)
            >>> world.name, [event.step for event in world.events]
            ('lattice+blocked', [300])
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
        events = in_order(task_events(terrain, self.name, task, steps, seed))
        return self._replace(events=events, name=f"{self.name}+{task}", _task_steps=steps)

    def wall(self, cells: Iterable[Hashable]) -> list[Edge]:
        """Every edge that these cells would take away as walls, for `Close` and `Open`.

        On a grid those are the cells' own edges, and the diagonals that would cut their corners.
        A cell that is a wall already takes none. On any other graph they are the vertices' edges.

        Args:
            cells: Cells (x, y) of a grid, or the labels of vertices.

        Returns:
            Pairs of labels, with each edge once.

        Raises:
            ValueError: A label is no vertex, or all the cells lie outside the grid.

        Example:
            >>> import stigmergy_env as se
            >>> world = se.grid_world(["N..", "...", "..F"])
            >>> world.wall([(2, 0)])
            [((1, 0), (2, 0)), ((1, 0), (2, 1)), ((2, 0), (1, 1)), ((2, 0), (2, 1))]
            >>> shut = world.with_events(se.Close(700, world.wall([(2, 0)])))
        """
        return edges_under_walls(cells, self.nodes, self._adjacency, self.coordinates)

    def doubled_graph(self) -> nx.DiGraph:
        """Every move that an ant can make before any event, as a DiGraph on (layer, label).

        No ant is ever at (0, food) or (1, nest), so those two are left out, as in the paper.

        Returns:
            A new graph. Layer 0 holds the searchers and layer 1 the carriers.
        """
        cells = [(layer, label) for layer in (0, 1) for label in self.nodes]
        tails, heads = departures(self).ravel().tolist(), arrivals(self).ravel().tolist()
        doubled = nx.DiGraph()
        doubled.add_nodes_from(cells)
        doubled.add_edges_from((cells[u], cells[v]) for u, v in zip(tails, heads, strict=True))
        doubled.remove_nodes_from([(0, self.food), (1, self.nest)])
        return doubled

    def _replace(self, **attributes: object) -> "World":
        world = object.__new__(type(self))
        vars(world).update(self.__getstate__(), **attributes)
        return world

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"a World is immutable: build a new one to change {name}")

    __delattr__ = __setattr__

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "graph"}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update(state)
        if self.coordinates is not None:
            self.coordinates.flags.writeable = False

    def _repr_png_(self) -> bytes | None:
        from stigmergy_env.drawing.notebook import world_png  # only a notebook needs matplotlib

        return world_png(self)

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
    stacklevel: int = 4,
) -> World:
    """Build a World from (E, 2) indices into `labels`; networkx is too slow for large maps."""
    world = World.__new__(World)
    world._build(labels, edges, nest, food, coordinates, name, stacklevel)
    return world


def connected_world(
    name: str,
    labels: Sequence[Hashable],
    adjacency: sparse.csr_array,
    ends: tuple[int, int],
    distance: int,
    coordinates: NDArray[np.float64] | None,
) -> World:
    """The World of a connected `simple_adjacency`, whose `ends` are that many hops apart.

    It takes the arrays over, and trusts them.
    """
    world, nodes = World.__new__(World), tuple(labels)
    # Stored hashes of worlds depend on the order of these.
    world.__setstate__(
        {
            "name": name,
            "nodes": nodes,
            "nest": nodes[ends[0]],
            "food": nodes[ends[1]],
            "distance": distance,
            "max_degree": _checked_max_degree(adjacency, nodes),
            "coordinates": coordinates,
            "_adjacency": adjacency,
            "_ends": ends,
        }
    )
    return world


def adjacency_of(world: World) -> sparse.csr_array:
    """The (V, V) adjacency matrix. Its entries, row by row, number the directed edges."""
    return world._adjacency


def ends_of(world: World) -> tuple[int, int]:
    """The indices of nest and food."""
    return world._ends


def task_steps_of(world: World) -> int | None:
    """The length of the run that the world's task was made for, if it has a task."""
    return world._task_steps


def edge_list(world: World) -> Edges:
    """(E, 2): each edge once, as vertex indices."""
    return np.column_stack(sparse.triu(world._adjacency).nonzero()).astype(np.int64)


def departures(world: World) -> NDArray[np.uint32]:
    """(2, 2E): the cell, layer·V + vertex, at which each directed edge starts in each layer."""
    tails = tails_in(world._adjacency).astype(np.uint32)
    return np.stack([tails, tails + len(world.nodes)])


def arrivals(world: World) -> NDArray[np.uint32]:
    """(2, 2E): the cell at which each directed edge ends. Reaching the goal changes the layer."""
    (nest, food), size = world._ends, len(world.nodes)
    heads = world._adjacency.indices.astype(np.uint32)
    searching = np.where(heads == food, heads + size, heads)
    carrying = np.where(heads == nest, heads, heads + size)
    return np.stack([searching, carrying])


def hops_from(world: World, source: int, without: int | None = None) -> Hops:
    """(V,): hops from one vertex index, avoiding the vertex `without`; -1 where out of reach."""
    adjacency = world._adjacency
    return hops_in(adjacency, source, None if without is None else adjacency.indices == without)


def is_bipartite(world: World) -> bool:
    """Whether the world lacks an odd cycle, against the paper's Assumption 1."""
    adjacency = world._adjacency
    odd = hops_from(world, world._ends[0]) % 2 == 1
    return bool((odd.repeat(degrees_in(adjacency)) != odd[adjacency.indices]).all())


def _find(role: str, label: Hashable, index: Mapping[Hashable, int]) -> int:
    for spelling in (label, as_label(label)):  # a configuration file gives a cell as a list
        with suppress(KeyError, TypeError):
            return index[spelling]
    examples = ", ".join(map(repr, islice(index, 3)))
    remedy = f"give one of its labels, such as {examples}" if examples else "it is empty"
    raise ValueError(f"{role}={label!r} is not a vertex of the graph: {remedy}")


def _check_distance(hops: int, nest: Hashable, food: Hashable) -> None:
    if hops < 2:
        fault = {-1: "not connected", 0: "the same vertex", 1: "adjacent"}[hops]
        raise ValueError(
            f"nest={nest!r} and food={food!r} are {fault}: choose two connected vertices at "
            "least 2 hops apart"
        )


def _checked_max_degree(adjacency: sparse.csr_array, nodes: Sequence[Hashable]) -> int:
    degrees = degrees_in(adjacency)
    if (most := int(degrees.max())) > limits.MAX_DEGREE:
        raise ValueError(
            f"vertex {nodes[int(degrees.argmax())]!r} has degree {most:,} and the limit is "
            f"{limits.MAX_DEGREE:,}: remove that vertex or some of its edges"
        )
    return most


def _coordinates_of(graph: nx.Graph) -> NDArray[np.float64] | None:
    for read in (lambda data: data["pos"][:2], lambda data: (data["x"], data["y"])):
        try:
            points = np.array([read(data) for _, data in graph.nodes(data=True)], dtype=np.float64)
        except (KeyError, IndexError, TypeError, ValueError):
            continue
        if points.shape == (len(graph), 2) and np.isfinite(points).all():
            return points
    return None
