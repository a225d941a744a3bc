"""Tables of scores in Markdown, with a row for each policy."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations

from stigmergy_baselines.evaluation.statistics import Estimate
from stigmergy_baselines.experiments.benchmark.protocol import Condition
from stigmergy_baselines.experiments.benchmark.scores import Scores
from stigmergy_env import World

ABSENT = "–"

_Column = Mapping[str, Scores]  # by policy


class Tables:
    """The scores in some conditions. Policies are ranked only against those under the same deposit.

    Args:
        conditions: The columns, by their headings.
        with_deposits: Whether to give each policy's deposit a column.
    """

    def __init__(
        self, scores: Sequence[Scores], conditions: Mapping[str, Condition], with_deposits: bool
    ) -> None:
        self._with_deposits = with_deposits
        self._own = {each.label for each in scores if not each.published}
        self._deposits = deposits_by_policy(
            each for each in scores if each.condition in conditions.values()
        )
        self._columns = {
            heading: {each.label: each for each in scores if each.condition == condition}
            for heading, condition in conditions.items()
        }

    def of(
        self, show: Callable[[Scores], str], best: Callable[[Scores], float] | None = None
    ) -> str:
        """A column for each condition. `best` gives the number whose highest is put in bold."""
        cells = {name: _cells(column, show, best) for name, column in self._columns.items()}
        return self._by_policy(cells)

    def on_worlds(self, heading: str) -> str:
        """One condition, with a column for each world."""
        column = self._columns[heading]
        return self._by_policy({w.name: _means_on(w, column) for w in _worlds_of(column)})

    def worlds_by_policies(self, heading: str) -> str:
        """The same, with a row for each world."""
        column = self._columns[heading]
        return _table(
            ["world", "vertices", "hops", *map(self._full_name, column)],
            (
                [w.name, f"{len(w.nodes):,}", str(w.distance), *_means_on(w, column).values()]
                for w in _worlds_of(column)
            ),
        )

    def pairs(self) -> list[tuple[str, str]]:
        """Those under one deposit. Beside a user's own rows, two published ones make no pair."""
        return [
            (a, b)
            for a, b in combinations(self._deposits, 2)
            if self._deposits[a] == self._deposits[b] and (not self._own or self._own & {a, b})
        ]

    def improvements(self) -> str:
        def cell(column: _Column, ours: str, theirs: str) -> str:
            if ours not in column or theirs not in column:
                return ABSENT
            return interval(column[ours].improvement_on(column[theirs]), 2)

        return _table(
            ["policies", *self._columns],
            (
                [f"{text(ours)} over {self._full_name(theirs)}"]
                + [cell(column, ours, theirs) for column in self._columns.values()]
                for ours, theirs in self.pairs()
            ),
        )

    def losses(self, policy: str) -> str:
        rows = (
            [heading, *_losses(policy, _rivals(column, column[policy]))]
            for heading, column in self._columns.items()
            if policy in column
        )
        return _table(["swarm", "over the suite", "on single worlds"], rows, text_columns=3)

    def _by_policy(self, cells: Mapping[str, Mapping[str, str]]) -> str:
        names = 1 + self._with_deposits
        return _table(
            [*["policy", "deposit"][:names], *cells],
            (
                [text(policy), deposit][:names] + [c.get(policy, ABSENT) for c in cells.values()]
                for policy, deposit in self._deposits.items()
            ),
            text_columns=names,
        )

    def _full_name(self, policy: str) -> str:
        return text(policy) + (f", {self._deposits[policy]}" if self._with_deposits else "")


def deposits_by_policy(scores: Iterable[Scores]) -> dict[str, str]:
    """In the order given, but with the policies of one deposit together."""
    deposits = {each.label: each.deposit for each in scores}
    order = list(deposits.values())
    return dict(sorted(deposits.items(), key=lambda item: order.index(item[1])))


def text(name: str) -> str:
    return re.sub(r"([\\|*_`\[\]<>&$~])", r"\\\1", name)


def interval(estimate: Estimate, digits: int) -> str:
    value, low, high = (f"{number:.{digits}f}" for number in estimate)
    return f"{value} [{low}, {high}]" if estimate.low < estimate.high else value


def ratio(value: float) -> str:
    return ABSENT if math.isnan(value) else "no delivery" if math.isinf(value) else f"{value:.2f}"


def percent(share: float) -> str:
    return ABSENT if math.isnan(share) else f"{share:.1%}"


def _cells(
    column: _Column, show: Callable[[Scores], str], best: Callable[[Scores], float] | None
) -> dict[str, str]:
    def cell(scores: Scores) -> str:
        rivals = _rivals(column, scores).values()
        wins = best and len(rivals) > 1 and best(scores) == max(map(best, rivals))
        return f"**{show(scores)}**" if wins else show(scores)

    return {policy: cell(scores) for policy, scores in column.items()}


def _means_on(world: World, column: _Column) -> dict[str, str]:
    return _cells(column, lambda s: f"{s.mean_on(world):.3f}", lambda s: s.mean_on(world))


def _rivals(column: _Column, ours: Scores) -> _Column:
    """All under our deposit, with ourselves."""
    return {policy: each for policy, each in column.items() if each.deposit == ours.deposit}


def _worlds_of(column: _Column) -> list[World]:
    return next(iter(column.values())).worlds


def _losses(policy: str, column: _Column) -> tuple[str, str]:
    def loss(values: dict[str, float]) -> str:
        winner = max(values, key=values.__getitem__)
        if values[winner] == values[policy]:
            return ""
        return f"{values[policy]:.3f} against {values[winner]:.3f} for {text(winner)}"

    overall = loss({name: each.iqm.value for name, each in column.items()})
    worlds = _worlds_of(column)
    on_worlds = [
        f"{world.name}, {lost}"
        for world in worlds
        if (lost := loss({name: each.mean_on(world) for name, each in column.items()}))
    ]
    count = f"{len(on_worlds)} of {len(worlds)}"
    return overall or "no loss", f"{count}: {'; '.join(on_worlds)}" if on_worlds else count


def _table(header: list[str], rows: Iterable[list[str]], text_columns: int = 1) -> str:
    rule = [":--" if place < text_columns else "--:" for place in range(len(header))]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *rows])
