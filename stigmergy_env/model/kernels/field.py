"""The update of the fields. `Pheromones` gives the equations."""

from stigmergy_env.compiling import inlined
from stigmergy_env.model.kernels.arrays import (
    ERASE,
    LAY,
    NO_DEPOSIT,
    SATURATED,
    SKIP,
    TOP_UP,
    Extensions,
    Graph,
    Rules,
    Scratch,
    State,
    at,
    higher,
    locate,
    n_marks_in,
)

FAINTEST_FIELD = 1e-270  # anything fainter becomes 0, which keeps clear of the slow subnormals
_SMALLEST_DEFERRED_SCALE = 1e-15


@inlined
def find_highest(graph: Graph, run: State) -> None:
    """Fill `run.highest`. Observing the occupied cells without noise does so too, on the way."""
    for i in range(run.n_occupied[0]):
        layer, _, first, degree = locate(graph, run.occupied[i])
        highest = 0.0
        for edge in range(first, first + degree):
            highest = higher(highest, run.field[at(layer * graph.size + graph.target[at(edge)])])
        run.highest[i] = highest * run.scale[0]


@inlined
def _unless_faint(value: float) -> float:
    return value if value >= FAINTEST_FIELD else 0.0


@inlined
def _evaporate(rules: Rules, run: State) -> None:
    """w ← (1 − ρ)·w everywhere.

    All vertices fade alike, so the factor can wait in `scale`, and a few ants in a large world do
    not pay for a sweep. In a small world it never waits, and the arithmetic is the paper's.
    """
    scale = run.scale[0] * (1 - rules.evaporation)
    if len(run.field) <= rules.most_cells_swept or scale < _SMALLEST_DEFERRED_SCALE:
        for cell in range(len(run.field)):
            run.field[cell] = _unless_faint(run.field[cell] * scale)
        scale = 1.0
    run.scale[0] = scale


@inlined
def _bonus(graph: Graph, rules: Rules, extensions: Extensions | None, cell: int) -> float:
    """r for searchers at the nest and for carriers on food, and 0 elsewhere."""
    is_source = graph.is_source[cell]
    if extensions is not None and len(extensions.piles) and cell >= graph.size:
        is_source |= extensions.stock[cell - graph.size] > 0
    return rules.bonus if is_source else 0.0


@inlined
def _shares(extensions: Extensions | None, scratch: Scratch, cell: int) -> tuple[float, float]:
    """The share of a cell's ants that lay, and the share that do not erase."""
    if n_marks_in(extensions) == 1:
        return 1.0, 1.0
    marked = scratch.marked[cell]
    sparing = marked[LAY] + marked[SKIP]
    total = sparing + marked[ERASE]
    return _without_dust(marked[LAY] / total), _without_dust(sparing / total)


@inlined
def _without_dust(share: float) -> float:
    """Round to 45 bits, which moves a share by at most 3 parts in 10¹⁴.

    In the mean field a share is a sum of probabilities, whose last bits depend on the degree and
    the order of the edges. Cells that mark alike must still lay equal floats, or their ties break.
    """
    spread = share * (2**8 + 1)
    return spread - (spread - share)


@inlined
def _erase(graph: Graph, run: State, extensions: Extensions | None, scratch: Scratch) -> None:
    for i in range(run.n_occupied[0]):
        layer, vertex, _, _ = locate(graph, run.occupied[i])
        _, spared = _shares(extensions, scratch, run.occupied[i])
        if spared < 1:
            climbed = at((1 - layer) * graph.size + vertex)
            run.field[climbed] = _unless_faint(run.field[climbed] * spared)


@inlined
def _top_up(
    graph: Graph, rules: Rules, run: State, extensions: Extensions | None, scratch: Scratch
) -> None:
    """w ← w + lay·max(0, pull − w), in a form that gives exactly `pull` where all ants lay."""
    per_scale = 1 / run.scale[0]
    for i in range(run.n_occupied[0]):
        cell = run.occupied[i]
        pull = (
            _bonus(graph, rules, extensions, cell) + rules.diffusion * run.highest[i]
        ) * per_scale
        kept, (lay, _) = run.field[cell], _shares(extensions, scratch, cell)
        topped_up = _unless_faint((1 - lay) * kept + lay * pull)
        run.field[cell] = topped_up if pull > kept else kept


@inlined
def _add_deposits(
    graph: Graph, rules: Rules, run: State, extensions: Extensions | None, scratch: Scratch
) -> None:
    """w ← w + ρ·(1 + pull)·lay, times y if proportional."""
    per_scale = 1 / run.scale[0]
    for i in range(run.n_occupied[0]):
        cell = run.occupied[i]
        full = 1 + _bonus(graph, rules, extensions, cell) + rules.diffusion * run.highest[i]
        lay, _ = _shares(extensions, scratch, cell)
        laying = lay if rules.deposit == SATURATED else lay * run.mass[i] / rules.population
        run.field[cell] += rules.evaporation * full * laying * per_scale


@inlined
def update_field(
    graph: Graph, rules: Rules, run: State, extensions: Extensions | None, scratch: Scratch
) -> None:
    """From time t to t + 1, given `run.highest` and, with marks, `scratch.marked`."""
    has_marks = n_marks_in(extensions) > 1
    if has_marks:
        _erase(graph, run, extensions, scratch)
    if rules.deposit == TOP_UP:
        _top_up(graph, rules, run, extensions, scratch)
    _evaporate(rules, run)
    if rules.deposit != TOP_UP and rules.deposit != NO_DEPOSIT:
        _add_deposits(graph, rules, run, extensions, scratch)
    if has_marks:
        for i in range(run.n_occupied[0]):
            scratch.marked[run.occupied[i]] = 0
