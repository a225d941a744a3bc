"""A comparison as a table for people and as JSON for programs."""

import json
import math
from collections.abc import Collection, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import product
from typing import Any

from rich.cells import cell_len

from stigmergy_baselines.evaluation.identity import recorded_fields
from stigmergy_baselines.evaluation.statistics import ENOUGH_RUNS
from stigmergy_baselines.evaluation.swarm_size import MOST_WITH_MEMORY
from stigmergy_baselines.experiments.compare.comparison import Measurement, Setup
from stigmergy_baselines.output.text import printable, size_label
from stigmergy_env import Close, Food, MemoryPolicy, Open, Pheromones, __version__

_FORMAT = "stigmergy-compare"
_PAPERS_DEPOSIT = Pheromones().deposit
_HAND_DESIGNED = ("evolved", "evolved:top-up", "evolved:saturated")
_LAST_DIGIT = Decimal("0.0001")


def as_table(
    policies: Mapping[str, Pheromones],
    sizes: Sequence[float],
    scores: Sequence[Measurement],
    setup: Setup,
    width: float,
) -> str:
    """A column for each size if that fits the width, else a line for each. Nothing is cropped."""
    found = {(score.policy, score.n_agents): _entry(score) for score in scores}
    cells = {cell: found.get(cell, "none (has memory)") for cell in product(policies, sizes)}
    deposits = {rules.deposit for rules in policies.values()}
    named = deposits != {_PAPERS_DEPOSIT}  # otherwise a note will do
    heading = ["policy", *["deposit"] * named]
    starts = {policy: [policy, *[rules.deposit] * named] for policy, rules in policies.items()}
    lines = _aligned(
        [*heading, *map(size_label, sizes)],
        *([*starts[policy], *(cells[policy, size] for size in sizes)] for policy in policies),
    )
    if max(map(cell_len, lines)) > width:
        lines = _aligned(
            [*heading, "swarm", "efficiency"],
            *([*starts[policy], size_label(size), cells[policy, size]] for policy, size in cells),
        )
    title = title_of(setup, next(iter(policies.values())).noise)
    return "\n".join([title, "", *lines, "", *_notes(scores, setup, deposits)])


def as_search_table(
    needed: Mapping[str, int | None], policies: Mapping[str, object], target: float
) -> str:
    """The answers of `ants_needed`."""

    def answer(name: str) -> str:
        if needed[name]:
            return f"{needed[name]:,}"
        has_memory = isinstance(policies[name], MemoryPolicy)
        return f"none up to {MOST_WITH_MEMORY:,}" if has_memory else "none will do"

    rows = ([name, answer(name)] for name in needed)
    title = f"The fewest ants for a mean efficiency of {target:g}, to within about 10%"
    return "\n".join([title, "", *_aligned(["policy", "ants"], *rows)])


def title_of(setup: Setup, noise: float) -> str:
    """What all rows share."""
    world = setup.world
    facts = [f"{len(world.nodes):,} vertices", f"k = {world.distance}"]
    if count := len(world.events):
        facts.append(f"{count:,} event{'s' * (count != 1)}")
    facts += [f"{setup.steps:,} steps", f"seed {setup.seed}"]
    if noise:
        facts.append(f"noise {noise:g}")
    return f"{printable(world.name)}: {', '.join(facts)}"


def as_json(
    policies: Mapping[str, Pheromones],
    scores: Sequence[Measurement],
    setup: Setup,
    asked: Mapping[str, object],
    needed: Mapping[str, int | None],
) -> bytes:
    """`asked` holds the options to record as given. docs/commands.md lists the fields."""
    world, pheromones = setup.world, recorded_fields(next(iter(policies.values())))
    if len({rules.deposit for rules in policies.values()}) > 1:
        pheromones["deposit"] = None
    # A reader of version 1 assumes that all rows have one deposit, and that the world stands still.
    format_version = 2 if pheromones["deposit"] is None or world.events else 1
    document = {
        "format": _FORMAT,
        "version": format_version,
        "stigmergy_env": __version__,
        "settings": {
            **asked,
            "nest": str(world.nest),
            "food": str(world.food),
            "vertices": len(world.nodes),
            "distance": world.distance,
            "steps": setup.steps,
            "runs": setup.runs,
            "seed": setup.seed,
            "pheromones": pheromones,
            **({"events": [_as_object(event) for event in world.events]} if world.events else {}),
        },
        "results": [
            {
                "policy": score.policy,
                "n_agents": _number(score.n_agents),
                "slots": score.slots,
                "n_slots": score.n_slots,
                "deposit": score.pheromones.deposit,
                "noise": score.pheromones.noise,
                "mean": score.mean,
                "interval": score.interval,
                "exact": score.exact,
                "needs_more_runs": score.needs_more_runs,
                "efficiency": score.efficiency.tolist(),
            }
            for score in scores
        ],
        **({"ants_needed": needed} if needed else {}),
    }
    return f"{json.dumps(document, indent=2, allow_nan=False)}\n".encode()


def _as_object(event: Any) -> dict[str, object]:
    """Vertices are text, as the nest is."""
    fields = {"event": type(event).__name__, "step": event.step}
    if isinstance(event, Food):
        fields |= {"vertex": str(event.vertex), "stock": _number(event.stock)}
    elif isinstance(event, Close | Open):
        fields["edges"] = [[str(u), str(v)] for u, v in event.edges]
    return fields


def _number(value: float) -> float | str:
    return "inf" if math.isinf(value) else value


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


def _notes(scores: Sequence[Measurement], setup: Setup, deposits: Collection[str]) -> list[str]:
    known = "the map and the coming events" if setup.world.events else "the map"
    notes = [f"Efficiency is 1 for ants that know {known}."]
    sampled = [score for score in scores if not score.exact]
    if sampled and setup.runs == 1:
        notes.append("One run gives no interval: raise --runs.")
    elif sampled:
        notes.append(f"Means of {setup.runs:,} runs, with [95% intervals].")
    if deposits == {_PAPERS_DEPOSIT}:
        notes.append(f"All rows have the paper's deposit, {_PAPERS_DEPOSIT}.")
    elif len(deposits) > 1:
        notes.append("The deposits differ, so a gap between rows is not the policies' alone.")
    if any(score.policy in _HAND_DESIGNED for score in scores):
        notes.append("The shipped evolved policies are hand-designed rules.")
    notes += dict.fromkeys(_why_it_varies(score) for score in sampled if math.isinf(score.n_agents))
    if doubtful := [score for score in scores if score.needs_more_runs]:
        notes.append("These runs differ widely, as near a threshold, so their")
        notes.append(f"intervals may be too narrow. Give --runs {ENOUGH_RUNS} or more for:")
        notes += [f"  {printable(each.policy)}, {size_label(each.n_agents)}" for each in doubtful]
    return notes


def _why_it_varies(mean_field: Measurement) -> str:
    if mean_field.pheromones.noise:
        return "Under noise the mean field is random: each run has its own."
    return (
        f"The mean field of {printable(mean_field.policy)} may depend on the shuffle of the slots: "
        "each run has its own."
    )


def _aligned(*rows: list[str]) -> list[str]:
    table = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    table.insert(1, ["-" * width for width in widths])
    padded = (
        (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        for row in table
    )
    return ["  ".join(row).rstrip() for row in padded]
