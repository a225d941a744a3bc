"""The pictures: efficiency against swarm size, and deliveries over time."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stigmergy_baselines.experiments.benchmark.protocol import Protocol
from stigmergy_baselines.experiments.benchmark.report import caption
from stigmergy_baselines.experiments.benchmark.scores import Scores, names_deposits
from stigmergy_baselines.experiments.benchmark.tables import deposits_by_policy
from stigmergy_baselines.output.deliveries import draw_deliveries, event_marks
from stigmergy_baselines.output.figures import COLOURS, MARKERS, File, png_file
from stigmergy_baselines.output.text import size_label
from stigmergy_env import World
from stigmergy_env.model.kernels import DEPOSITS

_LONGEST_LABEL = 48
_PANELS_IN_A_ROW = 4
_DASHES = {"top-up": "-", "saturated": "--", "proportional": "-.", "none": ":"}
_A_DEPOSIT_IN_A_NAME = re.compile(f"[@:]({'|'.join(DEPOSITS)})")

_PLAIN = {"markersize": 4.5, "linewidth": 1.5}
_BOLD = {"markersize": 8, "linewidth": 3, "zorder": 3}  # a user's own, among published rows

_Style = dict[str, Any]  # keywords of a matplotlib line


def efficiency(scores: Sequence[Scores], protocol: Protocol) -> File:
    """The mean field stands apart on the right, joined by a fainter line."""
    places, styles = _places(protocol.sizes), _styles(scores)
    shown = "interquartile mean" + ("" if protocol.quick else " and 95% interval")
    figure, panels = _figure(scores, protocol, styles, f"{caption(protocol)}; {shown}")
    for task, panel in panels.items():
        for policy, style in styles.items():
            if line := [s for s in scores if (s.label, s.condition.task) == (policy, task)]:
                _draw_sizes(panel, line, places, style)
        panel.set_xticks(list(places.values()), [_tick(size) for size in places])
        panel.set(xlabel="ants (log scale)", ylabel="efficiency", ylim=(-0.02, 1.02))
    return _finished("efficiency", figure)


def deliveries(scores: Sequence[Scores], protocol: Protocol) -> File:
    """At the headline size, as a mean over all worlds and runs."""
    size = protocol.headline_size
    scores = [each for each in scores if each.condition.size == size]
    styles = {policy: style | {"marker": ""} for policy, style in _styles(scores).items()}
    figure, panels = _figure(scores, protocol, styles, "")
    for task, panel in panels.items():
        curves = {
            each.label: each.deliveries
            for each in scores
            if each.condition.task == task and each.deliveries is not None
        }
        worlds = protocol.worlds[task]
        round_trip = 2 * max(world.distance for world in worlds)
        window = draw_deliveries(panel, curves, _shared_marks(worlds), round_trip=round_trip)
        for line, policy in zip(panel.lines, curves, strict=True):
            line.set(**styles[policy])
    highest = max(panel.dataLim.ymax for panel in panels.values())
    for task, panel in panels.items():
        panel.set_ylim(0, 1.05 * highest or 1)
        panel.set_title(task, pad=22)  # above the events' words
    figure.suptitle(f"{caption(protocol)}; {size_label(size)}, smoothed over {window} steps")
    return _finished("deliveries", figure)


def _styles(scores: Sequence[Scores]) -> dict[str, _Style]:
    """The dashes tell the deposit, and a rule has the same colour and marker under each."""
    deposits = deposits_by_policy(scores)
    rules = {policy: _A_DEPOSIT_IN_A_NAME.sub("", policy) for policy in deposits}
    if len({(rules[policy], deposits[policy]) for policy in deposits}) < len(deposits):
        rules = {policy: policy for policy in deposits}  # or two lines would look the same
    looks = dict(zip(dict.fromkeys(rules.values()), zip(cycle(COLOURS), cycle(MARKERS))))  # noqa: B905
    several = len(set(deposits.values())) > 1
    own = {each.label for each in scores if not each.published}
    stands_out = own if len(own) < len(deposits) else set()
    return {
        policy: dict(zip(("color", "marker"), looks[rules[policy]], strict=True))
        | {"linestyle": _DASHES[deposit] if several else "-"}
        | (_BOLD if policy in stands_out else _PLAIN)
        for policy, deposit in deposits.items()
    }


def _figure(
    scores: Sequence[Scores], protocol: Protocol, styles: Mapping[str, _Style], title: str
) -> tuple[Figure, dict[str, Axes]]:
    """A panel for each task, and one more for the legend."""
    tasks = [task for task in protocol.tasks if any(each.condition.task == task for each in scores)]
    rows = math.ceil((len(tasks) + 1) / _PANELS_IN_A_ROW)
    columns = math.ceil((len(tasks) + 1) / rows)
    widths = [7.0, 3.6] if len(tasks) == 1 else [3.6] * columns
    figure = Figure((sum(widths), 3.2 * rows + 1.4), layout="constrained")
    figure.suptitle(title)
    grid = figure.add_gridspec(rows, columns, width_ratios=widths)
    *panels, key = (figure.add_subplot(grid[place]) for place in range(len(tasks) + 1))
    for task, panel in zip(tasks, panels, strict=True):
        panel.set_title(task if protocol.has_tasks else "")
        panel.grid(color="0.92")
        panel.spines[["top", "right"]].set_visible(False)
    deposits = deposits_by_policy(scores) if names_deposits(scores, protocol) else {}
    _draw_legend(key, styles, deposits)
    return figure, dict(zip(tasks, panels, strict=True))


def _draw_legend(key: Axes, styles: Mapping[str, _Style], deposits: Mapping[str, str]) -> None:
    entries: list[tuple[Line2D, str, str]] = []
    headings = set()
    for policy, style in styles.items():
        if (deposit := deposits.get(policy)) and deposit not in headings:
            headings.add(deposit)
            entries.append((Line2D([], [], linestyle=""), f"deposit: {deposit}", "bold"))
        shown = policy if len(policy) <= _LONGEST_LABEL else f"…{policy[-_LONGEST_LABEL:]}"
        entries.append((Line2D([], [], **style), shown, "normal"))
    lines = [line for line, *_ in entries]
    legend = key.legend(lines, ["-"] * len(lines), loc="center left", frameon=False, handlelength=3)
    # The names are put in afterwards, as matplotlib hides a label that starts with "_".
    for label, (_, name, weight) in zip(legend.get_texts(), entries, strict=True):
        label.set(text=name, fontweight=weight, parse_math=False)
    key.set_axis_off()


def _finished(name: str, figure: Figure) -> File:
    for panel in figure.axes:
        if not panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel("")
    return png_file(name, figure)


def _shared_marks(worlds: Sequence[World]) -> dict[int, str]:
    """A task's events come at the same steps in every world, but a storm's differ in kind."""
    first, *others = (event_marks(world.events) for world in worlds)
    return {
        step: words if all(other.get(step) == words for other in others) else ""
        for step, words in first.items()
    }


def _places(sizes: Sequence[float]) -> dict[float, float]:
    logs = [math.log10(size) for size in sizes if math.isfinite(size)] or [0]
    beyond = logs[-1] + 0.4 * max(1, logs[-1] - logs[0])
    return {size: min(math.log10(size), beyond) for size in sizes}


def _draw_sizes(
    panel: Axes, scores: Sequence[Scores], places: Mapping[float, float], style: _Style
) -> None:
    x = [places[each.condition.size] for each in scores]
    y, low, high = zip(*(each.iqm for each in scores), strict=True)
    finite = sum(math.isfinite(each.condition.size) for each in scores)
    panel.plot(x[:finite], y[:finite], **style)
    panel.plot(x[finite - 1 :], y[finite - 1 :], **style, alpha=0.35)
    panel.plot(x[finite:], y[finite:], **style)
    panel.vlines(x, low, high, color=style["color"])


def _tick(size: float) -> str:
    return "mean\nfield" if math.isinf(size) else f"{size:,}" if size < 1e6 else f"{size:.3g}"
