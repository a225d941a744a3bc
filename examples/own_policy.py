"""A policy of one's own, run unchanged from 20 ants to the mean field.

To set it beside the built-in ones, run this in the clone:

    stigmergy compare --policy examples.own_policy:soft_contrast --policy contrast
"""

import math

import numpy as np

import stigmergy_env as se


def soft_contrast(obs):
    """Prefer neighbours with much of the pheromone that we follow and little of our own."""
    senses = se.split_observation(obs)
    weights = senses.filled * np.exp(4 * (senses.climbed - senses.laid))
    return weights / weights.sum(axis=-1, keepdims=True)


def main(steps=2000, runs=4):
    for n_agents in (20, 200, 2000, 10**9):
        result = se.simulate("lattice", soft_contrast, n_agents, steps, runs, seed=0)
        print(f"{n_agents:>13,} ants: efficiency {result.efficiency.mean():.3f}")
    # The policy treats all slots alike, so one run of the mean field is exact.
    limit = se.simulate("lattice", soft_contrast, math.inf, steps, seed=0)
    print(f"{'mean field':>18}: efficiency {limit.efficiency[0]:.3f}")


if __name__ == "__main__":
    main()
