"""Score the models of train.py on suite 2 with 200 ants.

    python baselines/results/plain-ppo/score.py runs/ppo-?.zip > runs.csv

The worlds and seeds are the benchmark's. There are 2 runs a world in place of its 8, since a torch
model is far slower than a compiled policy.
"""

import csv
import sys
from pathlib import Path

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.experiments.benchmark.protocol import choose_protocol

RUNS = 2


def main(*models: str) -> None:
    protocol = choose_protocol(quick=False, n_agents=200, seed=0, suite=2)
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["policy", "deposit", "task", "n_agents", "world", "seed", "run", "efficiency"])
    for path in map(Path, models):
        policy = sb.from_sb3(path)
        for condition in protocol.conditions:
            for world, ants, steps, _, seed, noise in protocol.tests(condition):
                runs = se.simulate(world, policy, ants, steps, RUNS, seed, noise=noise)
                key = [path.stem, policy.deposit, condition.task, ants, world.name, seed]
                table.writerows([*key, *run] for run in enumerate(runs.efficiency.tolist()))


if __name__ == "__main__":
    main(*sys.argv[1:])
