"""The arrays that kernels work on, and how to find one's way in them."""

from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.compiling import inlined
from stigmergy_env.model.kernels.simd import Lanes, where

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]
Stream = NDArray[np.uint64]
Observations = NDArray[np.float32]

ANTS, COUNTS, DENSITY = range(3)  # representations: single ants, ants per cell, the mean field
LAY, SKIP, ERASE = range(3)
N_MARKS = 3
Deposit = Literal["saturated", "proportional", "top-up", "none"]
DEPOSITS: tuple[Deposit, ...] = get_args(Deposit)
SATURATED, PROPORTIONAL, TOP_UP, NO_DEPOSIT = range(len(DEPOSITS))
SLOT_PARTS, SINGLE_PARTS = 4, 8  # the layout that Observation names
LARGEST_WEIGHT = 1e300  # of a policy, so that the sum of a row is finite


class Observation(NamedTuple):
    """The parts of an observation in their order, as views. An empty slot is 0 in every part.

    An ant *climbs* the field that leads to its goal and *lays* the other. For either field, `low`
    and `high` are its extremes over the neighbours. The first four parts have the shape
    (..., n_slots), and the others (...). All are float32.

    Attributes:
        filled: 1 where the slot holds a neighbour. This is the action mask.
        climbed: (neighbour − low) / (high − low) in the climbed field; 0 if all are equal.
        laid: The same in the laid field.
        best: 1 where the climbed field equals `high` exactly.
        carrying: 1 with food, 0 while searching.
        climbed_level: log10(high) / 10, clipped to [−1, 1].
        climbed_spread: (high − low) / high; 0 if `high` is 0.
        climbed_here: (own vertex − high) over the larger of the two, in [−1, 1]; 0 if both are 0.
        laid_level: As `climbed_level`, in the laid field.
        laid_spread: As `climbed_spread`, in the laid field.
        laid_here: As `climbed_here`, in the laid field.
        climbed_share: high − low of the climbed field, over the sum for both; ½ if both are flat.
    """

    filled: Observations
    climbed: Observations
    laid: Observations
    best: Observations
    carrying: Observations
    climbed_level: Observations
    climbed_spread: Observations
    climbed_here: Observations
    laid_level: Observations
    laid_spread: Observations
    laid_here: Observations
    climbed_share: Observations


class Graph(NamedTuple):
    """The open edges and the endless food of one world. The arrays have space for all its edges."""

    start: Indices  # (V + 1,) vertex v owns the edges start[v] to start[v + 1]
    target: Indices  # (edges,) the vertex that each leads to, ascending within a vertex
    arrival: Indices  # (2·edges,) the cell that each leads to from layer 0, then from layer 1
    is_source: NDArray[np.bool_]  # (2V,) the searchers' nest, and the carriers' endless food
    size: int  # V
    nest: int


class Graphs(NamedTuple):
    """The arrays of a Graph for each world of a batch, joined end to end.

    A batch has one world that all its runs share, or a world for each run.
    """

    start: Indices
    target: Indices
    arrival: Indices
    is_source: NDArray[np.bool_]
    table: NDArray[np.int64]  # (worlds + 1, 4) with the columns below, and the totals at the end
    max_degree: int


FIRST_VERTEX, FIRST_EDGE, FIRST_PILE, NEST = range(4)


class Rules(NamedTuple):
    evaporation: float
    diffusion: float
    bonus: float
    deposit: int  # its place in DEPOSITS
    representation: int
    population: float  # the total mass: the number of ants, or 1 in the mean field
    most_cells_swept: float  # see field._evaporate


class State(NamedTuple):
    """Shapes are those of one run.

    In a batch, the arrays whose size depends on the world are joined end to end: `field`,
    `slot_edge` and `slot_target`. The others have one more axis in front.
    """

    field: Floats  # (2V,) the pheromone, once multiplied by scale
    scale: Floats  # (1,)
    occupied: Indices  # (capacity,) the cells with mass, then leftovers
    mass: Floats  # (capacity,) the ants in each of those, or the density
    n_occupied: NDArray[np.int64]  # (1,)
    stream: Stream  # (4,) the state of an SFC64 generator
    slot_edge: NDArray[np.uint16]  # (edges,) slot s of v is edge start[v] + slot_edge[start[v] + s]
    cell: Indices  # (ants,) where each ant is; these three are empty unless ants are single
    trips: Indices  # (ants,) its deliveries so far
    last_delivery: Indices  # (ants,) the time of the latest, 0 for none
    # The last two follow from the others and are kept for speed. Pickles of version 0.1 lack them.
    # (edges + highest degree,) the vertex that each slot leads to, then any vertices
    slot_target: Indices = np.empty(0, dtype=np.uint32)
    # (capacity + 8,) the laid field's highest value around each occupied cell
    highest: Floats = np.empty(0)


class Extensions(NamedTuple):
    """Marks, noise and piles of food, which the paper's model lacks. Shapes are as in State.

    A batch with none of them gets None in its place. numba then drops every branch that asks for
    it, so that batch pays neither for running that code nor for compiling it.
    """

    n_marks: int  # 1 if ants always lay, else N_MARKS
    piles: Indices  # (piles,) the vertices that hold a finite stock at some time, joined by world
    stock: Floats  # (V,) the finite loads left, joined by run; empty in a batch without events
    noise: Floats  # (1,)
    noise_seed: Stream  # (1,)


