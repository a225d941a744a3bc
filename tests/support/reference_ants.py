"""What one ant senses and what a map tells it, worked out with networkx; and tools for laws."""

import math
from collections import Counter

import networkx as nx
import numpy as np
from scipy import stats

import stigmergy_env as se

# With some hundred statistical checks, a change of the random streams then rarely trips one.
SIGNIFICANCE = 1e-4


def senses(field, layer, vertex, slots):
    """The observation of docs/environments.md, for an ant whose slots lead to `slots` (or −1)."""
    around = [int(u) for u in slots if u >= 0]
    padding = [0.0] * (len(slots) - len(around))
    scaled, summaries, spreads = [], [], []
    for w in (field[1 - layer].tolist(), field[layer].tolist()):
        low, high, here = min(w[u] for u in around), max(w[u] for u in around), w[vertex]
        scaled += [(w[u] - low) / (high - low) if high > low else 0.0 for u in around] + padding
        summaries += [
            min(1.0, math.log10(max(high, 1e-10)) / 10),
            (high - low) / high if high else 0.0,
            (here - high) / max(here, high) if here or high else 0.0,
        ]
        spreads.append(high - low)
    climbed = field[1 - layer, around]
    best = (climbed == climbed.max()).tolist()
    share = spreads[0] / sum(spreads) if any(spreads) else 0.5
    filled = [1.0] * len(around)
    return np.float32([*filled, *padding, *scaled, *best, *padding, layer, *summaries, share])


def hops_to_goals(world):
    """(2, V): to the food for searchers, to the nest for carriers."""
    lengths = [nx.shortest_path_length(world.graph, goal) for goal in (world.food, world.nest)]
    return np.array([[length[label] for label in world.nodes] for length in lengths])


def slots_by_map(world, neighbours):
    """(2, V): in each layer and vertex, a slot on a shortest path to the goal."""
    return np.where(neighbours >= 0, hops_to_goals(world)[:, neighbours], np.inf).argmin(axis=-1)


def unfused(policy):
    """The same policy as a plain function, which `simulate` cannot compile."""

    def plain(obs):
        return policy(obs)

    plain.deposit = getattr(policy, "deposit", None)
    return plain


class Remembering:
    """The same policy as one with memory, which runs ant by ant. It counts its steps."""

    def __init__(self, policy):
        self.policy, self.deposit = policy, getattr(policy, "deposit", None)

    def initial_state(self, n):
        return np.zeros(n)

    def step(self, obs, state):
        return self.policy(obs), state + 1


def first_slot(obs):
    """A policy that heeds nothing but the order of the slots."""
    filled = se.split_observation(obs).filled
    return filled * (np.arange(filled.shape[-1]) == 0)


def fit(outcomes, law):
    """The chi-square p-value of outcomes, listed or counted, under {outcome: chance}."""
    counts = Counter(outcomes)
    if not counts.keys() <= law.keys():
        return 0.0
    expected = np.array(list(law.values())) * counts.total()
    observed = np.array([counts[outcome] for outcome in law])
    order = expected.argsort()
    rare = 1 + np.count_nonzero(expected < 10)  # pooled, with one more so that the pool is not rare
    pooled = [
        np.append(column[order[rare:]], column[order[:rare]].sum())
        for column in (observed, expected)
    ]
    return stats.chisquare(*pooled).pvalue
