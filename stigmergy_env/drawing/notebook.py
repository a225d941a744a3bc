"""What a notebook shows for a world and for results."""

import html
import io
import math
from collections.abc import Iterable, Sequence

import numpy as np

from stigmergy_env.drawing.painter import Painter
from stigmergy_env.model.runs import Runs
from stigmergy_env.worlds.world import World

_MOST_VERTICES = 300_000  # a larger world would hold up the notebook for many seconds
_MOST_RUNS = 10


def world_png(world: World) -> bytes | None:
    """The world at step 0 as a PNG, or None if it is too large to draw unasked."""
    if len(world.nodes) > _MOST_VERTICES:
        return None
    file = io.BytesIO()
    Painter(world).empty_frame().save(file, "PNG")
    return file.getvalue()


def runs_html(runs: Runs) -> str:
    """A table with a row for each of the first runs, and the mean of all."""
    n_runs, steps = runs.deliveries.shape
    columns = {  # each with its decimals
        "efficiency": (runs.efficiency, 3),
        "deliveries per ant": (runs.deliveries.sum(axis=1), 2),
        "first delivery": (runs.first_delivery, 0),
        "trip length": (runs.trip_length, 2),
        "never delivered": (runs.never_delivered, 3),
    }
    rows = [
        [run, *(_number(values[run], decimals) for values, decimals in columns.values())]
        for run in range(min(n_runs, _MOST_RUNS))
    ]
    if n_runs > _MOST_RUNS:
        rows.append(["…"] * (1 + len(columns)))
    if n_runs > 1:
        means = (_number(np.mean(values), decimals) for values, decimals in columns.values())
        rows.append(["mean", *means])
    caption = f"{n_runs:,} run{'s' * (n_runs > 1)} of {steps:,} step{'s' * (steps > 1)}"
    return html_table(["run", *columns], rows, caption)


def html_table(header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> str:
    """A table in which every cell is plain text."""
    title = f"<caption>{html.escape(caption)}</caption>" if caption else ""
    body = "".join(_row("td", row) for row in rows)
    # Jupyter would otherwise read the text between two dollar signs as mathematics.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore">{title}'
        f"<thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>"
    )


def _row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"


def _number(value: float, decimals: int) -> str:
    return "–" if math.isnan(value) else f"{value:,.{decimals}f}"
