"""What an ant senses, laid out as Observation says.

Cells are observed a block at a time: their readings are gathered into columns, each part is worked
out for all columns in one SIMD loop, and the columns are turned into rows.
"""

import math

import numpy as np

from stigmergy_env.model.compiling import inlined, kernel
from stigmergy_env.model.kernels.arrays import (
    SINGLE_PARTS,
    SLOT_PARTS,
    Beyond,
    Block,
    Floats,
    Graph,
    Indices,
    Scratch,
    Senses,
    State,
    at,
    higher,
    locate,
    lower,
)
from stigmergy_env.model.kernels.chance import normal, split_mix
from stigmergy_env.model.kernels.machine import transpose_tile

LEVEL_RANGE = 1e10  # an observed level runs from one over this to this
TILE = 8  # cells that are turned from columns into rows at once

_CLIMBED, _LAID = 0, 1
_ROOT_OF_A_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))  # as bits
_QUICK_LOG_ERROR = 1e-13  # relative, with a wide margin


@inlined
def per_spread(low: float, high: float) -> float:
    """One division serves every slot."""
    return 1 / higher(high - low, 1e-305)


@inlined
def scaled(reading: float, low: float, per_spread: float) -> np.float32:
    """Worked out in float64 and only then cast, as neighbours differ in late digits."""
    return np.float32((reading - low) * per_spread)


@inlined
def climbed_share(climbed_spread: float, laid_spread: float) -> np.float32:
    return _ratio(climbed_spread, climbed_spread + laid_spread, 0.5)


@inlined
def _ratio(part: float, whole: float, otherwise: float) -> np.float32:
    return np.float32(part / whole if whole > 0 else otherwise)


@inlined
def _level(log: float) -> np.float32:
    return np.float32(lower(log * (1 / math.log(LEVEL_RANGE)), 1.0))


@inlined
def _quick_log(x: float) -> float:
    """log x in plain arithmetic, which runs as SIMD where a call of math.log cannot.

    With x = 2^e·m and m near 1, log m = 2·(s + s³/3 + s⁵/5 + …) for s = (m − 1) / (m + 1).
    """
    bits = np.float64(x).view(np.int64)
    e = (bits - _ROOT_OF_A_HALF) >> 52
    m = np.int64(bits - (e << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    q = s * s
    late_terms = 1 / 9 + q * (1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17))))
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * late_terms)))
    return float(np.int32(e) * math.log(2) + 2 * s * series)


@inlined
def write_levels(high: Floats, n: int, out: Senses) -> None:
    """The float32 that math.log would give. It is called only where the quick one leaves doubt."""
    doubts = 0
    for j in range(n):
        log = _quick_log(higher(high[j], 1 / LEVEL_RANGE))
        out[j] = _level(log * (1 - _QUICK_LOG_ERROR))
        doubts += out[j] != _level(log * (1 + _QUICK_LOG_ERROR))
    if doubts:
        for j in range(n):
            out[j] = _level(math.log(higher(high[j], 1 / LEVEL_RANGE)))


@inlined
def _gather(graph: Graph, run: State, cells: Indices, block: Block, carrying: Senses) -> None:
    """Read both fields around each cell. Empty slots repeat the last neighbour's readings."""
    climbed, laid, scale = block.readings[_CLIMBED], block.readings[_LAID], run.scale[0]
    for j in range(len(cells)):
        layer, vertex, first, degree = locate(graph, cells[j])
        climbed_start, laid_start = (1 - layer) * graph.size, layer * graph.size
        block.degree[j], carrying[j] = degree, layer
        climbed[0, j] = run.field[at(climbed_start + vertex)] * scale
        laid[0, j] = run.field[at(laid_start + vertex)] * scale
        for row in range(1, len(climbed)):
            edge = first + run.slot_edge[at(first + min(row, degree) - 1)]
            neighbour = graph.target[at(edge)]
            climbed[at(row), j] = run.field[at(climbed_start + neighbour)] * scale
            laid[at(row), j] = run.field[at(laid_start + neighbour)] * scale


@inlined
def _add_noise(
    graph: Graph, run: State, beyond: Beyond, time: int, cells: Indices, block: Block
) -> None:
    """Multiply each reading by exp(σ·z).

    z follows from the run, the step, the cell and the edge, and takes nothing from the run's
    stream. So whoever looks at a cell in one step, however often, reads the same.
    """
    step_seed = split_mix(beyond.noise_seed[0], time)
    for j in range(len(cells)):
        _, _, first, degree = locate(graph, cells[j])
        seed = split_mix(step_seed, cells[j])
        for field in range(2):
            readings = block.readings[field]
            for row in range(degree + 1):
                if readings[row, j] > 0:
                    place = 1 + run.slot_edge[at(first + row - 1)] if row else 0
                    z = normal(split_mix(seed, 2 * place + field))
                    readings[row, j] *= math.exp(beyond.noise * z)
            for row in range(degree + 1, len(readings)):
                readings[row, j] = readings[degree, j]


