"""The arrays that kernels work on, and how to find one's way in them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.compiling import inlined
from stigmergy_env.model.kernels.lanes import Lanes, where

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]
Stream = NDArray[np.uint64]
Observations = NDArray[np.float32]

ANTS, COUNTS, DENSITY = range(3)  # the routes: ants one by one, ants per cell, the mean field
LAY, SKIP, ERASE = range(3)
N_MARKS = 3
DEPOSITS = ("saturated", "proportional", "top-up", "none")
SATURATED, PROPORTIONAL, TOP_UP, NO_DEPOSIT = range(len(DEPOSITS))
SLOT_PARTS, SINGLE_PARTS = 4, 8  # the layout that Observation names
LARGEST_WEIGHT = 1e300  # of a policy, so that the sum of a row is finite


class Observation(NamedTuple):
    """The parts of an observation in their order, as views. An empty slot is 0 in every part.

    An ant *climbs* the field that leads to its goal and *lays* the other. For either, `low` and
    `high` are its extremes over the neighbours.
    """

    # One value a slot, in shape (..., n_slots):
    filled: Observations  # 1 where the slot holds a neighbour: the action mask
    climbed: Observations  # (neighbour − low) / (high − low); 0 if all are equal
    laid: Observations
    best: Observations  # 1 where the climbed field equals high exactly
    # One value an ant:
    carrying: Observations  # 1 with food, 0 while searching
    climbed_level: Observations  # log10(high) / 10, clipped to [−1, 1]
    climbed_spread: Observations  # (high − low) / high; 0 if high is 0
    climbed_here: (
        Observations  # (own vertex − high) / the larger of the two, in [−1, 1]; 0 if both are 0
    )
    laid_level: Observations
    laid_spread: Observations
    laid_here: Observations
    climbed_share: (
        Observations  # climbed high − low, over the sum of both fields'; ½ if both are flat
    )


class Graph(NamedTuple):
    """The open edges and the endless food. Both are the same in all runs of a batch."""

    start: Indices  # (V + 1,) vertex v owns the edges start[v] to start[v + 1]
    target: Indices  # (edges,) the vertex that each leads to, ascending within a vertex
    arrival: Indices  # (2, edges) the cell that each leads to from either layer
    is_source: NDArray[np.bool_]  # (2V,) the searchers' nest, and the carriers' endless food
    size: int  # V
    nest: int


class Rules(NamedTuple):
    evaporation: float
    diffusion: float
    bonus: float
    deposit: int  # its place in DEPOSITS
    route: int
    population: float  # the total mass: the number of ants, or 1 in the mean field
    smallest_scale: float  # see field._evaporate


class State(NamedTuple):
    """Shapes are those of one run. A batch has one more axis in front."""

    field: Floats  # (2V,) the pheromone, once multiplied by scale
    scale: Floats  # (1,)
    occupied: Indices  # (room,) the cells with mass, then leftovers
    mass: Floats  # (room,) the ants in each of those, or the density
    n_occupied: NDArray[np.int64]  # (1,)
    stream: Stream  # (4,) the state of an SFC64 generator
    slot_edge: NDArray[np.uint16]  # (edges,) slot s of v is edge start[v] + slot_edge[start[v] + s]
    cell: Indices  # (ants,) where each ant is; these three are empty off the ANTS route
    trips: Indices  # (ants,) its deliveries so far
    last_delivery: Indices  # (ants,) the time of the latest, 0 for none
    # The last two follow from the others and are kept for speed. Pickles of version 0.1 lack them.
    # (edges + highest degree,) the vertex that each slot leads to, then zeros
    slot_target: Indices = np.empty(0, dtype=np.uint32)
    # (room + 8,) the laid field's highest value around each occupied cell
    highest: Floats = np.empty(0)


class Beyond(NamedTuple):
    """Marks, noise and piles of food, which the paper's model lacks.

    Runs with none of them get None in its place. numba then drops every branch that asks for it,
    so those runs pay neither for running that code nor for compiling it.
    """

    n_marks: int  # 1 if ants always lay, else N_MARKS
    noise: float
    piles: Indices  # (piles,) the vertices that hold a finite stock at some time
    pile_of: Indices  # (2V,) the pile under a carriers' cell; elsewhere the spare last stock
    stock: Floats  # (piles + 1,) the loads left, then a 0. A batch has one more axis in front
    noise_seed: Stream  # (1,) likewise


class Block(NamedTuple):
    """Working space to observe a block of cells, in tiles of eight with a lane for each cell."""

    places: Indices  # (tiles, 4, 8) what `locate` says of each cell
    readings: Floats  # (2 + 2·highest degree, 8) the fields around the tile in hand
    columns: Observations  # (obs_size, 8) and its observations


class Scratch(NamedTuple):
    """Working space for one thread."""

    marked: Floats  # (2V, N_MARKS) how much of each cell made each mark; 0 between steps
    inflow: Floats  # (2V,) the mass that has arrived in each cell; 0 between steps
    reached: Indices  # (room + piles + 1,) the cells with inflow
    by_edge: Floats  # (n_marks·highest degree,) a value for each move from the cell in hand
    chance: Floats  # (2, n_marks·edges + 8) see moves.moves_from
    option: Indices  # a copy of Graph.arrival in one row, followed by lists of tied best cells
    menu: Indices  # (8V,) see gradient.write_menus
    dice: NDArray[np.uint64]  # (ants,) this step's random bits
    senses: Observations  # (rows, obs_size) what is sensed in occupied cells
    weights: Floats  # (cells of a block, n_marks·n_slots) a compiled policy's answer


@inlined
def at(index: int) -> np.uint64:
    """An unsigned index spares numba the test for a negative one, which matters in inner loops."""
    return np.uint64(index)


@inlined
def run_of(batch: State, i: int) -> State:
    return State(
        batch.field[i],
        batch.scale[i],
        batch.occupied[i],
        batch.mass[i],
        batch.n_occupied[i],
        batch.stream[i],
        batch.slot_edge[i],
        batch.cell[i],
        batch.trips[i],
        batch.last_delivery[i],
        batch.slot_target[i],
        batch.highest[i],
    )


@inlined
def beyond_of(beyond: Beyond | None, i: int) -> Beyond | None:
    """The part that belongs to run i of a batch."""
    if beyond is None:
        return None
    n_marks, noise, piles, pile_of, stock, noise_seed = beyond
    return Beyond(n_marks, noise, piles, pile_of, stock[i], noise_seed[i])


@inlined
def n_marks_in(beyond: Beyond | None) -> int:
    if beyond is None:
        return 1
    return beyond.n_marks


@inlined
def is_noisy(beyond: Beyond | None) -> bool:
    if beyond is None:
        return False
    return beyond.noise > 0


@inlined
def locate(graph: Graph, cell: int) -> tuple[int, int, int, int]:
    """A cell's layer, vertex, first edge and degree."""
    layer = int(cell >= graph.size)
    vertex = cell - layer * graph.size
    first = int(np.int64(graph.start[at(vertex)]))
    return layer, vertex, first, int(np.int64(graph.start[at(vertex + 1)])) - first


@inlined
def lower(a: Lanes, b: Lanes) -> Lanes:
    """One instruction, where `min` takes several to look for a NaN that no field holds."""
    return where(a < b, a, b)


@inlined
def higher(a: Lanes, b: Lanes) -> Lanes:
    return where(a > b, a, b)
