"""The tables, in Markdown."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

from stigmergy_baselines.evaluation.statistics import Estimate
from stigmergy_baselines.experiments.benchmark.protocol import HEADLINE_SIZE, Protocol
from stigmergy_baselines.experiments.benchmark.scores import Scores
from stigmergy_baselines.output.labels import size_label

REPORT = "results.md"

_ABSENT = "–"


def report(scores: Sequence[Scores], protocol: Protocol) -> str:
    grid = _Grid(scores, protocol)
    size = HEADLINE_SIZE if HEADLINE_SIZE in protocol.sizes else protocol.sizes[0]
    blocks = [
        "# Benchmark results",
        f"{caption(protocol)}; seed {protocol.seed}. Bold marks the highest efficiency, and a "
        "dash what is not defined.",
        "## Efficiency",
        "The interquartile mean of all runs, with its 95% interval where the runs differ.",
        grid.by_size(lambda each: _interval(each.iqm, 3), best=lambda each: each.iqm.value),
        "The plain mean of the same runs.",
        grid.by_size(lambda each: f"{_mean(each):.3f}", best=_mean),
        *grid.comparisons(),
        f"## Mean efficiency on each world, {size_label(size)}",
        grid.by_world(size),
        "## First delivery",
        "The median of its step over the shortest round trip. A run with no delivery counts as the "
        "slowest, and their share follows in brackets.",
        grid.by_size(_first_delivery),
        "## Trip length",
        "The median over runs of the mean finished trip, over the shortest. A run with no delivery "
        "counts as the longest. Ants that are lost finish no trip: read this with the next table.",
        grid.by_size(lambda each: _ratio(each.summary["trip_length"])),
        "## Ants that never deliver",
        grid.by_size(lambda each: _percent(each.summary["never_delivered"])),
    ]
    if scripted := [each for each in scores if each.epsilon is not None]:
        blocks += [
            "## ε of the scripted policies",
            "A tuned one has the highest interquartile mean on the validation worlds.",
            _Grid(scripted, protocol).by_size(lambda each: f"{each.epsilon:g}"),
        ]
    return "\n\n".join(blocks) + "\n"


def caption(protocol: Protocol) -> str:
    suite = f"{'Quick trial on part of suite' if protocol.quick else 'Suite'} 1"
    return (
        f"{suite}: {len(protocol.worlds)} worlds, {protocol.runs} runs each of "
        f"{protocol.steps:,} steps"
    )


class _Grid:
    """The scores by policy and swarm size, and the tables that cut through them."""

    def __init__(self, scores: Sequence[Scores], protocol: Protocol) -> None:
        self._policies = list(dict.fromkeys(each.policy for each in scores))
        self._worlds = protocol.worlds
        self._columns = {
            size: {each.policy: each for each in scores if each.size == size}
            for size in protocol.sizes
        }

    def by_size(
        self, show: Callable[[Scores], str], best: Callable[[Scores], float] | None = None
    ) -> str:
        def cell(policy: str, column: dict[str, Scores]) -> str:
            if policy not in column:
                return _ABSENT
            is_best = best is not None and best(column[policy]) == max(map(best, column.values()))
            return _bold(show(column[policy]), is_best)

        return _table(
            ["policy", *map(size_label, self._columns)],
            (
                [_text(policy), *(cell(policy, column) for column in self._columns.values())]
                for policy in self._policies
            ),
        )

    def by_world(self, size: float) -> str:
        column, rows = self._columns[size], []
        for world in self._worlds:
            means = [each.mean_on(world) for each in column.values()]
            cells = (_bold(f"{mean:.3f}", mean == max(means)) for mean in means)
            rows.append([world.name, f"{len(world.nodes):,}", str(world.distance), *cells])
        return _table(["world", "vertices", "hops", *map(_text, column)], rows)

    def comparisons(self) -> list[str]:
        if len(self._policies) < 2:
            return []
        first = self._policies[0]
        losses = (
            self._losses(first, size) for size in self._columns if first in self._columns[size]
        )
        return [
            f"## Where {_text(first)} loses",
            "Over the suite by the interquartile mean, and on a world by the mean, to the best "
            "other policy there. Its own score comes first, and no margin is too small to list.",
            _table(["swarm", "over the suite", "on single worlds"], losses, align=":--"),
            "## Probability of improvement",
            "The chance that a run of the first policy beats a run of the second on a random world "
            "of the suite, with its 95% interval. A tie counts half.",
            _table(
                ["policies", *map(size_label, self._columns)],
                (self._improvements(*pair) for pair in combinations(self._policies, 2)),
            ),
        ]

    def _improvements(self, ours: str, theirs: str) -> list[str]:
        cells = [
            _interval(column[ours].improvement_on(column[theirs]), 2)
            if {ours, theirs} <= column.keys()
            else _ABSENT
            for column in self._columns.values()
        ]
        return [f"{_text(ours)} over {_text(theirs)}", *cells]

    def _losses(self, policy: str, size: float) -> list[str]:
        column = self._columns[size]

        def loss(values: dict[str, float]) -> str:
            winner = max(values, key=values.__getitem__)
            if values[winner] == values[policy]:
                return ""
            return f"{values[policy]:.3f} against {values[winner]:.3f} for {_text(winner)}"

        overall = loss({name: each.iqm.value for name, each in column.items()})
        on_worlds = [
            f"{world.name}, {lost}"
            for world in self._worlds
            if (lost := loss({name: each.mean_on(world) for name, each in column.items()}))
        ]
        count = f"{len(on_worlds)} of {len(self._worlds)}"
        listed = f"{count}: {'; '.join(on_worlds)}" if on_worlds else count
        return [size_label(size), overall or "no loss", listed]


def _table(header: list[str], rows: Iterable[list[str]], align: str = "--:") -> str:
    rule = [":--", *[align] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *rows])


def _text(name: str) -> str:
    return re.sub(r"([\\|*_`\[\]<>&$~])", r"\\\1", name)


def _bold(text: str, is_best: bool) -> str:
    return f"**{text}**" if is_best else text


def _mean(scores: Scores) -> float:
    return scores.summary["mean"]


def _interval(estimate: Estimate, digits: int) -> str:
    value, low, high = (f"{number:.{digits}f}" for number in estimate)
    return value if estimate.low == estimate.high else f"{value} [{low}, {high}]"


def _first_delivery(scores: Scores) -> str:
    ratio, share = _ratio(scores.summary["first_delivery_ratio"]), scores.summary["no_delivery"]
    return f"{ratio} ({_percent(share)})" if share else ratio


def _ratio(value: float) -> str:
    return _ABSENT if math.isnan(value) else "no delivery" if math.isinf(value) else f"{value:.2f}"


def _percent(share: float) -> str:
    return _ABSENT if math.isnan(share) else f"{share:.1%}"
