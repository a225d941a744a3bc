"""What an ant observes, laid out as Observation says.

Cells are observed in tiles of eight, each in a SIMD lane. That gives each cell a column of values,
and the columns are then turned into rows.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from stigmergy_env.compiling import inlined, subroutine
from stigmergy_env.model.kernels.arrays import (
    SINGLE_PARTS,
    SLOT_PARTS,
    Block,
    Extensions,
    Floats,
    Graph,
    Indices,
    Observations,
    Scratch,
    State,
    at,
    higher,
    locate,
    lower,
)
from stigmergy_env.model.kernels.rng import normal, split_mix
from stigmergy_env.model.kernels.simd import (
    LANES,
    Lanes,
    copy_lanes,
    lane_of,
    lanes_of,
    load,
    same_in_float32,
    split_exponent,
    store,
    transpose,
    where,
)

LEVEL_RANGE = 1e10  # an observed level runs from one over this to this
_QUICK_LOG_ERROR = 1e-13  # relative, with a wide margin

_LAYER, _VERTEX, _FIRST, _DEGREE = range(4)  # the rows of a tile's place
_HERE, _AROUND = 0, 2  # readings come in pairs of rows: the own vertex's, then each slot's
_CLIMBED, _LAID = 0, 1  # within a pair


def empty_block(n_cells: int, max_degree: int, obs_size: int) -> Block:
    return Block(
        places=np.zeros((n_cells // LANES, 4, LANES), dtype=np.uint32),
        readings=np.zeros((_AROUND + 2 * max_degree, LANES)),
        columns=np.zeros((obs_size, LANES), dtype=np.float32),
    )


@inlined
def per_spread(low: Lanes, high: Lanes) -> Lanes:
    """One division serves every slot."""
    return 1 / higher(high - low, 1e-305)


@inlined
def scaled(reading: Lanes, low: Lanes, per_spread: Lanes) -> Lanes:
    """Worked out in float64 and only later cast, as neighbours differ in late digits."""
    return (reading - low) * per_spread


@inlined
def climbed_share(climbed_spread: Lanes, laid_spread: Lanes) -> Lanes:
    return _ratio(climbed_spread, climbed_spread + laid_spread, 0.5)


@inlined
def _ratio(part: Lanes, whole: Lanes, otherwise: float) -> Lanes:
    return where(whole > 0, part / whole, otherwise)


@inlined
def _level(log: Lanes) -> Lanes:
    return lower(log * (1 / math.log(LEVEL_RANGE)), 1.0)


@inlined
def _quick_log(x: Lanes) -> Lanes:
    """With x = 2^e·m, log m = 2·(s + s³/3 + s⁵/5 + …) for s = (m − 1) / (m + 1)."""
    e, m = split_exponent(x)
    s = (m - 1) / (m + 1)
    q = s * s
    early = (1 + q * (1 / 3)) + q * q * (1 / 5 + q * (1 / 7))
    late = (1 / 9 + q * (1 / 11)) + q * q * (1 / 13 + q * (1 / 15 + q * (1 / 17)))
    return e * math.log(2) + 2 * s * (early + (q * q) * (q * q) * late)


@inlined
def write_level(high: Lanes, columns: Observations, row: int) -> None:
    """Just the float32 that math.log would give, which has no SIMD form.

    It is called only where the quick logarithm's error could change the rounding: for about one
    value in 100,000. Calling it always makes `Swarm.step` take a tenth to a fifth longer.
    """
    clipped = higher(high, 1 / LEVEL_RANGE)
    log = _quick_log(clipped)
    level = _level(log * (1 - _QUICK_LOG_ERROR))
    store(columns, row, level)
    if not same_in_float32(level, _level(log * (1 + _QUICK_LOG_ERROR))):
        for lane in range(LANES):
            columns[row, lane] = _level(math.log(lane_of(clipped, lane)))


@inlined
def _find_places(graph: Graph, cells: Indices, places: Indices) -> None:
    """Locate each cell. Spare lanes repeat the last one, and their work is dropped."""
    for j in range(-(-len(cells) // LANES) * LANES):
        tile, lane = at(j) // at(LANES), at(j) % at(LANES)
        layer, vertex, first, degree = locate(graph, cells[min(j, len(cells) - 1)])
        places[tile, _LAYER, lane], places[tile, _VERTEX, lane] = layer, vertex
        places[tile, _FIRST, lane], places[tile, _DEGREE, lane] = first, degree


@inlined
def _read(graph: Graph, run: State, carrying: Lanes, v: Any, readings: Floats, row: int) -> None:
    """Both fields at eight vertices, into a pair of rows."""
    w, x = run.field, run.field[at(graph.size) :]
    layer_0 = lanes_of((w[v[0]], w[v[1]], w[v[2]], w[v[3]], w[v[4]], w[v[5]], w[v[6]], w[v[7]]))
    layer_1 = lanes_of((x[v[0]], x[v[1]], x[v[2]], x[v[3]], x[v[4]], x[v[5]], x[v[6]], x[v[7]]))
    store(readings, row + _CLIMBED, where(carrying, layer_0, layer_1) * run.scale[0])
    store(readings, row + _LAID, where(carrying, layer_1, layer_0) * run.scale[0])


@inlined
def _gather(graph: Graph, run: State, place: Indices, readings: Floats) -> None:
    """Read the fields around a tile's cells. An empty slot reads on into the next vertex's."""
    carrying, first = load(place, _LAYER), place[_FIRST]
    _read(graph, run, carrying, place[_VERTEX], readings, _HERE)
    a, b, c, d = at(first[0]), at(first[1]), at(first[2]), at(first[3])
    e, f, g, h = at(first[4]), at(first[5]), at(first[6]), at(first[7])
    to = run.slot_target
    for slot in range((len(readings) - _AROUND) // 2):
        s = at(slot)
        vertices = (
            to[a + s],
            to[b + s],
            to[c + s],
            to[d + s],
            to[e + s],
            to[f + s],
            to[g + s],
            to[h + s],
        )
        _read(graph, run, carrying, vertices, readings, _AROUND + 2 * slot)


@inlined
def _add_noise(
    run: State, extensions: Extensions, time: int, cells: Indices, place: Indices, readings: Floats
) -> None:
    """Multiply each reading of a tile by exp(σ·z).

    z follows from the run, the step, the cell and the vertex read, and takes nothing from the run's
    stream. So whoever looks at a cell in one step, however often, reads the same.
    """
    step_seed = split_mix(extensions.noise_seed[0], time)
    for lane in range(min(LANES, len(cells))):
        seed, first = split_mix(step_seed, cells[lane]), int(np.int64(place[_FIRST, lane]))
        for slot in range(-1, np.int64(place[_DEGREE, lane])):  # −1 is the own vertex
            vertex = int(np.int64(run.slot_target[at(first + slot)])) if slot >= 0 else -1
            for field in range(2):
                row = at(_AROUND + 2 * slot + field)
                if readings[row, lane] > 0:
                    z = normal(split_mix(seed, _AROUND + 2 * vertex + field))
                    readings[row, lane] *= math.exp(extensions.noise[0] * z)


class _Range(NamedTuple):
    """One field's extremes over the neighbours."""

    low: Lanes
    high: Lanes


