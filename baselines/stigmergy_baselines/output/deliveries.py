"""One panel of deliveries over time, with the events marked."""

import math
from collections.abc import Iterable, Mapping
from itertools import cycle, groupby
from operator import attrgetter

import numpy as np
from matplotlib.axes import Axes

from stigmergy_baselines.output.figures import COLOURS
from stigmergy_env import Close, Food, Open
from stigmergy_env.model.kernels import Floats

# Ants that start together deliver in waves. One moving mean leaves ripples, and three leave none.
_PASSES = 3
_WINDOWS = 60  # a run is at most this many times as long as the window of one pass
_MOST_POINTS, _MOST_LABELS = 1000, 12
_DASHES = ("-", "--", ":", "-.")


def draw_deliveries(
    plot: Axes,
    deliveries: Mapping[str, Floats],
    marks: Mapping[int, str],
    colours: Mapping[str, str] | None = None,
    round_trip: int = 1,
) -> int:
    """Draw each curve, and return over how many past steps it is smoothed.

    Args:
        deliveries: For each label, (steps,) deliveries per ant in each step.
        marks: What happens at which step.
        round_trip: The steps between two waves of ants, and so the shortest window.
    """
    steps = max(map(len, deliveries.values()))
    window = max(round_trip, math.ceil(steps / _WINDOWS))
    ends = np.unique(np.linspace(1, steps, _MOST_POINTS).astype(int))
    colours = colours or dict(zip(deliveries, cycle(COLOURS)))
    for label, each_step in deliveries.items():
        rate = 100 * _smoothed(each_step, window)[ends - 1]
        alike = [other for other, colour in colours.items() if colour == colours[label]]
        dashes = _DASHES[alike.index(label) % len(_DASHES)]
        plot.plot(ends, rate, label=label, color=colours[label], linestyle=dashes, linewidth=1.5)
    plot.set(xlim=(0, steps), xlabel="step", ylabel="deliveries per ant in 100 steps")
    plot.set_ylim(bottom=0)
    _draw_marks(plot, {step: text for step, text in marks.items() if step < steps}, steps)
    return _PASSES * window


def event_marks(events: Iterable[object]) -> dict[int, str]:
    """A few words for each step at which a world's events happen."""
    marks = {}
    for step, together in groupby(events, key=attrgetter("step")):
        words = dict.fromkeys(map(_in_words, together))
        marks[step] = ", ".join(words).replace("food goes, food comes", "food moves")
    return marks


def _smoothed(values: Floats, window: int) -> Floats:
    """It looks back only, so that no event shows before it happens."""
    for _ in range(_PASSES):
        total = np.cumsum(np.concatenate([np.zeros(window), values]))
        values = (total[window:] - total[:-window]) / window
    return values


def _in_words(event: object) -> str:
    if isinstance(event, Food):
        return "food goes" if event.stock == 0 else "food comes"
    if isinstance(event, Close | Open):
        return "edges close" if isinstance(event, Close) else "edges open"
    return "fields wiped"


def _draw_marks(plot: Axes, marks: Mapping[int, str], steps: int) -> None:
    top = plot.get_xaxis_transform()  # x in steps, y from 0 to 1
    plot.vlines(list(marks), 0, 1, transform=top, colors="0.45", linewidth=0.8, linestyle=":")
    labelled = -math.inf
    for step, text in sorted(marks.items()):
        if step - labelled >= steps / _MOST_LABELS:  # or the words would run into each other
            labelled = step
            words = text.replace(" ", "\n")
            plot.text(step, 1.01, words, transform=top, ha="center", fontsize=7, color="0.3")
