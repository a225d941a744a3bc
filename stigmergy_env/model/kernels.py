"""The compiled rules of the model.

Kernels fill the arrays they are given and trust every index: `colonies.py` validates and allocates.
They call each other, and numba's cache watches only the defining file, so they stay in one.

A *cell* is a vertex of the doubled graph, numbered layer·V + vertex. An *edge* is a directed one.
A step is always: choose from the field at time t, `_depart`, then move.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]
Stream = NDArray[np.uint64]
Senses = NDArray[np.float32]
_Function = TypeVar("_Function", bound=Callable[..., Any])

ANTS, COUNTS, DENSITY = range(3)  # the routes: ants one by one, ants per cell, the mean field

# Subnormal floats are slow, and these two keep every product clear of them.
FAINTEST_FIELD = 1e-290  # anything fainter becomes 0
THINNEST_DENSITY = 1e-280  # anything thinner stays here, so that y > 0 is the exact support
LEVEL_DECADES = 10  # an observed level runs from 1e-10 to 1e10
SLOT_PARTS, SINGLE_PARTS = 4, 8  # the layout that observation.Observation names


class Graph(NamedTuple):
    start: Indices  # (V + 1,) vertex v owns the edges start[v] to start[v + 1]
    target: Indices  # (edges,) the vertex that each leads to, ascending within a vertex
    arrival: Indices  # (2, edges) the cell that each leads to from either layer
    size: int  # V
    nest: int
    food: int


class Rules(NamedTuple):
    evaporation: float
    diffusion: float
    bonus: float
    saturated: bool
    route: int
    population: float  # the total mass: the number of ants, or 1 in the mean field
    smallest_scale: float  # see _evaporate


class State(NamedTuple):
    """Shapes are those of one run. A batch has one more axis in front."""

    field: Floats  # (2, V) the pheromone, once multiplied by scale
    scale: Floats  # (1,)
    mass: Floats  # (2V,) ants in each cell, or the density
    occupied: Indices  # (room + 1,) the cells with mass, then leftovers
    n_occupied: NDArray[np.int64]  # (1,)
    stream: Stream  # (4,) the state of an SFC64 generator
    slot_edge: NDArray[np.uint16]  # (edges,) slot s of v is edge start[v] + slot_edge[start[v] + s]
    cell: Indices  # (ants,) where each ant is; these three are empty off the ANTS route
    trips: Indices  # (ants,) its deliveries so far
    last_delivery: Indices  # (ants,) the time of the latest, 0 for none


class Scratch(NamedTuple):
    """Working space for one thread. Nothing in it outlives a step."""

    source: Indices  # (room,) the cells that were occupied before the move
    leaving: Floats  # (room,) their mass
    deposit: Floats  # (room,) their fresh pheromone
    by_edge: Floats  # (n_slots,) a value for each edge of the cell in hand
    menu: Indices  # (2V, 3) per cell: its first option, how many there are, how many are best
    option: Indices  # (options,) the cells that the occupied cells lead to
    chance: Floats  # (options,) the probability of each


# No fastmath: equal histories must give equal floats, or ties break by accident. Nothing here
# allocates, so _nrt=False can drop the reference counting, which costs more than a move.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


def _kernel(function: _Function) -> _Function:
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written to
        return cast(_Function, numba.njit(**_OPTIONS)(function))


def _helper(function: _Function) -> _Function:
    """Compile a function for other kernels alone, into which it is inlined."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(forceinline=True, **wrappers, **_OPTIONS)(function))


# Random numbers. A stream is four integers in an array, so each run of a batch has its own and a
# result depends on neither threads nor batch size. NumPy's Generator objects cannot be batched.