@inlined
def _widened(known: _Range, reading: Lanes, filled: Lanes) -> _Range:
    low, high = lower(known.low, reading), higher(known.high, reading)
    return _Range(where(filled, low, known.low), where(filled, high, known.high))


@inlined
def _summarise(around: _Range, here: Lanes, columns: Observations, row: int) -> None:
    """One field's level, its relative spread, and the own vertex against the best neighbour."""
    low, high = around
    store(columns, row + 1, _ratio(high - low, high, 0.0))
    store(columns, row + 2, _ratio(here - high, higher(here, high), 0.0))
    write_level(high, columns, row)


@inlined
def _describe(readings: Floats, place: Indices, columns: Observations) -> Lanes:
    """From readings to columns, of which those of slots past the highest degree stay 0.

    Returns the highest reading of the laid field.
    """
    n_slots, width = (len(columns) - SINGLE_PARTS) // SLOT_PARTS, (len(readings) - _AROUND) // 2
    degree = load(place, _DEGREE)
    climbed = _Range(load(readings, _AROUND + _CLIMBED), load(readings, _AROUND + _CLIMBED))
    laid = _Range(load(readings, _AROUND + _LAID), load(readings, _AROUND + _LAID))
    for slot in range(1, width):
        row, filled = _AROUND + 2 * slot, slot < degree
        climbed = _widened(climbed, load(readings, row + _CLIMBED), filled)
        laid = _widened(laid, load(readings, row + _LAID), filled)
    climbed_factor = per_spread(climbed.low, climbed.high)
    laid_factor = per_spread(laid.low, laid.high)
    for slot in range(width):
        row, filled = _AROUND + 2 * slot, slot < degree
        ahead, own = load(readings, row + _CLIMBED), load(readings, row + _LAID)
        store(columns, slot, filled)
        store(columns, n_slots + slot, where(filled, scaled(ahead, climbed.low, climbed_factor), 0))
        store(columns, 2 * n_slots + slot, where(filled, scaled(own, laid.low, laid_factor), 0))
        store(columns, 3 * n_slots + slot, where(filled, ahead >= climbed.high, 0))
    single = SLOT_PARTS * n_slots
    store(columns, single, load(place, _LAYER))
    store(columns, single + 7, climbed_share(climbed.high - climbed.low, laid.high - laid.low))
    _summarise(climbed, load(readings, _HERE + _CLIMBED), columns, single + 1)
    _summarise(laid, load(readings, _HERE + _LAID), columns, single + 4)
    return laid.high


