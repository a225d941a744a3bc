"""Objects that a user may have pickled, and what each does next. It uses public names alone.

`fixtures/release-0.1/make.py` ran this under that release, and stored the pickles and the answers.
"""

import dataclasses
import math
from functools import partial

import gymnasium
import numpy as np

import stigmergy_baselines as sb
import stigmergy_env as se

RULES = se.Pheromones(0.1, initial=1, deposit="proportional")
# Episodes are pickled a little before their end, so that going on includes a reset.
STEPS, MAX_CYCLES = 25, 40


def choose(obs):
    """Mostly a best slot. It depends on the observation alone, so it needs no stored state."""
    best = se.split_observation(obs).best
    stray = np.count_nonzero(obs, axis=-1) % 4 == 0
    return np.where(stray, 0, best.shape[-1] - 1 - best[..., ::-1].argmax(axis=-1))


def play_swarm(swarm, obs):
    for _ in range(STEPS):
        obs, rewards = swarm.step(choose(obs))
        yield obs, rewards, swarm.positions, swarm.field, swarm.deliveries, swarm.efficiency
        if swarm.steps == MAX_CYCLES:
            obs = swarm.reset()
    return obs


def play_parallel(env, obs):
    for _ in range(STEPS):
        obs, rewards, _, ended, _ = env.step({ant: int(choose(obs[ant])) for ant in obs})
        yield *(list(each.values()) for each in (obs, rewards, ended)), env.state()
        if not env.agents:
            obs, _ = env.reset()
    return obs


def play_aec(env, _):
    for _ in range(3 * STEPS + 1):  # it stops in the middle of a round
        if not env.agents:
            env.reset()
        obs, reward, _, ended, _ = env.last()
        env.step(None if ended else int(choose(obs)))
        yield obs, reward, ended


def play_vector(env, obs):
    for _ in range(STEPS):
        obs, *outcome, _ = env.step(choose(obs))
        yield obs, *outcome
    return obs


def play_mean_field(env, obs):
    for step in range(STEPS):
        by_epsilon = env.action_space.shape == (1,)
        obs, reward, _, ended, _ = env.step(
            [step % 3 / 2 - 0.75] if by_epsilon else sb.Contrast()(obs)
        )
        yield obs, reward, ended
        if ended:
            obs, _ = env.reset()
    return obs


def sb3_vector_env():
    from stigmergy_env.sb3 import SwarmVecEnv

    env = SwarmVecEnv(["double-bridge", se.family("maze", size=8)], 2, 2, MAX_CYCLES)
    env.seed(0)
    return env


def ants(make, **settings):
    return partial(make, "double-bridge", n_agents=3, max_cycles=MAX_CYCLES, **settings)


def mean_field(name):
    return partial(gymnasium.make, name, world="double-bridge", max_cycles=MAX_CYCLES)


ENVIRONMENTS = {
    "swarm": (partial(se.Swarm, "double-bridge", 5, 2, reward="progress"), play_swarm),
    "parallel": (ants(se.parallel_env, pheromones=RULES, reward="team", n_slots=4), play_parallel),
    "aec": (ants(se.env, slots="fixed", render_mode="rgb_array"), play_aec),
    "vector": (
        partial(se.SwarmVectorEnv, sb.Split(se.family("maze", size=8), "train"), 2, 2, MAX_CYCLES),
        play_vector,
    ),
    "sb3-vector": (sb3_vector_env, play_vector),
    "mean-field": (mean_field("stigmergy/MeanField-v0"), play_mean_field),
    "mean-field-epsilon": (mean_field("stigmergy/MeanFieldEpsilon-v0"), play_mean_field),
}


def score(world="double-bridge", policy=None, **settings):
    for n_agents in (20, math.inf):
        runs = se.simulate(world, policy or sb.Contrast(), n_agents, 60, seed=0, **settings)
        yield runs.deliveries, runs.efficiency


def fields(runs):
    names = ("deliveries", "efficiency", "first_delivery", "trip_length", "never_delivered")
    yield *(getattr(runs, name) for name in names), *dataclasses.astuple(runs.recording)[:4]


def with_policy(policy):
    return score(policy=policy)


def on_a_draw(source):
    return score(source.sample(3))


VALUES = {
    "world": (partial(se.scenario, "double-bridge"), score),
    "pheromones": (lambda: RULES, lambda rules: score(pheromones=rules)),
    "default-pheromones": (se.Pheromones, lambda rules: score(pheromones=rules)),
    "family": (partial(se.family, "rooms", size=8), on_a_draw),
    "split": (lambda: sb.Split(se.family("maze", size=8), "test"), on_a_draw),
    "runs": (lambda: se.simulate("double-bridge", sb.Contrast(), 9, 40, 2, 0, record=[9]), fields),
    "epsilon-greedy": (sb.EpsilonGreedy, with_policy),
    "contrast": (partial(sb.Contrast, 0.2), with_policy),
    "random-walk": (sb.RandomWalk, with_policy),
    "pretrained": (sb.pretrained, with_policy),
    "function": (lambda: sb.load_policy, lambda load: with_policy(load("contrast:0.3"))),
}


def numbers(steps):
    """All that a generator of tuples of arrays yields, in one row."""
    return np.concatenate([np.ravel(part).astype(float) for step in steps for part in step])