@_helper
def _random_bits(stream: Stream) -> np.uint64:
    """The next output of NumPy's SFC64."""
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    bits: np.uint64 = a + b + counter
    stream[0] = b ^ (b >> np.uint64(11))
    stream[1] = c + (c << np.uint64(3))
    stream[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    stream[3] = counter + np.uint64(1)
    return bits


@_helper
def _unit(bits: np.uint64) -> float:
    """Uniform on [0, 1), from the high 53 bits."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@_helper
def _below(bits: np.uint64, count: int) -> int:
    """Uniform on 0 … count − 1, from the low 32 bits; each chance is right to within 2⁻³²."""
    return int(np.int64(bits & np.uint64(0xFFFFFFFF)) * count >> 32)


@_helper
def _pick(cumulative: Floats, unit: float) -> int:
    """The index that a uniform number falls on. Counting has no branch to mispredict."""
    mark = unit * cumulative[-1]
    index = 0
    for i in range(len(cumulative)):
        index += cumulative[i] <= mark
    return index


@_helper
def _stirling_tail(z: float) -> float:
    square = 1 / (z * z)
    return (1 / 12 - (1 / 360 - (1 / 1260 - square / 1680) * square) * square) / z


@_helper
def _log_factorial_ratio(a: float, b: float) -> float:
    """log(a! / b!). Subtracting two lgammas of large numbers would cancel the digits we need."""
    if min(a, b) < 20:
        return math.lgamma(a + 1) - math.lgamma(b + 1)
    leading = (a + 0.5) * math.log1p((a - b) / (b + 1)) + (a - b) * (math.log(b + 1) - 1)
    return leading + _stirling_tail(a + 1) - _stirling_tail(b + 1)


@_helper
def _binomial_by_search(stream: Stream, n: float, p: float) -> float:
    """Walk up the distribution from 0, which is quick while n·p is small."""
    none, odds = math.exp(n * math.log1p(-p)), p / (1 - p)
    while True:  # repeats only if rounding left a sliver beyond the last term
        k, term, mark = 0.0, none, _unit(_random_bits(stream))
        while term > 0:
            if mark < term:
                return k
            mark -= term
            term *= odds * (n - k) / (k + 1)
            k += 1


@_helper
def _binomial_by_rejection(stream: Stream, n: float, p: float) -> float:
    """Hörmann's transformed rejection (BTRS, 1993), in his symbols: exact, at a cost free of n."""
    deviation = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * deviation
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u, v = _unit(_random_bits(stream)) - 0.5, _unit(_random_bits(stream))
        margin = 0.5 - abs(u)
        k: float = np.floor((2 * a / margin + b) * u + n * p + 0.5)
        if not 0 <= k <= n:
            continue
        if margin >= 0.07 and v <= 0.92 - 4.2 / b:
            return k
        mode = np.floor((n + 1) * p)
        height = v * (2.83 + 5.1 / b) * deviation / (a / margin**2 + b)
        ways = _log_factorial_ratio(mode, k) + _log_factorial_ratio(n - mode, n - k)
        if math.log(height) <= ways + (k - mode) * math.log(p / (1 - p)):
            return k


@_kernel
def binomial(stream: Stream, n: float, p: float) -> float:
    """An exact draw from Binomial(n, p)."""
    rarer = min(p, 1 - p)
    if rarer == 0:
        count = 0.0
    elif n * rarer < 10:
        count = _binomial_by_search(stream, n, rarer)
    else:
        count = _binomial_by_rejection(stream, n, rarer)
    return count if p <= 0.5 else n - count


# Looking around.


@_helper
def _run_of(batch: State, i: int) -> State:
    return State(
        batch.field[i],
        batch.scale[i],
        batch.mass[i],
        batch.occupied[i],
        batch.n_occupied[i],
        batch.stream[i],
        batch.slot_edge[i],
        batch.cell[i],
        batch.trips[i],
        batch.last_delivery[i],
    )


@_helper
def _locate(graph: Graph, cell: int) -> tuple[int, int, int, int]:
    """A cell's layer, vertex, first edge and degree."""
    layer = int(cell >= graph.size)
    vertex = cell - layer * graph.size
    first = int(np.int64(graph.start[vertex]))
    return layer, vertex, first, int(np.int64(graph.start[vertex + 1])) - first


@_helper
def _extremes(graph: Graph, run: State, layer: int, first: int, degree: int) -> tuple[float, float]:
    """The lowest and highest pheromone of one layer among a vertex's neighbours."""
    low, high = math.inf, 0.0
    for edge in range(first, first + degree):
        value = run.field[layer, graph.target[edge]]
        low, high = min(low, value), max(high, value)
    return low * run.scale[0], high * run.scale[0]


@_helper
def _pheromone(run: State, layer: int, vertex: int) -> float:
    value: float = run.field[layer, vertex] * run.scale[0]
    return value


@_helper
def _ratio(part: float, whole: float, otherwise: float) -> np.float32:
    """Divided in float64 and only then cast, as neighbours differ in late digits."""
    return np.float32(part / whole if whole > 0 else otherwise)


@_helper
def _scaled(value: float, low: float, high: float) -> np.float32:
    return _ratio(value - low, high - low, 0.0)


@_helper
def _share(climbed_spread: float, laid_spread: float) -> np.float32:
    return _ratio(climbed_spread, climbed_spread + laid_spread, 0.5)


@_helper
def _summarise(here: float, low: float, high: float, out: Senses) -> None:
    """One field's level, relative spread, and own vertex against the best neighbour."""
    level = math.log10(high) / LEVEL_DECADES if high > 0 else -1.0
    out[0] = min(max(level, -1.0), 1.0)
    out[1] = _ratio(high - low, high, 0.0)
    out[2] = _ratio(here - high, max(here, high), 0.0)


@_helper
def _observe(graph: Graph, run: State, cell: int, out: Senses) -> None:
    """What an ant senses in a cell, laid out as observation.Observation says."""
    n_slots = (len(out) - SINGLE_PARTS) // SLOT_PARTS
    layer, vertex, first, degree = _locate(graph, cell)
    climbed_low, climbed_high = _extremes(graph, run, 1 - layer, first, degree)
    laid_low, laid_high = _extremes(graph, run, layer, first, degree)
    for slot in range(degree):
        neighbour = graph.target[first + run.slot_edge[first + slot]]
        climbed = _pheromone(run, 1 - layer, neighbour)
        out[slot] = 1
        out[n_slots + slot] = _scaled(climbed, climbed_low, climbed_high)
        out[2 * n_slots + slot] = _scaled(_pheromone(run, layer, neighbour), laid_low, laid_high)
        out[3 * n_slots + slot] = climbed == climbed_high
    for slot in range(degree, n_slots):
        for part in range(SLOT_PARTS):
            out[part * n_slots + slot] = 0
    single = out[SLOT_PARTS * n_slots :]
    single[0] = layer
    _summarise(_pheromone(run, 1 - layer, vertex), climbed_low, climbed_high, single[1:4])
    _summarise(_pheromone(run, layer, vertex), laid_low, laid_high, single[4:7])
    single[7] = _share(climbed_high - climbed_low, laid_high - laid_low)


# The field.


@_helper
def _evaporate(rules: Rules, run: State) -> None:
    """w ← (1 − ρ)·w everywhere.

    All vertices fade alike, so the factor can wait in `scale`, and a few ants in a large world do
    not pay for a sweep. With smallest_scale = 1 it never waits, and the arithmetic is the paper's.
    """
    scale = run.scale[0] * (1 - rules.evaporation)
    if scale < rules.smallest_scale:
        for layer in range(2):
            field = run.field[layer]
            for vertex in range(len(field)):
                faded = field[vertex] * scale
                field[vertex] = faded if faded >= FAINTEST_FIELD else 0.0
        scale = 1.0
    run.scale[0] = scale


@_helper
def _depart(graph: Graph, rules: Rules, run: State, scratch: Scratch) -> int:
    """Update the field from time t, lift all mass into `scratch`, and count the cells it left.

    w[l,v] ← (1 − ρ)·w[l,v] + ρ·(1 + r·[v is S or T] + λ·max over neighbours u of w[l,u])·occupied
    """
    n_sources: int = run.n_occupied[0]
    for i in range(n_sources):
        cell = run.occupied[i]
        layer, vertex, first, degree = _locate(graph, cell)
        _, highest = _extremes(graph, run, layer, first, degree)
        bonus = rules.bonus * ((vertex == graph.nest) | (vertex == graph.food))
        occupied = 1.0 if rules.saturated else run.mass[cell] / rules.population
        scratch.deposit[i] = rules.evaporation * (1 + bonus + rules.diffusion * highest) * occupied
        scratch.source[i], scratch.leaving[i] = cell, run.mass[cell]
        run.mass[cell] = 0
    _evaporate(rules, run)
    for i in range(n_sources):
        layer, vertex, _, _ = _locate(graph, scratch.source[i])
        run.field[layer, vertex] += scratch.deposit[i] / run.scale[0]
    run.n_occupied[0] = 0
    return n_sources


# Choosing. Each of these writes a menu of options for every occupied cell.


@_helper
def _score(graph: Graph, run: State, cell: int, contrast: bool, scores: Floats) -> float:
    """Score a cell's edges as policy.GradientPolicy scores its slots, and return the top score."""
    layer, _, first, degree = _locate(graph, cell)
    climbed_low, climbed_high = _extremes(graph, run, 1 - layer, first, degree)
    for i in range(degree):
        scores[i] = _pheromone(run, 1 - layer, graph.target[first + i])
    if not contrast:
        return climbed_high
    # Through the observation's float32, so that both paths find the very same ties.
    laid_low, laid_high = _extremes(graph, run, layer, first, degree)
    share = np.float64(_share(climbed_high - climbed_low, laid_high - laid_low))
    top = -math.inf
    for i in range(degree):
        laid = _scaled(_pheromone(run, layer, graph.target[first + i]), laid_low, laid_high)
        scores[i] = share * _scaled(scores[i], climbed_low, climbed_high) - (1 - share) * laid
        top = max(top, scores[i])
    return top


@_helper
def _rank_by_gradient(graph: Graph, run: State, contrast: bool, scratch: Scratch) -> None:
    """List each occupied cell's options with the best ones first."""
    used = 0
    for i in range(run.n_occupied[0]):
        cell = run.occupied[i]
        layer, _, first, degree = _locate(graph, cell)
        top = _score(graph, run, cell, contrast, scratch.by_edge)
        front, back = used, used + degree - 1
        for j in range(degree):
            # Writing at both ends and keeping one avoids a branch that cannot be predicted.
            scratch.option[front] = scratch.option[back] = graph.arrival[layer, first + j]
            best = scratch.by_edge[j] == top
            front, back = front + best, back - (not best)
        scratch.menu[cell, 0], scratch.menu[cell, 1] = used, degree
        scratch.menu[cell, 2] = front - used
        used += degree


@_helper
def _weigh_by_rank(run: State, epsilon: float, scratch: Scratch) -> None:
    """P = ε·uniform + (1 − ε)·uniform over the best."""
    for i in range(run.n_occupied[0]):
        menu = scratch.menu[run.occupied[i]]
        for j in range(menu[1]):
            scratch.chance[menu[0] + j] = (
                epsilon / menu[1] + (j < menu[2]) * (1 - epsilon) / menu[2]
            )


@_helper
def _weigh_by_policy(graph: Graph, run: State, weights: Floats, scratch: Scratch) -> None:
    """Turn one row of slot weights per occupied cell into chances, in vertex order.

    Weight on an empty slot, or a row of zeros, is spread evenly. Sums run in vertex order, since
    with the proportional deposit their rounding decides ties, and a shuffle must not.
    """
    used = 0
    for i in range(run.n_occupied[0]):
        cell, row = run.occupied[i], weights[i]
        layer, _, first, degree = _locate(graph, cell)
        chance = scratch.chance[used : used + degree]
        for slot in range(degree):
            chance[run.slot_edge[first + slot]] = row[slot]
        spare = row[degree:].sum()
        total = chance.sum() + spare
        for j in range(degree):
            chance[j] = chance[j] / total + spare / total / degree if total > 0 else 1 / degree
            scratch.option[used + j] = graph.arrival[layer, first + j]
        scratch.menu[cell, 0], scratch.menu[cell, 1] = used, degree
        used += degree


# Moving. Each of these returns the mass that it delivered to the nest.


@_helper
def _is_delivery(graph: Graph, source: int, destination: int) -> bool:
    return (source >= graph.size) & (destination == graph.nest)


@_helper
def _arrive(run: State, n_occupied: int, cell: int, mass: float) -> int:
    """Put positive mass in a cell and return the new count of occupied cells.

    The cell is always listed, but counted only if it was empty: again, no branch.
    """
    run.occupied[n_occupied] = cell
    n_occupied += int(run.mass[cell] == 0)
    run.mass[cell] += mass
    return n_occupied


@_helper
def _land_ant(graph: Graph, run: State, ant: int, destination: int, time: int) -> bool:
    delivered = _is_delivery(graph, run.cell[ant], destination)
    if delivered:
        run.trips[ant] += 1
        run.last_delivery[ant] = time
    run.cell[ant] = destination
    return delivered


@_helper
def _count_ants(run: State) -> None:
    n_occupied = 0
    for ant in range(len(run.cell)):
        n_occupied = _arrive(run, n_occupied, run.cell[ant], 1.0)
    run.n_occupied[0] = n_occupied


@_helper
def _move_ants_by_rank(
    graph: Graph, run: State, epsilon: float, time: int, scratch: Scratch
) -> int:
    """One draw an ant: its high bits say whether to explore, its low bits which way."""
    delivered = 0
    for ant in range(len(run.cell)):
        menu, bits = scratch.menu[run.cell[ant]], _random_bits(run.stream)
        among = menu[1 + (_unit(bits) >= epsilon)]
        delivered += _land_ant(graph, run, ant, scratch.option[menu[0] + _below(bits, among)], time)
    _count_ants(run)
    return delivered


@_helper
def _accumulate(values: Floats, out: Floats) -> None:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
        out[i] = total


@_helper
def _chances_of(scratch: Scratch, cell: int) -> tuple[Floats, Indices]:
    first = int(np.int64(scratch.menu[cell, 0]))
    last = first + scratch.menu[cell, 1]
    return scratch.chance[first:last], scratch.option[first:last]


@_helper
def _move_ants(graph: Graph, run: State, n_sources: int, time: int, scratch: Scratch) -> float:
    for i in range(n_sources):
        chance, _ = _chances_of(scratch, scratch.source[i])
        _accumulate(chance, chance)
    delivered = 0.0
    for ant in range(len(run.cell)):
        cumulative, options = _chances_of(scratch, run.cell[ant])
        destination = options[_pick(cumulative, _unit(_random_bits(run.stream)))]
        delivered += _land_ant(graph, run, ant, destination, time)
    _count_ants(run)
    return delivered


@_helper
def _move_counts(graph: Graph, run: State, n_sources: int, scratch: Scratch) -> float:
    """Split each cell's ants by an exact multinomial draw, as a chain of binomial ones."""
    delivered, n_occupied = 0.0, 0
    for i in range(n_sources):
        chance, options = _chances_of(scratch, scratch.source[i])
        # Going backwards, the chance that is left is a sum and never a difference that cancels.
        _accumulate(chance, scratch.by_edge)
        left, j = scratch.leaving[i], len(chance) - 1
        while left > 0:
            moved = binomial(run.stream, left, chance[j] / scratch.by_edge[j])
            if moved > 0:
                n_occupied = _arrive(run, n_occupied, options[j], moved)
                delivered += moved * _is_delivery(graph, scratch.source[i], options[j])
            left, j = left - moved, j - 1
    run.n_occupied[0] = n_occupied
    return delivered


@_helper
def _move_density(graph: Graph, run: State, n_sources: int, scratch: Scratch) -> float:
    """y ← P·y."""
    delivered = 0.0
    for i in range(n_sources):
        chance, options = _chances_of(scratch, scratch.source[i])
        for j in range(len(chance)):
            if chance[j] > 0:
                flow = max(scratch.leaving[i] * chance[j], THINNEST_DENSITY)
                run.mass[options[j]] += flow
                delivered += flow * _is_delivery(graph, scratch.source[i], options[j])
    n_occupied = 0
    for cell in range(len(run.mass)):  # ascending, so that the next sums run in vertex order
        run.occupied[n_occupied] = cell
        n_occupied += run.mass[cell] > 0
    run.n_occupied[0] = n_occupied
    return delivered


@_kernel
def _step_by_chance(graph: Graph, rules: Rules, run: State, time: int, scratch: Scratch) -> float:
    n_sources = _depart(graph, rules, run, scratch)
    if rules.route == ANTS:
        return _move_ants(graph, run, n_sources, time, scratch)
    if rules.route == COUNTS:
        return _move_counts(graph, run, n_sources, scratch)
    return _move_density(graph, run, n_sources, scratch)


# What Python calls. `time` is the clock after the (first) step; runs go from `begin` to `end`.


@_kernel
def follow_gradient(
    graph: Graph,
    rules: Rules,
    batch: State,
    scratch: Scratch,
    begin: int,
    end: int,
    time: int,
    steps: int,
    epsilon: float,
    contrast: bool,
    delivered: Floats,  # (runs, all steps)
) -> None:
    """Many ε-greedy steps without a return to Python, a run at a time so that it stays in cache."""
    for i in range(begin, end):
        run = _run_of(batch, i)
        for now in range(time, time + steps):
            _rank_by_gradient(graph, run, contrast, scratch)
            if rules.route == ANTS:
                _depart(graph, rules, run, scratch)
                delivered[i, now - 1] = _move_ants_by_rank(graph, run, epsilon, now, scratch)
            else:
                _weigh_by_rank(run, epsilon, scratch)
                delivered[i, now - 1] = _step_by_chance(graph, rules, run, now, scratch)


@_kernel
def step_by_weights(
    graph: Graph,
    rules: Rules,
    batch: State,
    scratch: Scratch,
    begin: int,
    end: int,
    time: int,
    weights: Floats,  # (rows, n_slots): a row for each occupied cell of each run
    first_row: NDArray[np.int64],  # (runs + 1,)
    delivered: Floats,  # (runs,)
) -> None:
    for i in range(begin, end):
        run = _run_of(batch, i)
        _weigh_by_policy(graph, run, weights[first_row[i] : first_row[i + 1]], scratch)
        delivered[i] = _step_by_chance(graph, rules, run, time, scratch)


@_kernel
def step_by_actions(
    graph: Graph,
    rules: Rules,
    batch: State,
    scratch: Scratch,
    time: int,
    actions: NDArray[np.int64],  # (runs, ants)
    delivered: Floats,  # (runs,)
) -> None:
    for i in range(len(actions)):
        run = _run_of(batch, i)
        _depart(graph, rules, run, scratch)
        count = 0
        for ant in range(len(run.cell)):
            layer, _, first, degree = _locate(graph, run.cell[ant])
            slot = actions[i, ant]
            if slot >= degree:
                slot = _below(_random_bits(run.stream), degree)
            destination = graph.arrival[layer, first + run.slot_edge[first + slot]]
            count += _land_ant(graph, run, ant, destination, time)
        _count_ants(run)
        delivered[i] = count


@_kernel
def observe_cells(
    graph: Graph,
    batch: State,
    begin: int,
    end: int,
    cells: Indices,  # (runs, any): those to observe come first
    first_row: NDArray[np.int64],  # (runs + 1,)
    out: Senses,  # (rows, obs_size)
) -> None:
    for i in range(begin, end):
        run = _run_of(batch, i)
        for j in range(first_row[i + 1] - first_row[i]):
            _observe(graph, run, cells[i, j], out[first_row[i] + j])


@_kernel
def observe_ants(graph: Graph, batch: State, scratch: Scratch, out: Senses) -> None:
    """Fill (runs, ants, obs_size). In each cell one ant looks and the others copy."""
    looker = scratch.menu[:, 0]
    for i in range(len(out)):
        run, rows = _run_of(batch, i), out[i]
        for ant in range(len(run.cell)):
            looker[run.cell[ant]] = ant
        for j in range(run.n_occupied[0]):
            _observe(graph, run, run.occupied[j], rows[looker[run.occupied[j]]])
        for ant in range(len(run.cell)):
            seen, row = rows[looker[run.cell[ant]]], rows[ant]
            for k in range(len(row)):
                row[k] = seen[k]


@_kernel
def shuffle_slots(graph: Graph, batch: State) -> None:
    """Shuffle each vertex's slots in each run, by Fisher and Yates."""
    for i in range(len(batch.stream)):
        run = _run_of(batch, i)
        for vertex in range(graph.size):
            slots = run.slot_edge[graph.start[vertex] : graph.start[vertex + 1]]
            for last in range(len(slots) - 1, 0, -1):
                other = _below(_random_bits(run.stream), last + 1)
                slots[last], slots[other] = slots[other], slots[last]


@_kernel
def draw_units(streams: Stream, out: Floats) -> None:
    """Fill each row with uniform numbers from its own stream."""
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] = _unit(_random_bits(streams[i]))


@_kernel
def pick_slots(weights: Floats, units: Floats, cumulative: Floats, out: NDArray[np.int64]) -> None:
    """Draw a slot from each row of weights, or any slot from a row of zeros."""
    for i in range(len(out)):
        total = weights[i].sum()
        for slot in range(len(cumulative)):
            cumulative[slot] = weights[i, slot] / total if total > 0 else 1.0
        _accumulate(cumulative, cumulative)
        out[i] = _pick(cumulative, units[i])
