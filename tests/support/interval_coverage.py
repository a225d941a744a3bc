"""How often the benchmark's intervals hold the truth. docs/benchmark.md has this script's result.

    python tests/support/interval_coverage.py runs
    python tests/support/interval_coverage.py seeds

A pool of real runs on each validation world stands for all its runs, so the truth is the pool's own
value. A trial draws 8 runs a world from the pool, as the benchmark does from all runs.

Training seeds are too dear for a pool, so their scores are made up: a world's level, plus a seed's,
plus a run's noise. A trial draws a few seeds, and the truth is the value over very many.
"""

import sys
from itertools import product

import numpy as np

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines.evaluation import statistics
from stigmergy_baselines.evaluation.splits import TASKS
from stigmergy_baselines.evaluation.statistics import (
    estimate,
    interquartile_mean,
    pooled,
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
SEED_LEVELS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": lambda rng, n: 1 - rng.exponential(size=n),
    "one in five fails": lambda rng, n: rng.normal(0.5, 0.2, n) - 3.5 * (rng.random(n) < 0.2),
}
SPREADS = [(0.08, 0, 0.005), (0.03, 0.15, 0.003), (0.02, 0.1, 0.05)]  # of seeds, worlds and runs


def coverage(statistic, pools, trials):
    """The share of the trials whose interval holds the statistic of the (worlds, runs) pools."""
    rng, truth, held = np.random.default_rng(0), statistic(*pools), 0
    for _ in range(trials):
        _, low, high = estimate(statistic, *(_drawn(pool, rng) for pool in pools))
        held += low <= truth <= high
    return held / trials


def _drawn(pool, rng):
    return np.take_along_axis(pool, rng.integers(pool.shape[1], size=(len(pool), RUNS)), axis=1)


def coverage_over_seeds(levels, spreads, n_seeds, trials, shape=(10, RUNS)):
    """That of the IQM, and of the improvement on one policy that lies 0.8 seed spreads lower."""
    rng, (of_seeds, of_worlds, of_runs) = np.random.default_rng(0), spreads
    by_world = 0.55 + of_worlds * np.linspace(-1.5, 1.5, shape[0])[:, None]

    def scores(levels):
        noise = rng.normal(0, of_runs, (len(levels), *shape))
        return np.clip(by_world + of_seeds * np.reshape(levels, (-1, 1, 1)) + noise, 0, 1)

    many, rival = pooled(scores(SEED_LEVELS[levels](rng, 5000))), pooled(scores([-0.8] * 10))
    truths = interquartile_mean(many), probability_of_improvement(many, rival)
    held = np.zeros(2)
    for _ in range(trials):
        ours = scores(SEED_LEVELS[levels](rng, n_seeds))
        found = (
            estimate(interquartile_mean, ours),
            estimate(probability_of_improvement, ours, scores([-0.8])),
        )
        held += [each.low <= truth <= each.high for each, truth in zip(found, truths, strict=True)]
    return held / trials


def pool_of(name, suite, task, ants):
    policy, steps, noise = sb.load_policy(name), {1: 2000, 2: 3000}[suite], TASKS[task].noise
    worlds = sb.validation_worlds(suite, task)
    runs = (se.simulate(w, policy, ants, steps, POOL, i, noise=noise) for i, w in enumerate(worlds))
    return np.array([each.efficiency for each in runs])


def over_runs():
    for *condition, first, second in CASES:
        pools = [pool_of(name, *condition) for name in (first, second)]
        for name, pool in zip((first, second), pools, strict=True):
            print(*condition, f"{name}: {coverage(interquartile_mean, [pool], TRIALS):.1%}")
        held = coverage(probability_of_improvement, pools, TRIALS // 4)  # it is slower
        print(*condition, f"{first} over {second}: {held:.1%}")


def over_seeds():
    statistics.RESAMPLES = 1000  # for speed
    for levels, n_seeds in product(SEED_LEVELS, (2, 3, 5)):
        held = [coverage_over_seeds(levels, each, n_seeds, 300, (5, RUNS)) for each in SPREADS]
        print(f"{levels}, {n_seeds} seeds:", *np.round(held, 3), flush=True)


if __name__ == "__main__":
    {"runs": over_runs, "seeds": over_seeds}[sys.argv[1]]()
