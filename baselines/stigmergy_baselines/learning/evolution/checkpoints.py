"""What an evolution keeps in its folder: checkpoints, the best of them, and the learning curve."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stigmergy_baselines.jobs import ResultsFolder
from stigmergy_baselines.policies.stored import FILE_NAME, as_bytes, as_stored, read_stored
from stigmergy_env import CompiledPolicy

SCORE = "score"


class Checkpoint(NamedTuple):
    """All that the search needs to go on from here."""

    generation: int
    parameters: np.ndarray
    velocity: np.ndarray
    validation: dict[str, float]  # the mean efficiency in each distribution, and the SCORE of all


def write(folder: ResultsFolder, policy: CompiledPolicy, checkpoint: Checkpoint) -> None:
    training = {
        "generation": checkpoint.generation,
        "validation": checkpoint.validation,
        "velocity": checkpoint.velocity.tolist(),
    }
    name = _name(checkpoint.generation)
    (folder.path / name).parent.mkdir(exist_ok=True)
    folder.write(name, as_bytes(as_stored(policy, training)))


def read(folder: ResultsFolder, generation: int) -> Checkpoint | None:
    """None if it is absent or damaged. It is then made again."""
    try:
        stored = read_stored(folder.path / _name(generation))
        training = stored["training"]
        parameters, velocity = np.array([stored["parameters"], training["velocity"]], dtype=float)
        return Checkpoint(generation, parameters, velocity, training["validation"])
    except (FileNotFoundError, KeyError, ValueError):
        return None


def best(history: Sequence[Checkpoint]) -> Checkpoint:
    return max(history, key=lambda checkpoint: checkpoint.validation[SCORE])


def publish(folder: ResultsFolder, history: Sequence[Checkpoint]) -> None:
    """Bring the best policy and the learning curve up to date."""
    chosen = best(history).generation
    folder.write(FILE_NAME, Path(folder.path, _name(chosen)).read_bytes())
    scores = {checkpoint.generation: checkpoint.validation for checkpoint in history}
    for name, data in curve_files(scores, chosen):
        folder.write(name, data)


def curve_files(
    scores: Mapping[int, Mapping[str, float]], chosen: int
) -> tuple[tuple[str, bytes], ...]:
    """curve.csv and curve.png, from the validation scores by generation."""
    from stigmergy_baselines.output import figures  # loads matplotlib

    rows = [
        {"generation": generation, **own, "chosen": int(generation == chosen)}
        for generation, own in scores.items()
    ]
    labels = ("generation", "efficiency on the validation worlds")
    figure, (plot,) = figures.panels("Learning curve", labels)
    names = [name for name in scores[chosen] if name != SCORE]
    for name, colour, marker in zip(names, cycle(figures.COLOURS), cycle(figures.MARKERS)):
        values = [row[name] for row in rows]
        plot.plot(list(scores), values, color=colour, marker=marker, ms=4, lw=1, label=name)
    plot.plot(list(scores), [row[SCORE] for row in rows], color="black", lw=2.5, label="all")
    plot.axvline(chosen, color="0.6", linestyle=":", label="chosen")
    plot.set(ylim=(0, 1.02))
    figure.legend(loc="outside right center", frameon=False)
    return figures.csv_file("curve", rows), figures.png_file("curve", figure)


def _name(generation: int) -> str:
    return f"checkpoints/generation-{generation:04}.json"
