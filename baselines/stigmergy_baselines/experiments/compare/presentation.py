"""A comparison as a table for people and as JSON for programs."""

import json
import math
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from importlib.metadata import version
from itertools import product

from rich.cells import cell_len

from stigmergy_baselines.evaluation.new_fields import recorded_fields
from stigmergy_baselines.experiments.compare.comparison import Conditions, Measurement
from stigmergy_baselines.output.labels import printable, size_label

_FORMAT, _VERSION = "stigmergy-compare", 1
_LAST_DIGIT = Decimal("0.0001")


def as_table(
    policies: Sequence[str],
    sizes: Sequence[float],
    scores: Sequence[Measurement],
    conditions: Conditions,
    width: float,
) -> str:
    """A column for each size if that fits the width, else a line for each. Nothing is cropped."""
    found = {(score.policy, score.n_agents): _entry(score) for score in scores}
    cells = {cell: found.get(cell, "none (has memory)") for cell in product(policies, sizes)}
    lines = _aligned(
        ["policy", *map(size_label, sizes)],
        *([policy, *(cells[policy, size] for size in sizes)] for policy in policies),
    )
    if max(map(cell_len, lines)) > width:
        lines = _aligned(
            ["policy", "swarm", "efficiency"],
            *([policy, size_label(size), entry] for (policy, size), entry in cells.items()),
        )
    world = conditions.world
    title = (
        f"{printable(world.name)}: {len(world.nodes):,} vertices, k = {world.distance}, "
        f"{conditions.steps:,} steps, seed {conditions.seed}"
    )
    return "\n".join([title, "", *lines, "", *_notes(scores, conditions.runs)])


def as_json(
    scores: Sequence[Measurement], conditions: Conditions, asked: Mapping[str, object]
) -> bytes:
    """`asked` holds the options that chose the world. docs/commands.md lists the fields."""
    world = conditions.world
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "stigmergy_env": version("stigmergy-env"),
        "settings": {
            **asked,
            "nest": str(world.nest),
            "food": str(world.food),
            "vertices": len(world.nodes),
            "distance": world.distance,
            "steps": conditions.steps,
            "runs": conditions.runs,
            "seed": conditions.seed,
            "pheromones": recorded_fields(conditions.pheromones),
        },
        "results": [
            {
                "policy": score.policy,
                "n_agents": "inf" if math.isinf(score.n_agents) else score.n_agents,
                "slots": score.slots,
                "n_slots": score.n_slots,
                "mean": score.mean,
                "interval": score.interval,
                "exact": score.exact,
                "efficiency": score.efficiency.tolist(),
            }
            for score in scores
        ],
    }
    return f"{json.dumps(document, indent=2, allow_nan=False)}\n".encode()


def _entry(score: Measurement) -> str:
    mean = f"{score.mean:.4f}"
    if score.exact:
        return mean
    if score.interval is None:
        return f"{mean} ({'one run' if len(score.efficiency) == 1 else 'every run'})"
    low, high = score.interval  # rounded outwards, so that it never shrinks to a point
    return (
        f"{mean} [{Decimal(low).quantize(_LAST_DIGIT, ROUND_FLOOR)}, "
        f"{Decimal(high).quantize(_LAST_DIGIT, ROUND_CEILING)}]"
    )


def _notes(scores: Sequence[Measurement], runs: int) -> list[str]:
    notes = ["Efficiency is 1 for ants that know the map."]
    sampled = [score for score in scores if not score.exact]
    if sampled and runs == 1:
        notes.append("One run gives no interval: raise --runs.")
    elif sampled:
        notes.append(f"Means of {runs:,} runs, with [95% intervals].")
    notes += [
        f"The mean field of {printable(score.policy)} may depend on the shuffle of the slots: "
        "each run has its own."
        for score in sampled
        if math.isinf(score.n_agents)
    ]
    return notes


def _aligned(*rows: list[str]) -> list[str]:
    table = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    table.insert(1, ["-" * width for width in widths])
    padded = (
        (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        for row in table
    )
    return ["  ".join(row).rstrip() for row in padded]
