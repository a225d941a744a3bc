"""An evolution's learning curve, as a table and a picture."""

from collections.abc import Mapping
from itertools import cycle

from stigmergy_baselines.output.figures import COLOURS, MARKERS, File, csv_file, panels, png_file


def curve_files(scores: Mapping[int, Mapping[str, float]], chosen: int) -> tuple[File, File]:
    """From each checkpoint's scores by its generation. The last score is the mean of all."""
    rows = [
        {"generation": generation, **own, "chosen": int(generation == chosen)}
        for generation, own in scores.items()
    ]
    labels = ("generation", "efficiency on the validation worlds")
    figure, (plot,) = panels("Learning curve", labels)
    *lessons, overall = scores[chosen]
    for name, colour, marker in zip(lessons, cycle(COLOURS), cycle(MARKERS)):
        values = [row[name] for row in rows]
        plot.plot(list(scores), values, color=colour, marker=marker, ms=4, lw=1, label=name)
    plot.plot(list(scores), [row[overall] for row in rows], color="black", lw=2.5, label="all")
    plot.axvline(chosen, color="0.6", linestyle=":", label="chosen")
    plot.set(ylim=(0, 1.02))
    figure.legend(loc="outside right center", frameon=False)
    return csv_file("curve", rows), png_file("curve", figure)
