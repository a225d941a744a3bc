"""The main table, for a paper, a notebook and the terminal."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Self

from stigmergy_baselines.evaluation.statistics import Estimate
from stigmergy_baselines.experiments.benchmark.protocol import Protocol
from stigmergy_baselines.experiments.benchmark.report import caption, notes_on_seeds
from stigmergy_baselines.experiments.benchmark.scores import Row, Scores, names_deposits
from stigmergy_baselines.experiments.benchmark.tables import ABSENT, deposits_by_policy, interval
from stigmergy_baselines.output.text import size_label

LATEX = "results.tex"

_ESCAPES = {
    **{character: rf"\{character}" for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_REMARKS = re.compile(r"((?:, hand-designed)?(?: \(published\))?)$")

_Line = dict[str, Estimate]  # by column


class Overview(NamedTuple):
    """The interquartile means: by task at one swarm size, or in suite 1 by size.

    Attributes:
        groups: The lines by deposit and then by policy. The deposit is "" if it is implied.
    """

    title: str
    notes: list[str]
    columns: list[str]
    groups: dict[str, dict[str, _Line]]

    @classmethod
    def of(cls, scores: Sequence[Scores], protocol: Protocol) -> Self:
        title = "Efficiency, interquartile mean"
        if protocol.has_tasks:
            size = protocol.headline_size
            title += f", {size_label(size)}"
            columns = {each: each.task for each in protocol.conditions if each.size == size}
        else:
            columns = {each: size_label(each.size) for each in protocol.conditions}
        shown = [each for each in scores if each.condition in columns]
        groups: dict[str, dict[str, _Line]] = {}
        for policy, deposit in deposits_by_policy(shown).items():
            line = {columns[each.condition]: each.iqm for each in shown if each.label == policy}
            groups.setdefault(deposit if names_deposits(scores, protocol) else "", {})[policy] = (
                line
            )
        notes = [f"{caption(protocol)}.", *notes_on_seeds(shown, protocol)]
        return cls(title, notes, list(columns.values()), groups)

    def as_html(self) -> str:
        from stigmergy_env.drawing.notebook import html_table  # loads Pillow

        names = 1 + any(self.groups)
        rows = (
            [policy, deposit][:names]
            + [interval(line[column], 3) if column in line else ABSENT for column in self.columns]
            for deposit, lines in self.groups.items()
            for policy, line in lines.items()
        )
        return html_table(["policy", "deposit"][:names] + self.columns, rows, self.title)

    def as_latex(self) -> str:
        """A tabular that needs no package. Each interval stands under its value."""
        about = f"{self.title}. Brackets hold 95% intervals, and bold marks each deposit's highest."
        lines = [f"% {comment}" for comment in [about, *self.notes]]
        lines += [
            r"{\small\setlength{\tabcolsep}{3pt}%",
            rf"\begin{{tabular}}{{l{'c' * len(self.columns)}}}",
            r"\hline",
            _latex_row(map(escaped, ["policy", *self.columns])),
        ]
        for deposit, group in self.groups.items():
            lines.append(r"\hline")
            if deposit:
                heading = rf"\textit{{deposit: {deposit}}}"
                lines.append(rf"\multicolumn{{{len(self.columns) + 1}}}{{l}}{{{heading}}} \\")
            for policy in group:
                lines += self._latex_rows(policy, group)
        return "\n".join([*lines, r"\hline", r"\end{tabular}}", ""])

    def _latex_rows(self, policy: str, group: dict[str, _Line]) -> Iterator[str]:
        values, intervals = [], []
        for column in self.columns:
            if column not in group[policy]:
                values.append("--")
                intervals.append("")
                continue
            value, low, high = group[policy][column]
            rivals = [line[column].value for line in group.values() if column in line]
            wins = len(rivals) > 1 and value == max(rivals)
            values.append(rf"\textbf{{{value:.3f}}}" if wins else f"{value:.3f}")
            ends = f"[{low:.3f}, {high:.3f}]".replace("0.", ".")
            intervals.append(rf"{{\tiny {ends}}}" if low < high else "")
        name, remarks = _REMARKS.split(policy, maxsplit=1)[:2]  # on a line each, to fit a page
        # Without the braces, a name's leading [ or * would belong to the line break before it.
        yield _latex_row([f"{{{escaped(name)}}}", *values])
        if remarks or any(intervals):
            yield _latex_row([rf"{{\scriptsize {remarks.strip(', ')}}}", *intervals])


class Summary(list[Row]):
    """The rows of summary.csv: a list, which a notebook shows as the main table."""

    def __init__(self, rows: Iterable[Row] = (), overview: Overview | None = None) -> None:
        super().__init__(rows)
        self._overview, self._shown = overview, [dict(row) for row in self]

    @property
    def overview(self) -> Overview | None:
        """The main table, or None once the list has been changed."""
        return self._overview if self == self._shown else None

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)  # so that stored results open without this package

    def _repr_html_(self) -> str | None:
        return None if self.overview is None else self.overview.as_html()


def escaped(name: str) -> str:
    """Text that LaTeX prints as it is."""
    text = "".join(map(_escaped_character, name))
    return re.sub(r"([-!?`',])(?=[-`',])", r"\1{}", text)  # or such pairs would become ligatures


def _escaped_character(character: str) -> str:
    """pdfLaTeX stops at a Greek letter, such as the one in "ε-greedy", outside a formula."""
    name = unicodedata.name(character, "")
    if character.isascii():
        return _ESCAPES.get(character, character)
    if greek := re.fullmatch("GREEK SMALL LETTER ((?!OMICRON)[A-Z]+)", name):
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return character


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"
