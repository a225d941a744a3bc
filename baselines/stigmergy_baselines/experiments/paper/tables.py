"""The paper's two tables, and how far Table 2 moves with the places of nest and food."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from stigmergy_baselines.evaluation.identity import recorded_fields
from stigmergy_baselines.experiments.paper.moments import batch_jobs, each_run, norms_of
from stigmergy_baselines.experiments.paper.plan import EPSILON, Plan
from stigmergy_baselines.jobs import Arrays, Job
from stigmergy_baselines.output.figures import STYLES, File, csv_file, log_y, panels, png_file
from stigmergy_env import Pheromones, World, scenario


class _Setting(NamedTuple):
    bonus: float
    evaporation: float
    ants: int


_DIFFUSION = 0.99  # of Table 2, where Table 1 has 0.9
_PUBLISHED = {  # ‖E ν‖₂ and ‖Var ν‖₂
    _Setting(20, 0.005, 200): (0.112, 0.0097),
    _Setting(5, 0.05, 200): (0.121, 0.0140),
    _Setting(5, 0.005, 200): (0.105, 0.0078),
    _Setting(20, 0.005, 800): (0.028, 0.0006),
    _Setting(5, 0.05, 800): (0.022, 0.0003),
    _Setting(5, 0.005, 800): (0.018, 0.0021),
}
_OURS = "lattice"
_OTHER_PLACEMENTS = {  # nest and food; chosen for their geometry, before any was run
    "near": ((7, 10), (13, 10)),
    "across": ((10, 3), (10, 17)),
    "diagonal": ((4, 4), (16, 16)),
    "corners": ((0, 0), (20, 20)),
}

_Key = tuple[str, _Setting]


def jobs(plan: Plan) -> dict[_Key, list[Job]]:
    return {
        (study, setting): batch_jobs(
            f"table {study} r={setting.bonus} ρ={setting.evaporation} n={setting.ants}",
            world,
            Pheromones(setting.evaporation, _DIFFUSION, setting.bonus),
            setting.ants,
            [plan.steps],
            plan.table_runs if study == _OURS else plan.placement_runs,
            plan.batches,
        )
        for study, world in _worlds().items()
        for setting in _PUBLISHED
    }


def report(results: Mapping[_Key, list[Arrays]]) -> Iterator[File]:
    worlds = _worlds()
    ours: list[dict[str, Any]] = []
    rows: list[dict[str, Any]] = []
    for (study, setting), batches in results.items():
        (ours if study == _OURS else rows).append(_row(worlds[study], setting, batches))
    yield csv_file("table1", [{**recorded_fields(Pheromones()), "epsilon": EPSILON}])
    yield csv_file("table2", ours)
    yield "table2.md", _markdown(ours).encode()
    yield csv_file("placements", rows)
    yield png_file("placements", _figure(rows))


def _worlds() -> dict[str, World]:
    lattice = scenario(_OURS)
    others = {
        name: World(lattice.graph, *ends, name=name) for name, ends in _OTHER_PLACEMENTS.items()
    }
    # Sampling noise makes a norm larger when there are fewer runs. So to compare the placements,
    # the usual lattice is run a second time, with as few runs as the others.
    return {_OURS: lattice, "lattice again": lattice, **others}


def _row(world: World, setting: _Setting, batches: list[Arrays]) -> dict[str, Any]:
    efficiency = each_run(batches, "efficiency")
    return {
        "placement": world.name,
        "nest": world.nest,
        "food": world.food,
        "distance": world.distance,
        **setting._asdict(),
        "diffusion": _DIFFUSION,
        "runs": len(efficiency),
        "steps": batches[0]["times"][-1],
        **norms_of(batches).at(-1),
        "paper_mean_norm": _PUBLISHED[setting][0],
        "paper_variance_norm": _PUBLISHED[setting][1],
        "efficiency": efficiency.mean(),
    }


def _markdown(rows: list[dict[str, Any]]) -> str:
    line = (
        "| {bonus} | {evaporation} | {ants} | {paper_mean_norm:.3f} | {mean_norm:.4f} ± "
        "{mean_norm_se:.4f} | {paper_variance_norm:.4f} | {variance_norm:.5f} ± "
        "{variance_norm_se:.5f} |\n"
    )
    return (
        "Table 2: {runs:,} runs of {steps:,} steps with λ = {diffusion}, ± one standard error.\n\n"
        "| r | ρ | ants | ‖E ν‖₂, paper | here | ‖Var ν‖₂, paper | here |\n"
        "|---|---|---|---|---|---|---|\n"
    ).format(**rows[0]) + "".join(line.format(**row) for row in rows)


def _figure(rows: list[dict[str, Any]]) -> Figure:
    figure, plots = panels(
        "Table 2 for five placements of nest and food, ± 2 standard errors",
        *[("r, ρ and ants", norm) for norm in ("‖E ν‖₂", "‖Var ν‖₂")],
    )
    figure.set_size_inches(11, 4.8)
    places = np.arange(len(_PUBLISHED))
    groups = [rows[first : first + len(places)] for first in range(0, len(rows), len(places))]
    for plot, norm in zip(plots, ("mean_norm", "variance_norm"), strict=True):
        published = [row[f"paper_{norm}"] for row in groups[0]]
        plot.hlines(published, places - 0.4, places + 0.4, color="black", label="the paper")
        shifts = np.linspace(-0.28, 0.28, len(groups))
        for group, shift, (colour, marker) in zip(groups, shifts, STYLES, strict=True):
            values, errors = np.array([(row[norm], row[f"{norm}_se"]) for row in group]).T
            label = "{placement}, {distance} hops".format(**group[0])
            plot.errorbar(places + shift, values, 2 * errors, fmt=marker, color=colour, label=label)
        log_y(plot)
        plot.set_xticks(places, ["\n".join(map(str, setting)) for setting in _PUBLISHED])
    handles, labels = plots[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure
