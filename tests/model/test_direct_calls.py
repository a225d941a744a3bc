"""Kernels are called without numba's look at the types of their arguments."""

import pickle
from collections import defaultdict
from itertools import product

import numba
import numpy as np

import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy, Eraser
from stigmergy_env.model import stepping


def test_each_variant_of_a_kernel_is_always_called_with_the_same_types(monkeypatch):
    """Nothing checks them at run time, and another dtype or order would be misread."""
    seen, call = defaultdict(set), stepping.call_directly

    def noting(kernel, variant, *arguments):
        seen[kernel, variant].add(tuple(map(numba.typeof, arguments)))
        return call(kernel, variant, *arguments)

    def awkward(obs):
        return np.asfortranarray(se.split_observation(obs).filled.astype(">f4"))

    monkeypatch.setattr(stepping, "call_directly", noting)
    still = se.scenario("double-bridge")
    changing = still.with_events(se.Close(1, [("short-1", "short-2")]), se.Food(2, "long-3", 1))
    for world in (still, changing):
        for policy, n_agents in product((awkward, EpsilonGreedy(1), Eraser()), (9, 10**6, np.inf)):
            se.simulate(world, policy, n_agents, steps=4, runs=2, seed=0)
        swarm = se.Swarm(world, 5, 3)
        swarm.reset(seed=0)
        for dtype in ("i1", ">i8", "f8"):
            swarm.step(np.zeros((5, 3), dtype).T)
            swarm = pickle.loads(pickle.dumps(swarm))
    assert len(seen) >= 8
    assert all(len(signatures) == 1 for signatures in seen.values())
