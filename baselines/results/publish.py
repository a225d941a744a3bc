"""Add to the published results, and make the copy of them that ships in the wheel.

    python baselines/results/publish.py add noisy-moved runs/noisy-moved
    python baselines/results/publish.py pack

`add` runs one of the ADDITIONS to suite 2 as a benchmark in the given folder, which resumes. It
puts the new rows beside those in suite-2/runs.csv, which it does not run again. `pack` makes the
tables, the pictures and the wheel's copy from each suite's runs.csv. `add` ends with that too.
"""

import argparse
import csv
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.evaluation.scoring import METRICS, checked_size, measure
from stigmergy_baselines.evaluation.splits import STATIC, TASKS
from stigmergy_baselines.experiments.benchmark import published, running
from stigmergy_baselines.experiments.benchmark.methods import methods_of
from stigmergy_baselines.experiments.benchmark.protocol import (
    HEADLINE_SIZE,
    PAPER_DEPOSIT,
    PUBLISHED_SEED,
    Condition,
    choose_protocol,
)
from stigmergy_baselines.experiments.benchmark.scores import Scores, tuning_rows
from stigmergy_baselines.jobs import open_results
from stigmergy_baselines.output.text import as_csv

RESULTS = Path(__file__).parent
FOLDERS = {1: RESULTS / "benchmark", 2: RESULTS / "suite-2"}
PROTOCOLS = {
    1: choose_protocol(False, None, PUBLISHED_SEED, 1),
    2: choose_protocol(False, None, PUBLISHED_SEED, 2, TASKS),
}
RUNS_FOR_A_CURVE = 2


def seeds_of(name: str, pattern: str) -> dict[str, list[se.Policy]]:
    """A row of all training seeds. The one that ships comes first."""
    seeds, shipped = map(sb.load_policy, sorted(RESULTS.glob(pattern))), sb.load_policy(name)
    return {name: sorted(seeds, key=lambda seed: identity(seed) != identity(shipped))}


# For each, a function that gives the policies, and the tasks.
ADDITIONS = {
    "noisy-moved": (lambda: None, ["noisy-moved"]),
    "learned": (partial(seeds_of, "learned", "learned/seed-*"), TASKS),
    "learned-ppo": (partial(seeds_of, "learned:ppo", "mappo/seed-*/best.npz"), TASKS),
    "learned-saturated": (lambda: ["learned:saturated"], TASKS),
}


def add(name: str, out: Path, workers: int | None) -> None:
    policies, tasks = ADDITIONS[name]
    protocol = choose_protocol(False, None, PUBLISHED_SEED, 2, tasks)
    methods = methods_of(policies(), 2)
    settings = running.folder_settings(methods, protocol)
    with open_results(out, "benchmark", settings, workers=workers) as folder:
        new, tunings = running.tune_and_score(folder, methods, protocol, lambda share: None)
    (FOLDERS[2] / f"settings-{name}.json").write_bytes((out / "settings.json").read_bytes())
    if tunings:
        add_tuning(as_csv(tuning_rows(tunings, new, protocol)))
    entries = {(each.policy, each.condition): each for each in [*scores_in_csv(2), *new]}
    write(list(entries.values()), 2)


def add_tuning(table: bytes) -> None:
    path = FOLDERS[2] / "tuning.csv"
    lines = dict.fromkeys([*path.read_bytes().splitlines(True), *table.splitlines(True)])
    path.write_bytes(b"".join(lines))


def write(scores: list[Scores], suite: int) -> None:
    protocol, policies = PROTOCOLS[suite], [each.policy for each in scores]
    scores = sorted(
        scores,
        key=lambda each: (policies.index(each.policy), protocol.conditions.index(each.condition)),
    )
    if protocol.has_tasks:
        scores = with_deliveries(scores)
    published.file_of(suite).write_bytes(published.as_file(scores, suite))
    for name, data in running.result_files(scores, protocol):
        (FOLDERS[suite] / name).write_bytes(data)


def scores_in_csv(suite: int) -> list[Scores]:
    found = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    with (FOLDERS[suite] / "runs.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            condition = Condition(row.get("task", STATIC), checked_size(float(row["n_agents"])))
            settings = tuple(
                (key, float(row[key])) for key in ("epsilon", "margin") if row.get(key)
            )
            entry = row["policy"], row.get("deposit", PAPER_DEPOSIT), condition, settings
            run = [float(row[metric] or "nan") for metric in METRICS]
            found[entry][row.get("training_seed")][row["world"]].append(run)
    hand_designed = [method.name for method in methods_of(None, suite) if method.is_hand_designed]
    scores = []
    for (policy, deposit, condition, settings), seeds in found.items():
        worlds = PROTOCOLS[suite].worlds[condition.task]
        by_seed = [
            {w: dict(zip(METRICS, np.transpose(runs[w.name]), strict=True)) for w in worlds}
            for runs in seeds.values()
        ]
        entry = Scores(policy, deposit, condition, dict(settings), by_seed)
        scores.append(replace(entry, hand_designed=policy in hand_designed))
    return scores


def with_deliveries(scores: list[Scores]) -> list[Scores]:
    """The deliveries over time are in no CSV file. They are kept in the wheel, at one size."""
    path = published.file_of(2)
    shipped = published.read_scores(path) if path.exists() else []
    kept = {(each.policy, each.condition): each.deliveries for each in shipped}

    def curve(entry: Scores) -> np.ndarray | None:
        if entry.condition.size != HEADLINE_SIZE:
            return None
        known = [entry.deliveries, kept.get((entry.policy, entry.condition))]
        return next((each for each in known if each is not None), None)

    scores = [replace(each, deliveries=curve(each)) for each in scores]
    return [
        replace(each, deliveries=deliveries_again(each))
        if each.condition.size == HEADLINE_SIZE and each.deliveries is None
        else each
        for each in scores
    ]


def deliveries_again(entry: Scores) -> np.ndarray:
    """From the first runs on each world, of one of the suite's default policies."""
    name = entry.policy.removesuffix(" (tuned)")
    policy = sb.load_policy(name)
    if name != entry.policy:
        policy = replace(policy, **entry.settings)
    curves = []
    for trial in PROTOCOLS[2].tests(entry.condition):
        runs = measure(policy, trial._replace(runs=RUNS_FOR_A_CURVE), over_time=True)
        stored = entry.by_seed[0][trial.world]["efficiency"][:RUNS_FOR_A_CURVE]
        np.testing.assert_allclose(runs["efficiency"], stored, rtol=1e-8, err_msg=entry.policy)
        curves.append(runs["deliveries"])
    return np.mean(curves, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("pack")
    adding = commands.add_parser("add")
    adding.add_argument("name", choices=ADDITIONS)
    adding.add_argument("out", type=Path)
    adding.add_argument("--workers", type=int)
    args = parser.parse_args()
    if args.command == "add":
        add(args.name, args.out, args.workers)
    else:
        for suite in FOLDERS:
            write(scores_in_csv(suite), suite)


if __name__ == "__main__":
    main()
