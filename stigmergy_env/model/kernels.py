"""The compiled rules of the model.

Kernels fill the arrays they are given and trust every index: `colonies.py` validates and allocates.
They call each other, and numba's cache watches only the defining file, so they stay in one.

A *cell* is a vertex of the doubled graph, numbered layer·V + vertex. An *edge* is a directed one.
A step is always: choose from the field at time t, update the field, then move.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.model.compiling import inlined, kernel

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]
Stream = NDArray[np.uint64]
Senses = NDArray[np.float32]

ANTS, COUNTS, DENSITY = range(3)  # the routes: ants one by one, ants per cell, the mean field

# Subnormal floats are slow, and these two keep every product clear of them.
FAINTEST_FIELD = 1e-270  # anything fainter becomes 0
THINNEST_DENSITY = 1e-250  # anything thinner stays here, so that y > 0 is the exact support
LEVEL_RANGE = 1e10  # an observed level runs from one over this to this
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


class Scratch(NamedTuple):
    """Working space for one thread."""

    deposit: Floats  # (room,) the fresh pheromone of each occupied cell
    inflow: Floats  # (2V,) the mass that has arrived in each cell; 0 between steps
    reached: Indices  # (room + 1,) the cells with inflow
    by_edge: Floats  # (highest degree,) a value for each edge of the cell in hand
    chance: Floats  # (2, edges) the probability of each edge from an occupied cell
    option: Indices  # Graph.arrival in one row, which stays, then room for lists of tied cells
    menu: Indices  # (8V,) four a cell: where its options start and how many; all, then the best
    dice: NDArray[np.uint64]  # (ants,) this step's random bits
    senses: Senses  # (room, obs_size) what is sensed in each occupied cell


# Random numbers. A stream is four integers in an array, so each run of a batch has its own and a
# result depends on neither threads nor batch size. NumPy's Generator objects cannot be batched.


@inlined
def _random_bits(stream: Stream) -> np.uint64:
    """The next output of NumPy's SFC64."""
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    bits: np.uint64 = a + b + counter
    stream[0] = b ^ (b >> np.uint64(11))
    stream[1] = c + (c << np.uint64(3))
    stream[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    stream[3] = counter + np.uint64(1)
    return bits


@inlined
def _split_mix(seed: np.uint64, i: int) -> np.uint64:
    """Output i of SplitMix64. It needs no earlier output, so a loop over i runs as SIMD."""
    bits = seed + np.uint64(i) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def _unit(bits: np.uint64) -> float:
    """Uniform on [0, 1), from the high 53 bits."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def _below(bits: np.uint64, count: int) -> int:
    """Uniform on 0 … count − 1, from the low 32 bits; each chance is right to within 2⁻³²."""
    return int(np.int64(bits & np.uint64(0xFFFFFFFF)) * count >> 32)


@inlined
def _pick(cumulative: Floats, unit: float) -> int:
    """The index that a uniform number falls on. Counting has no branch to mispredict."""
    mark = unit * cumulative[-1]
    index = 0
    for i in range(len(cumulative)):
        index += cumulative[i] <= mark
    return index


@inlined
def _stirling_tail(z: float) -> float:
    square = 1 / (z * z)
    return (1 / 12 - (1 / 360 - (1 / 1260 - square / 1680) * square) * square) / z


@inlined
def _log_factorial_ratio(a: float, b: float) -> float:
    """log(a! / b!). Subtracting two lgammas of large numbers would cancel the digits we need."""
    if min(a, b) < 20:
        return math.lgamma(a + 1) - math.lgamma(b + 1)
    leading = (a + 0.5) * math.log1p((a - b) / (b + 1)) + (a - b) * (math.log(b + 1) - 1)
    return leading + _stirling_tail(a + 1) - _stirling_tail(b + 1)


@inlined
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


@inlined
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


@kernel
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


@inlined
def _at(index: int) -> np.uint64:
    """An unsigned index spares numba the test for a negative one, which matters in inner loops."""
    return np.uint64(index)


@inlined
def _run_of(batch: State, i: int) -> State:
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
    )


@inlined
def _locate(graph: Graph, cell: int) -> tuple[int, int, int, int]:
    """A cell's layer, vertex, first edge and degree."""
    layer = int(cell >= graph.size)
    vertex = cell - layer * graph.size
    first = int(np.int64(graph.start[_at(vertex)]))
    return layer, vertex, first, int(np.int64(graph.start[_at(vertex + 1)])) - first


class _Range(NamedTuple):
    """One layer's pheromone around a vertex."""

    field: Floats  # (2V,) still to be multiplied by scale
    layer_start: int
    scale: float
    low: float
    high: float
    per_spread: float  # 1 / (high − low): one division serves every slot


@inlined
def _look(graph: Graph, run: State, layer: int, first: int, degree: int) -> _Range:
    layer_start, scale = layer * graph.size, run.scale[0]
    low, high = math.inf, 0.0
    for edge in range(first, first + degree):
        value = run.field[_at(layer_start + graph.target[_at(edge)])]
        low, high = min(low, value), max(high, value)
    low, high = low * scale, high * scale
    return _Range(run.field, layer_start, scale, low, high, 1 / max(high - low, 1e-305))


@inlined
def _pheromone(around: _Range, vertex: int) -> float:
    value: float = around.field[_at(around.layer_start + vertex)] * around.scale
    return value


@inlined
def _scaled(around: _Range, vertex: int) -> np.float32:
    """Worked out in float64 and only then cast, as neighbours differ in late digits."""
    return np.float32((_pheromone(around, vertex) - around.low) * around.per_spread)


@inlined
def _ratio(part: float, whole: float, otherwise: float) -> np.float32:
    return np.float32(part / whole if whole > 0 else otherwise)


@inlined
def _share(climbed: _Range, laid: _Range) -> np.float32:
    spread = climbed.high - climbed.low
    return _ratio(spread, spread + (laid.high - laid.low), 0.5)


@inlined
def _summary(around: _Range, vertex: int) -> tuple[float, np.float32, np.float32]:
    """One field's level, relative spread, and own vertex against the best neighbour."""
    here, high = _pheromone(around, vertex), around.high
    # log is twice as fast as log10, and slow only at 0.
    level = min(math.log(max(high, 1 / LEVEL_RANGE)) * (1 / math.log(LEVEL_RANGE)), 1.0)
    return level, _ratio(high - around.low, high, 0.0), _ratio(here - high, max(here, high), 0.0)


@inlined
def _observe(graph: Graph, run: State, cell: int, out: Senses) -> None:
    """What an ant senses in a cell, laid out as observation.Observation says."""
    n_slots = (len(out) - SINGLE_PARTS) // SLOT_PARTS
    layer, vertex, first, degree = _locate(graph, cell)
    climbed = _look(graph, run, 1 - layer, first, degree)
    laid = _look(graph, run, layer, first, degree)
    for slot in range(degree):
        neighbour = graph.target[_at(first + run.slot_edge[_at(first + slot)])]
        out[slot] = 1
        out[_at(n_slots + slot)] = _scaled(climbed, neighbour)
        out[_at(2 * n_slots + slot)] = _scaled(laid, neighbour)
        out[_at(3 * n_slots + slot)] = _pheromone(climbed, neighbour) == climbed.high
    for slot in range(degree, n_slots):
        for part in range(SLOT_PARTS):
            out[_at(part * n_slots + slot)] = 0
    single = out[SLOT_PARTS * n_slots :]
    single[0] = layer
    single[1], single[2], single[3] = _summary(climbed, vertex)
    single[4], single[5], single[6] = _summary(laid, vertex)
    single[7] = _share(climbed, laid)


@inlined
def _observe_ants(graph: Graph, run: State, scratch: Scratch, out: Senses) -> None:
    """Ants in one cell sense the same, so each cell is observed once and its row is copied."""
    row_of_cell = scratch.menu  # which has no other use when ants are given their actions
    for j in range(run.n_occupied[0]):
        _observe(graph, run, run.occupied[j], scratch.senses[j])
        row_of_cell[run.occupied[j]] = j
    for ant in range(len(run.cell)):
        row = row_of_cell[run.cell[ant]]
        for k in range(out.shape[1]):
            out[ant, k] = scratch.senses[row, k]


# The field.


@inlined
def _evaporate(rules: Rules, run: State) -> None:
    """w ← (1 − ρ)·w everywhere.

    All vertices fade alike, so the factor can wait in `scale`, and a few ants in a large world do
    not pay for a sweep. With smallest_scale = 1 it never waits, and the arithmetic is the paper's.
    """
    scale = run.scale[0] * (1 - rules.evaporation)
    if scale < rules.smallest_scale:
        for cell in range(len(run.field)):
            faded = run.field[cell] * scale
            run.field[cell] = faded if faded >= FAINTEST_FIELD else 0.0
        scale = 1.0
    run.scale[0] = scale


@inlined
def _deposit(graph: Graph, rules: Rules, run: State, i: int, highest_neighbour: float) -> float:
    """ρ·(1 + r·[v is S or T] + λ·max over neighbours)·occupied, for the i-th occupied cell."""
    cell = run.occupied[i]
    # Of the four cells at nest and food, only these two are ever occupied.
    bonus = rules.bonus if (cell == graph.nest) | (cell == graph.size + graph.food) else 0.0
    occupied = 1.0 if rules.saturated else run.mass[i] / rules.population
    return rules.evaporation * (1 + bonus + rules.diffusion * highest_neighbour) * occupied


@inlined
def _update_field(rules: Rules, run: State, scratch: Scratch) -> None:
    """w ← (1 − ρ)·w + deposit, once every deposit is known."""
    _evaporate(rules, run)
    per_scale = 1 / run.scale[0]
    for i in range(run.n_occupied[0]):
        run.field[run.occupied[i]] += scratch.deposit[i] * per_scale


@inlined
def _lay(graph: Graph, rules: Rules, run: State, scratch: Scratch) -> None:
    for i in range(run.n_occupied[0]):
        layer, _, first, degree = _locate(graph, run.occupied[i])
        laid = _look(graph, run, layer, first, degree)
        scratch.deposit[i] = _deposit(graph, rules, run, i, laid.high)
    _update_field(rules, run, scratch)


# Choosing, for every occupied cell.


@inlined
def _score(graph: Graph, run: State, cell: int, contrast: bool, scores: Floats) -> float:
    """Score a cell's edges as policy.GradientPolicy scores its slots, and return the top score."""
    layer, _, first, degree = _locate(graph, cell)
    climbed = _look(graph, run, 1 - layer, first, degree)
    if not contrast:
        for j in range(degree):
            scores[j] = _pheromone(climbed, graph.target[first + j])
        return climbed.high
    # Through the observation's float32, so that both paths find the very same ties.
    laid = _look(graph, run, layer, first, degree)
    share, top = np.float64(_share(climbed, laid)), -math.inf
    for j in range(degree):
        neighbour = graph.target[first + j]
        scores[j] = share * _scaled(climbed, neighbour) - (1 - share) * _scaled(laid, neighbour)
        top = max(top, scores[j])
    return top


@inlined
def _survey(graph: Graph, run: State, layer: int, first: int, degree: int) -> tuple[int, float]:
    """In one pass: the edge highest in the climbed field (−1 for a tie), and the highest laid."""
    climbed_start, laid_start = (1 - layer) * graph.size, layer * graph.size
    winner, top, second, highest_laid = first, 0.0, 0.0, 0.0
    for edge in range(first, first + degree):
        neighbour = graph.target[_at(edge)]
        value = run.field[_at(climbed_start + neighbour)]
        winner = edge if value > top else winner
        top, second = max(top, value), max(second, min(top, value))
        highest_laid = max(highest_laid, run.field[_at(laid_start + neighbour)])
    scale = run.scale[0]
    return winner if top * scale > second * scale else -1, highest_laid * scale


@inlined
def _lay_and_write_menus(
    graph: Graph, rules: Rules, run: State, contrast: bool, scratch: Scratch
) -> None:
    """`_lay`, pointing each cell at its options and at the best of them on the way."""
    n_edges, free = len(graph.target), graph.arrival.size
    for i in range(run.n_occupied[0]):
        cell = run.occupied[i]
        layer, _, first, degree = _locate(graph, cell)
        winner, highest_laid = _survey(graph, run, layer, first, degree)
        best, n_best = layer * n_edges + winner, 1
        if contrast or winner < 0:  # only these need a list of their own
            top, best = _score(graph, run, cell, contrast, scratch.by_edge), free
            # Each is written, but kept only if it is best: there is no branch to mispredict.
            for j in range(degree):
                scratch.option[_at(free)] = graph.arrival[layer, _at(first + j)]
                free += scratch.by_edge[j] == top
            n_best = free - best
        scratch.menu[4 * cell], scratch.menu[4 * cell + 1] = layer * n_edges + first, degree
        scratch.menu[4 * cell + 2], scratch.menu[4 * cell + 3] = best, n_best
        scratch.deposit[i] = _deposit(graph, rules, run, i, highest_laid)
    _update_field(rules, run, scratch)


@inlined
def _edges_of(graph: Graph, cell: int, scratch: Scratch) -> tuple[Floats, Indices]:
    """The chance of each edge from a cell, and the cell that it leads to."""
    layer, _, first, degree = _locate(graph, cell)
    return scratch.chance[layer, first : first + degree], graph.arrival[layer, first:]


@inlined
def _weigh_by_gradient(
    graph: Graph, run: State, epsilon: float, contrast: bool, scratch: Scratch
) -> None:
    """P = ε·uniform + (1 − ε)·uniform over the best."""
    scores = scratch.by_edge
    for i in range(run.n_occupied[0]):
        chance, _ = _edges_of(graph, run.occupied[i], scratch)
        top, n_best = _score(graph, run, run.occupied[i], contrast, scores), 0
        for j in range(len(chance)):
            n_best += scores[j] == top
        exploring, climbing = epsilon / len(chance), (1 - epsilon) / n_best
        for j in range(len(chance)):
            chance[j] = exploring + climbing * (scores[j] == top)


@inlined
def _weigh_by_policy(graph: Graph, run: State, weights: Floats, scratch: Scratch) -> None:
    """Turn one row of slot weights per occupied cell into chances, in vertex order.

    Weight on an empty slot, or a row of zeros, is spread evenly. Sums run in vertex order, since
    with the proportional deposit their rounding decides ties, and a shuffle must not.
    """
    for i in range(run.n_occupied[0]):
        _, _, first, degree = _locate(graph, run.occupied[i])
        chance, _ = _edges_of(graph, run.occupied[i], scratch)
        for slot in range(degree):
            chance[run.slot_edge[first + slot]] = weights[i, slot]
        spare = weights[i, degree:].sum()
        total = chance.sum() + spare
        spread = spare / total / degree
        for j in range(degree):
            chance[j] = chance[j] / total + spread if total > 0 else 1 / degree


# Moving. Each of these returns the mass that it delivered to the nest.


@inlined
def _is_delivery(graph: Graph, source: int, destination: int) -> bool:
    return (source >= graph.size) & (destination == graph.nest)


@inlined
def _arrive(scratch: Scratch, n_reached: int, cell: int, mass: float) -> int:
    """Add positive mass to a cell's inflow, and return the new count of reached cells.

    The cell is always listed, but counted only if it was empty: again, no branch.
    """
    scratch.reached[_at(n_reached)] = cell
    n_reached += int(scratch.inflow[cell] == 0)
    scratch.inflow[cell] += mass
    return n_reached


@inlined
def _settle(run: State, n_reached: int, scratch: Scratch) -> None:
    """Make the inflow the run's mass. A run keeps only this short list, so many fit in cache."""
    for i in range(n_reached):
        cell = scratch.reached[i]
        run.occupied[i], run.mass[i] = cell, scratch.inflow[cell]
        scratch.inflow[cell] = 0
    run.n_occupied[0] = n_reached


@inlined
def _land_ant(graph: Graph, run: State, ant: int, destination: int, time: int) -> bool:
    delivered = _is_delivery(graph, run.cell[ant], destination)
    if delivered:
        run.trips[ant] += 1
        run.last_delivery[ant] = time
    run.cell[ant] = destination
    return delivered


@inlined
def _count_ants(run: State, scratch: Scratch) -> None:
    n_reached = 0
    for ant in range(len(run.cell)):
        n_reached = _arrive(scratch, n_reached, run.cell[ant], 1.0)
    _settle(run, n_reached, scratch)


@inlined
def _move_ants_by_menu(
    graph: Graph, run: State, epsilon: float, time: int, scratch: Scratch
) -> int:
    """One draw an ant: its high bits say whether to explore, its low bits which way.

    The draws get a loop of their own, which runs as SIMD. It leaves each ant one word, with the
    menu entry to read in the high half and the bits that choose from it in the low half.
    """
    seed, exploring = _random_bits(run.stream), np.uint64(epsilon * 2.0**63)
    for ant in range(len(run.cell)):
        bits = _split_mix(seed, ant)
        greedy = bits >> np.uint64(1) >= exploring
        entry = np.uint64(4 * run.cell[ant] + 2 * greedy)
        scratch.dice[ant] = entry << np.uint64(32) | bits & np.uint64(0xFFFFFFFF)
    delivered = 0
    for ant in range(len(run.cell)):
        entry = scratch.dice[ant] >> np.uint64(32)
        first, count = scratch.menu[entry], scratch.menu[entry + np.uint64(1)]
        destination = scratch.option[_at(first + _below(scratch.dice[ant], count))]
        delivered += _land_ant(graph, run, ant, destination, time)
    _count_ants(run, scratch)
    return delivered


@inlined
def _accumulate(values: Floats, out: Floats) -> None:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
        out[i] = total


@inlined
def _move_ants(graph: Graph, run: State, time: int, scratch: Scratch) -> float:
    for i in range(run.n_occupied[0]):
        chance, _ = _edges_of(graph, run.occupied[i], scratch)
        _accumulate(chance, chance)
    delivered = 0.0
    for ant in range(len(run.cell)):
        cumulative, options = _edges_of(graph, run.cell[ant], scratch)
        destination = options[_pick(cumulative, _unit(_random_bits(run.stream)))]
        delivered += _land_ant(graph, run, ant, destination, time)
    _count_ants(run, scratch)
    return delivered


@inlined
def _move_counts(graph: Graph, run: State, scratch: Scratch) -> float:
    """Split each cell's ants by an exact multinomial draw, as a chain of binomial ones."""
    delivered, n_reached = 0.0, 0
    for i in range(run.n_occupied[0]):
        chance, options = _edges_of(graph, run.occupied[i], scratch)
        # Going backwards, the chance that is left is a sum and never a difference that cancels.
        _accumulate(chance, scratch.by_edge)
        left, j = run.mass[i], len(chance) - 1
        while left > 0:
            moved = binomial(run.stream, left, chance[j] / scratch.by_edge[j])
            if moved > 0:
                n_reached = _arrive(scratch, n_reached, options[j], moved)
                delivered += moved * _is_delivery(graph, run.occupied[i], options[j])
            left, j = left - moved, j - 1
    _settle(run, n_reached, scratch)
    return delivered


@inlined
def _move_density(graph: Graph, run: State, scratch: Scratch) -> float:
    """y ← P·y."""
    delivered = 0.0
    for i in range(run.n_occupied[0]):
        chance, options = _edges_of(graph, run.occupied[i], scratch)
        for j in range(len(chance)):
            if chance[j] > 0:
                flow = max(run.mass[i] * chance[j], THINNEST_DENSITY)
                scratch.inflow[options[j]] += flow
                delivered += flow * _is_delivery(graph, run.occupied[i], options[j])
    n_reached = 0
    for cell in range(len(scratch.inflow)):  # ascending, so that the next sums run in vertex order
        scratch.reached[n_reached] = cell
        n_reached += scratch.inflow[cell] > 0
    _settle(run, n_reached, scratch)
    return delivered


@kernel
def _step_by_chance(graph: Graph, rules: Rules, run: State, time: int, scratch: Scratch) -> float:
    _lay(graph, rules, run, scratch)
    if rules.route == ANTS:
        return _move_ants(graph, run, time, scratch)
    if rules.route == COUNTS:
        return _move_counts(graph, run, scratch)
    return _move_density(graph, run, scratch)


# What Python calls. `time` is the clock after the (first) step; runs go from `begin` to `end`.


@kernel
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
            if rules.route == ANTS:
                _lay_and_write_menus(graph, rules, run, contrast, scratch)
                delivered[i, now - 1] = _move_ants_by_menu(graph, run, epsilon, now, scratch)
            else:
                _weigh_by_gradient(graph, run, epsilon, contrast, scratch)
                delivered[i, now - 1] = _step_by_chance(graph, rules, run, now, scratch)


@kernel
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


@kernel
def step_by_actions(
    graph: Graph,
    rules: Rules,
    batch: State,
    scratch: Scratch,
    begin: int,
    end: int,
    time: int,
    actions: NDArray[np.int64],  # (runs, ants)
    delivered: Floats,  # (runs,)
    obs: Senses,  # (runs, ants, obs_size) taken after the step, while the run is still in cache
) -> None:
    for i in range(begin, end):
        run = _run_of(batch, i)
        _lay(graph, rules, run, scratch)
        count = 0
        for ant in range(len(run.cell)):
            layer, _, first, degree = _locate(graph, run.cell[ant])
            slot = actions[i, ant]
            if slot >= degree:
                slot = _below(_random_bits(run.stream), degree)
            destination = graph.arrival[layer, _at(first + run.slot_edge[_at(first + slot)])]
            count += _land_ant(graph, run, ant, destination, time)
        _count_ants(run, scratch)
        delivered[i] = count
        _observe_ants(graph, run, scratch, obs[i])


@kernel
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


@kernel
def observe_ants(graph: Graph, batch: State, scratch: Scratch, obs: Senses) -> None:
    for i in range(len(obs)):
        _observe_ants(graph, _run_of(batch, i), scratch, obs[i])


@kernel
def spread_mass(batch: State, out: Floats) -> None:
    """Write each run's mass into its row of (runs, 2V) zeros."""
    for i in range(len(out)):
        for j in range(batch.n_occupied[i, 0]):
            out[i, batch.occupied[i, j]] = batch.mass[i, j]


@kernel
def shuffle_slots(graph: Graph, batch: State) -> None:
    """Shuffle each vertex's slots in each run, by Fisher and Yates."""
    for i in range(len(batch.stream)):
        run = _run_of(batch, i)
        for vertex in range(graph.size):
            slots = run.slot_edge[graph.start[vertex] : graph.start[vertex + 1]]
            for last in range(len(slots) - 1, 0, -1):
                other = _below(_random_bits(run.stream), last + 1)
                slots[last], slots[other] = slots[other], slots[last]


@kernel
def draw_units(streams: Stream, out: Floats) -> None:
    """Fill each row with uniform numbers from its own stream."""
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] = _unit(_random_bits(streams[i]))


@kernel
def pick_slots(weights: Floats, units: Floats, cumulative: Floats, out: NDArray[np.int64]) -> None:
    """Draw a slot from each row of weights, or any slot from a row of zeros."""
    for i in range(len(out)):
        total = weights[i].sum()
        for slot in range(len(cumulative)):
            cumulative[slot] = weights[i, slot] / total if total > 0 else 1.0
        _accumulate(cumulative, cumulative)
        out[i] = _pick(cumulative, units[i])
