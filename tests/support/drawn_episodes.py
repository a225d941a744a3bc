"""Seeded episodes of the vector environments in drawn worlds. It uses public names alone.

Release 0.2.0 ran this as a script, and so made `fixtures/drawn_episodes.npz`.
"""

import hashlib
import sys
from collections import defaultdict
from functools import partial

import numpy as np

import stigmergy_baselines as sb
import stigmergy_env as se

STEPS = 60
TOP_UP = se.Pheromones(deposit="top-up", noise=0.1)


def changing(name, task):
    return sb.Split(se.family(name, size=10).changing(task, steps=STEPS), "train")


def tasks():
    names = ("rooms", "maze", "obstacles", "streets", "geometric", "rooms")
    kinds = ("blocked", "moved", "storm", "piles", "shortcut", "static")
    return [changing(*pair) for pair in zip(names, kinds, strict=True)]


def unlike_worlds():
    """A tiny one with piles and a vertex cut off, and one so large that evaporation is deferred."""
    bridge = se.scenario("double-bridge")
    cut_off = list(bridge.graph.edges("fork"))
    events = se.Food(0, "long-3", 0.5), se.Close(9, cut_off), se.Open(15, cut_off), se.Wipe(30)
    return [bridge.with_events(*events), se.family("obstacles", size=30).sample(0), "lattice"]


def sb3(*args, **kwargs):
    from stigmergy_env.sb3 import SwarmVecEnv

    return SwarmVecEnv(*args, **kwargs)


CASES = {
    "tasks": (tasks, partial(se.SwarmVectorEnv, pheromones=TOP_UP, marks=True)),
    "progress": (tasks, partial(se.SwarmVectorEnv, reward="progress", autoreset_mode="SameStep")),
    "unlike": (unlike_worlds, partial(se.SwarmVectorEnv, reward="progress", marks=True)),
    "fixed": (unlike_worlds, partial(se.SwarmVectorEnv, reward="team", slots="fixed", n_slots=9)),
    "sb3": (tasks, partial(sb3, pheromones=TOP_UP, marks=True)),
}


def play(name):
    """Two episodes, and the start of a third."""
    worlds, make = CASES[name]
    env, rng, seen = make(worlds(), 5, 8, STEPS), np.random.default_rng(0), defaultdict(list)
    if name == "sb3":
        env.seed(7)
        obs, n_actions = env.reset(), env.action_space.n
    else:
        (obs, _), n_actions = env.reset(seed=7), env.single_action_space.n
    for step in range(2 * STEPS + 5):
        ant = se.split_observation(obs)
        liked = (ant.climbed - ant.laid + 2 * ant.filled).argmax(axis=1)
        strays = rng.random(len(obs)) < 0.2
        obs, rewards, *_ = env.step(np.where(strays, rng.integers(n_actions, size=len(obs)), liked))
        seen["rewards"].append(rewards)
        seen["positions"].append(np.concatenate([swarm.positions for swarm in env.swarms]))
        if step % (STEPS - 10) == 0:
            seen["observations"].append(obs[::5])
            seen["efficiency"].append(env.last_efficiency)
            for swarm in env.swarms:
                named = hashlib.sha256(swarm.world.name.encode()).digest()[0]
                seen["totals"].append([named, swarm.field.sum(), swarm.neighbours.sum()])
    return {f"{name} {key}": np.array(values) for key, values in seen.items()}


if __name__ == "__main__":
    np.savez_compressed(sys.argv[1], **{k: v for name in CASES for k, v in play(name).items()})