class Block(NamedTuple):
    """Working space to observe a block of cells, in tiles of eight with a lane for each cell."""

    places: Indices  # (tiles, 4, 8) what `locate` says of each cell
    readings: Floats  # (2 + 2·highest degree, 8) the fields around the tile in hand
    columns: Observations  # (obs_size, 8) and its observations


class Scratch(NamedTuple):
    """Working space for one thread, as large as the largest world needs."""

    marked: Floats  # (2V, N_MARKS) how much of each cell made each mark; 0 between steps
    inflow: Floats  # (2V,) the mass that has arrived in each cell; 0 between steps
    reached: Indices  # (capacity + piles + 1,) the cells with inflow
    by_edge: Floats  # (n_marks·highest degree,) a value for each move from the cell in hand
    probabilities: Floats  # (2, n_marks·edges) see moves.moves_from
    candidates: Indices  # a copy of Graph.arrival, followed by lists of tied best cells
    spans: Indices  # (8V,) see gradient.list_candidates
    bits: NDArray[np.uint64]  # (ants,) this step's random bits
    observations: Observations  # (rows, obs_size) of occupied cells
    weights: Floats  # (cells of a block, n_marks·n_slots) a compiled policy's answer


@inlined
def at(index: int) -> np.uint64:
    """An unsigned index spares numba the test for a negative one, which matters in inner loops."""
    return np.uint64(index)


@inlined
def world_of(graphs: Graphs, i: int) -> int:
    """The number of run i's world."""
    return i if len(graphs.table) > 2 else 0


@inlined
def span_of(graphs: Graphs, i: int, column: int) -> tuple[int, int]:
    """Where run i's vertices or edges begin and end, among those of all runs."""
    world = world_of(graphs, i)
    first, last = graphs.table[world, column], graphs.table[world + 1, column]
    copies = (i - world) * (last - first)
    return first + copies, last + copies


@inlined
def graph_of(graphs: Graphs, i: int) -> Graph:
    world = world_of(graphs, i)
    first, last = graphs.table[world], graphs.table[world + 1]
    return Graph(
        graphs.start[first[FIRST_VERTEX] + world : last[FIRST_VERTEX] + world + 1],
        graphs.target[first[FIRST_EDGE] : last[FIRST_EDGE]],
        graphs.arrival[2 * first[FIRST_EDGE] : 2 * last[FIRST_EDGE]],
        graphs.is_source[2 * first[FIRST_VERTEX] : 2 * last[FIRST_VERTEX]],
        last[FIRST_VERTEX] - first[FIRST_VERTEX],
        first[NEST],
    )


@inlined
def run_of(graphs: Graphs, batch: State, i: int) -> State:
    first_vertex, last_vertex = span_of(graphs, i, FIRST_VERTEX)
    first_edge, last_edge = span_of(graphs, i, FIRST_EDGE)
    spare = graphs.max_degree
    return State(
        batch.field[2 * first_vertex : 2 * last_vertex],
        batch.scale[i],
        batch.occupied[i],
        batch.mass[i],
        batch.n_occupied[i],
        batch.stream[i],
        batch.slot_edge[first_edge:last_edge],
        batch.cell[i],
        batch.trips[i],
        batch.last_delivery[i],
        batch.slot_target[first_edge + i * spare : last_edge + (i + 1) * spare],
        batch.highest[i],
    )


@inlined
def extensions_of(graphs: Graphs, extensions: Extensions | None, i: int) -> Extensions | None:
    if extensions is None:
        return None
    world, (first_vertex, last_vertex) = world_of(graphs, i), span_of(graphs, i, FIRST_VERTEX)
    return Extensions(
        extensions.n_marks,
        extensions.piles[graphs.table[world, FIRST_PILE] : graphs.table[world + 1, FIRST_PILE]],
        extensions.stock[first_vertex:last_vertex],
        extensions.noise[i],
        extensions.noise_seed[i],
    )


@inlined
def n_marks_in(extensions: Extensions | None) -> int:
    if extensions is None:
        return 1
    return extensions.n_marks


@inlined
def is_noisy(extensions: Extensions | None) -> bool:
    if extensions is None:
        return False
    return bool(extensions.noise[0] > 0)


@inlined
def locate(graph: Graph, cell: int) -> tuple[int, int, int, int]:
    """A cell's layer, vertex, first edge and degree."""
    layer = int(cell >= graph.size)
    vertex = cell - layer * graph.size
    first = int(np.int64(graph.start[at(vertex)]))
    return layer, vertex, first, int(np.int64(graph.start[at(vertex + 1)])) - first


@inlined
def arrivals_from(graph: Graph, layer: int) -> int:
    """Where that layer's part of `graph.arrival` begins."""
    return layer * len(graph.target)


@inlined
def lower(a: Lanes, b: Lanes) -> Lanes:
    """One instruction, where `min` takes several to look for a NaN that no field holds."""
    return where(a < b, a, b)


@inlined
def higher(a: Lanes, b: Lanes) -> Lanes:
    return where(a > b, a, b)
