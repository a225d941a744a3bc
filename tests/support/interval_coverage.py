"""How often the benchmark's intervals hold the truth. docs/benchmark.md has this script's result.

    python tests/support/interval_coverage.py

A pool of real runs on each validation world stands for all its runs, so the truth is the pool's own
value. A trial draws 8 runs a world from the pool, as the benchmark does from all runs.
"""

import numpy as np

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.evaluation.splits import TASKS
from stigmergy_baselines.evaluation.statistics import (
    estimate,
    interquartile_mean,
    probability_of_improvement,
)

POOL, RUNS, TRIALS = 64, 8, 400
CASES = [  # suite, task, ants, and two policies under one deposit
    (1, "static", 200, "epsilon-greedy:0.5", "epsilon-greedy:0.6"),
    (1, "static", 20, "pretrained", "contrast:0.05"),
    (2, "blocked", 200, "contrast:0.05", "epsilon-greedy:0.5"),
    (2, "moved", 20, "eraser:0.01@top-up", "eraser:0.03@top-up"),
    (2, "storm", 20, "eraser:0.05,0.2@top-up", "epsilon-greedy:0.1@top-up"),
]


def coverage(statistic, pools, trials):
    """The share of the trials whose interval holds the statistic of the (worlds, runs) pools."""
    rng, truth, held = np.random.default_rng(0), statistic(*pools), 0
    for _ in range(trials):
        _, low, high = estimate(statistic, *(_drawn(pool, rng) for pool in pools))
        held += low <= truth <= high
    return held / trials


def _drawn(pool, rng):
    return np.take_along_axis(pool, rng.integers(pool.shape[1], size=(len(pool), RUNS)), axis=1)


def pool_of(name, suite, task, ants):
    policy, steps, noise = sb.load_policy(name), {1: 2000, 2: 3000}[suite], TASKS[task].noise
    worlds = sb.validation_worlds(suite, task)
    runs = (se.simulate(w, policy, ants, steps, POOL, i, noise=noise) for i, w in enumerate(worlds))
    return np.array([each.efficiency for each in runs])


def main():
    for *condition, first, second in CASES:
        pools = [pool_of(name, *condition) for name in (first, second)]
        for name, pool in zip((first, second), pools, strict=True):
            print(*condition, f"{name}: {coverage(interquartile_mean, [pool], TRIALS):.1%}")
        held = coverage(probability_of_improvement, pools, TRIALS // 4)  # it is slower
        print(*condition, f"{first} over {second}: {held:.1%}")


if __name__ == "__main__":
    main()
