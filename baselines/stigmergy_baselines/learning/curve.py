"""The learning curve, as a table and a picture."""

from collections.abc import Mapping, Sequence
from typing import Any

from stigmergy_baselines.output.figures import STYLES, File, csv_file, panels, png_file


def curve_files(rounds: Sequence[Mapping[str, Any]], best: int) -> tuple[File, File]:
    """From what each checkpoint records of its training, and the number of the chosen round."""
    rows = [
        {"round": about["round"], "samples": about["samples"]}
        | about["validation"]
        | {"chosen": int(about["round"] == best)}
        for about in rounds
    ]
    labels = ("million ant-steps seen by PPO", "efficiency on the validation worlds")
    figure, (plot,) = panels("Learning curve", labels)
    millions = [row["samples"] / 1e6 for row in rows]
    for name, (colour, marker) in zip(rounds[0]["validation"], STYLES, strict=False):
        plot.plot(millions, [row[name] for row in rows], color=colour, marker=marker, label=name)
    plot.axvline(millions[best - 1], color="0.6", linestyle=":", label="chosen")
    plot.set(xlim=(0, None), ylim=(0, 1.02))
    figure.legend(loc="outside right center", frameon=False)
    return csv_file("curve", rows), png_file("curve", figure)