@inlined
def _describe_field(block: Block, field: int, n: int, by_slot: Senses, single: Senses) -> None:
    """One field's part for each slot, and its level, its spread and the own vertex's value."""
    readings, low, high = block.readings[field], block.low[field], block.high[field]
    for j in range(n):
        low[j] = high[j] = readings[1, j]
    for row in range(2, len(readings)):
        around = readings[row]
        for j in range(n):
            low[j], high[j] = lower(low[j], around[j]), higher(high[j], around[j])
    for j in range(n):
        block.per_spread[j] = per_spread(low[j], high[j])
    for slot in range(len(readings) - 1):
        around, part = readings[slot + 1], by_slot[slot]
        for j in range(n):
            value = scaled(around[j], low[j], block.per_spread[j])
            part[j] = value if slot < block.degree[j] else np.float32(0)
    write_levels(high, n, single[0])
    here, spread, against_high = readings[0], single[1], single[2]
    for j in range(n):
        spread[j] = _ratio(high[j] - low[j], high[j], 0.0)
    for j in range(n):
        against_high[j] = _ratio(here[j] - high[j], higher(here[j], high[j]), 0.0)


@inlined
def _describe(block: Block, n: int, n_slots: int) -> None:
    """From readings to columns. Those of slots past the highest degree stay 0."""
    columns, low, high = block.columns, block.low, block.high
    single = columns[SLOT_PARTS * n_slots :]
    for field in range(2):
        _describe_field(block, field, n, columns[(1 + field) * n_slots :], single[1 + 3 * field :])
    for slot in range(block.readings.shape[1] - 1):
        around, top = block.readings[_CLIMBED, slot + 1], high[_CLIMBED]
        filled, best = columns[slot], columns[3 * n_slots + slot]
        for j in range(n):
            is_filled = slot < block.degree[j]
            filled[j], best[j] = is_filled, is_filled & (around[j] == top[j])
    share = single[7]
    for j in range(n):
        share[j] = climbed_share(
            high[_CLIMBED, j] - low[_CLIMBED, j], high[_LAID, j] - low[_LAID, j]
        )


@inlined
def _columns_to_rows(columns: Senses, out: Senses) -> None:
    in_tiles = len(out) - len(out) % TILE
    for j in range(0, in_tiles, TILE):
        for k in range(0, len(columns), SLOT_PARTS):  # obs_size is a multiple of this
            transpose_tile(columns, k, j, SLOT_PARTS, TILE, out)
    for j in range(in_tiles, len(out)):
        for k in range(len(columns)):
            out[at(j), k] = columns[k, at(j)]


@kernel
def observe(
    graph: Graph,
    run: State,
    beyond: Beyond | None,
    time: int,
    cells: Indices,
    block: Block,
    out: Senses,  # (at least as many rows as cells, obs_size)
) -> None:
    n_slots, size = (out.shape[1] - SINGLE_PARTS) // SLOT_PARTS, len(block.degree)
    for begin in range(0, len(cells), size):
        some = cells[begin : begin + size]
        _gather(graph, run, some, block, block.columns[SLOT_PARTS * n_slots])
        if beyond is not None and beyond.noise > 0:
            _add_noise(graph, run, beyond, time, some, block)
        # A few columns too many cost less than the plain loop that would finish an odd number.
        _describe(block, -(-len(some) // TILE) * TILE, n_slots)
        _columns_to_rows(block.columns, out[begin : begin + len(some)])


@inlined
def observe_ants(
    graph: Graph,
    run: State,
    beyond: Beyond | None,
    time: int,
    scratch: Scratch,
    block: Block,
    out: Senses,
) -> None:
    """Ants in one cell sense the same. If they crowd, each cell is observed once and copied."""
    n_occupied = run.n_occupied[0]
    crowded = 4 * n_occupied < 3 * len(run.cell)
    cells, rows = (run.occupied[:n_occupied], scratch.senses) if crowded else (run.cell, out)
    observe(graph, run, beyond, time, cells, block, rows)
    if crowded:
        row_of_cell = scratch.menu  # which has no other use when ants are given their actions
        for row in range(n_occupied):
            row_of_cell[cells[row]] = row
        for ant in range(len(run.cell)):
            row = row_of_cell[run.cell[ant]]
            for k in range(out.shape[1]):
                out[ant, k] = rows[row, k]
