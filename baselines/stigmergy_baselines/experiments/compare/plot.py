"""A comparison as a picture: each policy's deliveries over time."""

import io
import math
from collections.abc import Sequence
from itertools import cycle

from matplotlib.figure import Figure

from stigmergy_baselines.experiments.compare.comparison import Measurement, Setup
from stigmergy_baselines.experiments.compare.presentation import title_of
from stigmergy_baselines.output.deliveries import draw_deliveries, event_marks
from stigmergy_baselines.output.figures import COLOURS
from stigmergy_baselines.output.text import printable, size_label

_PANEL = (8.5, 2.7)  # inches
_DPI = 110


def as_plot(scores: Sequence[Measurement], setup: Setup, kind: str) -> bytes:
    """A panel for each swarm size, as a file of that kind, such as "png"."""
    sizes, world = sorted({score.n_agents for score in scores}), setup.world
    labels = {score.policy: _label(score) for score in scores}
    colours = dict(zip(labels.values(), cycle(COLOURS)))
    legend_height = 0.25 * math.ceil(len(labels) / 2)
    figure = Figure((_PANEL[0], _PANEL[1] * len(sizes) + 0.7 + legend_height), layout="constrained")
    plots = figure.subplots(len(sizes), sharex=True, squeeze=False)[:, 0]
    for plot, size in zip(plots, sizes, strict=True):
        curves = {labels[each.policy]: each.deliveries for each in scores if each.n_agents == size}
        marks = event_marks(world.events)
        if plot is not plots[0]:
            marks = dict.fromkeys(marks, "")  # the words stand once, on top
        window = draw_deliveries(plot, curves, marks, colours, round_trip=2 * world.distance)
        plot.set_ylabel(f"{size_label(size)}\n{plot.get_ylabel()}", fontsize=9)
        plot.grid(alpha=0.25)
        plot.spines[["top", "right"]].set_visible(False)
        plot.label_outer()
    top = max(plot.get_ylim()[1] for plot in plots)
    for plot in plots:
        plot.set_ylim(0, top)
    plots[-1].set_xlabel(f"step (means of the runs, smoothed over the last {window:,} steps)")
    title = title_of(setup, scores[0].pheromones.noise)
    figure.suptitle(_plain(title), fontsize=10, wrap=True)
    # The first panel has every policy: only the mean field, which comes last, may lack some.
    figure.legend(
        plots[0].lines, labels.values(), loc="outside lower center", ncols=2, frameon=False
    )
    figure.savefig(file := io.BytesIO(), format=kind, dpi=_DPI)
    return file.getvalue()


def _label(score: Measurement) -> str:
    name = score.policy.removesuffix(f"@{score.pheromones.deposit}")
    return _plain(f"{printable(name)}, {score.pheromones.deposit}")


def _plain(text: str) -> str:
    return text.replace("$", r"\$")  # matplotlib would read a formula
