"""The score by which a checkpoint is chosen. It never sees a test world."""

import math

import numpy as np

from stigmergy_baselines.evaluation.splits import validation_worlds
from stigmergy_env import Policy, simulate

# For each swarm: its size, its weight in the score, its runs, and which of the worlds it is run on.
_TRIALS = {
    "20 ants": (20, 0.2, 2, slice(None)),
    "200 ants": (200, 0.6, 2, slice(None)),
    "2,000 ants": (2000, 0.1, 1, slice(1, None, 3)),
    "mean field": (math.inf, 0.1, 1, slice(0, None, 6)),
}
SCORE = "score"


def validate(policy: Policy, steps: int) -> dict[str, float]:
    """The mean efficiency on the validation worlds for each swarm, and their weighted mean."""
    means = {}
    for name, (n_agents, _, runs, which) in _TRIALS.items():
        worlds = enumerate(validation_worlds()[which])
        outcomes = [simulate(world, policy, n_agents, steps, runs, seed) for seed, world in worlds]
        means[name] = float(np.mean([outcome.efficiency for outcome in outcomes]))
    return means | {SCORE: sum(means[name] * trial[1] for name, trial in _TRIALS.items())}
