"""Draw curves.png from each seed's validation.csv."""

from pathlib import Path

import numpy as np

from stigmergy_baselines.output.figures import STYLES, panels, png_file

HERE = Path(__file__).parent
COLUMNS = ("moved", "mean")

if __name__ == "__main__":
    labels = [("million ant steps", f"efficiency: {column}") for column in COLUMNS]
    figure, plots = panels("MAPPO on the validation worlds", *labels)
    for seed, (colour, marker) in zip(sorted(HERE.glob("seed-*")), STYLES, strict=False):
        rows = np.genfromtxt(seed / "validation.csv", delimiter=",", names=True)
        for plot, column in zip(plots, COLUMNS, strict=True):
            style = {"color": colour, "marker": marker, "ms": 4, "label": seed.name}
            plot.plot(rows["ant_steps"] / 1e6, rows[column], **style)
            plot.set(xlim=(0, None), ylim=(0, 1))
    plots[0].legend(frameon=False)
    name, data = png_file("curves", figure)
    (HERE / name).write_bytes(data)