@inlined
def _columns_to_rows(columns: Observations, out: Observations, first: int) -> None:
    count = len(out) - first
    if count >= LANES:
        size = len(columns)
        for k in range(0, size, LANES):
            top = min(k, size - LANES)  # the last square may overlap the one before
            transpose(columns, top, out, first * size + top, size)
    else:
        for k in range(len(columns)):
            for lane in range(count):
                out[at(first + lane), k] = columns[k, lane]


@subroutine
def observe(
    graph: Graph,
    run: State,
    extensions: Extensions | None,
    time: int,
    cells: Indices,
    block: Block,
    out: Observations,  # (at least as many rows as cells, obs_size); spare rows are written too
    highest: Floats,  # gets the laid field's highest reading around each cell, if it is long enough
) -> None:
    size = LANES * len(block.places)
    for begin in range(0, len(cells), size):
        end = min(begin + size, len(cells))
        _find_places(graph, cells[begin:end], block.places)
        for tile, j in enumerate(range(begin, end, LANES)):
            place = block.places[at(tile)]
            _gather(graph, run, place, block.readings)
            if extensions is not None and extensions.noise[0] > 0:
                _add_noise(run, extensions, time, cells[j:], place, block.readings)
            laid_high = _describe(block.readings, place, block.columns)
            if j + LANES <= len(highest):
                store(highest, j // LANES, laid_high)
            _columns_to_rows(block.columns, out, j)


@inlined
def observe_ants(
    graph: Graph,
    run: State,
    extensions: Extensions | None,
    time: int,
    scratch: Scratch,
    block: Block,
    out: Observations,
) -> None:
    """Ants in one cell observe the same, so each cell is observed once and its row is copied."""
    cells, size = run.occupied[: run.n_occupied[0]], out.shape[1]
    observe(graph, run, extensions, time, cells, block, scratch.observations, run.highest)
    row_of_cell = scratch.spans  # which has no other use when ants are given their actions
    for row in range(len(cells)):
        row_of_cell[cells[row]] = row
    for ant in range(len(run.cell)):
        source, target = np.int64(row_of_cell[run.cell[ant]]) * size, ant * size
        k = 0
        while k < size - LANES:
            copy_lanes(scratch.observations, source + k, out, target + k)
            k += LANES
        copy_lanes(scratch.observations, source + size - LANES, out, target + size - LANES)
