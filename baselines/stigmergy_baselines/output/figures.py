"""Figures and tables as the bytes of files."""

import io
from collections.abc import Iterable

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator
from PIL import Image

from stigmergy_baselines.output.text import Row, as_csv
from stigmergy_env.model.kernels import Floats

File = tuple[str, bytes]

_DPI = 110
_PANEL = (4.4, 3.6)  # inches
# Okabe and Ito's colours, which colour-blind readers can tell apart, each with its own marker.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#555555", "#E69F00", "#56B4E9")
MARKERS = "os^DvPX*<>h"
STYLES = tuple(zip(COLOURS[:5], MARKERS[:5], strict=True))


def csv_file(name: str, rows: Iterable[Row]) -> File:
    return f"{name}.csv", as_csv(list(rows), digits=6)


def png_file(name: str, figure: Figure) -> File:
    drawn, small = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=_DPI)
    with Image.open(drawn) as image:  # a palette makes the file a third as large
        image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(small, "PNG")
    return f"{name}.png", small.getvalue()


def panels(title: str, *labels: tuple[str, str]) -> tuple[Figure, list[Axes]]:
    """A row of plots, one for each pair of axis labels."""
    figure = Figure((max(_PANEL[0] * len(labels), 8), _PANEL[1] + 0.6), layout="constrained")
    figure.suptitle(title)
    plots = list(figure.subplots(1, len(labels), squeeze=False)[0])
    for plot, (x, y) in zip(plots, labels, strict=True):
        plot.set(xlabel=x, ylabel=y)
        plot.grid(alpha=0.25)
        plot.spines[["top", "right"]].set_visible(False)
    return figure, plots


def log_y(plot: Axes) -> None:
    """A logarithmic y axis with plain numbers at 1, 2 and 5 times each power of ten."""
    plot.set_yscale("log")
    plot.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    plot.yaxis.set_major_formatter("{x:g}")
    plot.yaxis.set_minor_locator(NullLocator())


def ordered_colours(count: int) -> Floats:
    """(count, 4), from dark to light."""
    return np.asarray(colormaps["viridis"](np.linspace(0, 0.9, count)))
