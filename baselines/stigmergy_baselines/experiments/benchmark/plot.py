"""Efficiency against swarm size."""

import io
import math
from collections.abc import Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stigmergy_baselines.experiments.benchmark.protocol import Protocol
from stigmergy_baselines.experiments.benchmark.report import caption
from stigmergy_baselines.experiments.benchmark.scores import Scores
from stigmergy_baselines.output.figures import COLOURS, MARKERS

_LONGEST_LABEL = 40


def plot(scores: Sequence[Scores], protocol: Protocol) -> bytes:
    """A PNG file. The mean field stands apart on the right, joined by a dotted line."""
    places = _places(protocol.sizes)
    figure = Figure(figsize=(9, 4.8), dpi=130, layout="constrained")
    axes = figure.add_subplot()
    policies = list(dict.fromkeys(each.policy for each in scores))
    handles = [
        _draw(axes, [each for each in scores if each.policy == policy], places, colour, marker)
        for policy, colour, marker in zip(policies, cycle(COLOURS), cycle(MARKERS))
    ]
    legend = figure.legend(
        handles, ["policy"] * len(handles), loc="outside right upper", frameon=False
    )
    for text, name in zip(legend.get_texts(), policies, strict=True):
        shown = name if len(name) <= _LONGEST_LABEL else f"…{name[-_LONGEST_LABEL:]}"
        # The names are put in afterwards, as matplotlib hides a label that starts with "_".
        text.set(text=shown, parse_math=False)

    axes.set_xticks(list(places.values()), [_tick(size) for size in places])
    axes.set(xlabel="ants (log scale)", ylim=(-0.02, 1.02))
    axes.set_ylabel("efficiency (interquartile mean, 95% interval)")
    axes.set_title(caption(protocol), fontsize="medium")
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    file = io.BytesIO()
    figure.savefig(file, format="png")
    return file.getvalue()


def _places(sizes: Sequence[float]) -> dict[float, float]:
    logs = [math.log10(size) for size in sizes if math.isfinite(size)] or [0]
    beyond = logs[-1] + 0.3 * max(1, logs[-1] - logs[0])
    return {size: min(math.log10(size), beyond) for size in sizes}


def _draw(
    axes: Axes, scores: Sequence[Scores], places: dict[float, float], colour: str, marker: str
) -> Line2D:
    x = [places[each.size] for each in scores]
    y, low, high = zip(*(each.iqm for each in scores), strict=True)
    finite = sum(math.isfinite(each.size) for each in scores)
    axes.plot(x[:finite], y[:finite], color=colour)
    axes.plot(x[finite - 1 :], y[finite - 1 :], color=colour, linestyle=":")
    axes.vlines(x, low, high, color=colour)
    axes.plot(x, y, color=colour, marker=marker, markersize=5, linestyle="")
    return Line2D([], [], color=colour, marker=marker, markersize=5)


def _tick(size: float) -> str:
    return "mean field" if math.isinf(size) else f"{size:,}" if size < 1e6 else f"{size:.3g}"
