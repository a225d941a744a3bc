"""What a user of release 0.2.0 may have stored, and what each does next, in public names alone.

`fixtures/release-0.2/make.py` ran this under that release. Pickles and hashes name this module
and cover the user's code in it, so neither may change.
"""

import dataclasses
import math
from functools import partial

import gymnasium
import numpy as np

import released_objects as first
import stigmergy_baselines as sb
import stigmergy_env as se
from released_objects import MAX_CYCLES, STEPS, choose, on_a_draw, score, with_policy

GAIN = 2.0


def boost(pull):
    return math.exp(GAIN * pull)


def mend(ant, parameters, weights):
    n = len(ant.filled)
    for slot in range(n):
        weights[slot] = ant.filled[slot] * boost(parameters[0] * ant.best[slot])
        weights[2 * n + slot] = weights[slot] * math.exp(parameters[1] + ant.climbed_here)


@dataclasses.dataclass(frozen=True)
class Wary(sb.EpsilonGreedy):
    """A user's dataclass that extends a scripted policy."""

    floor: float = 0.05

    def __call__(self, obs):
        return super().__call__(obs) + self.floor * se.split_observation(obs).filled


def own_rule():
    return se.CompiledPolicy(mend, [1.0, -3.0], marks=True, deposit="top-up")


NOISY = se.Pheromones(0.05, deposit="top-up", noise=0.1)
SHORT_BRANCH = [("short-1", "short-2")]


def eventful():
    """An episode is pickled after some of these events, and before others."""
    return se.scenario("double-bridge").with_events(
        se.Food(0, "long-1", 3),
        se.Close(10, SHORT_BRANCH),
        se.Food(20, "long-2", 40),
        se.Wipe(28),
        se.Open(32, SHORT_BRANCH),
        name="eventful",
    )


def drawn(task):
    return se.family("rooms", size=8).changing(task, steps=MAX_CYCLES)


def choose_with_marks(obs):
    mark = np.count_nonzero(obs > 0, axis=-1) % 5
    return choose(obs) + np.where(mark < 3, mark, 0) * se.split_observation(obs).best.shape[-1]


def play_swarm(swarm, obs):
    for _ in range(STEPS):
        obs, rewards = swarm.step(choose_with_marks(obs))
        yield obs, rewards, swarm.positions, swarm.field, swarm.deliveries, swarm.efficiency
        if swarm.steps == MAX_CYCLES:
            obs = swarm.reset()
    return obs


def play_parallel(env, obs):
    for _ in range(STEPS):
        actions = {ant: int(choose_with_marks(obs[ant])) for ant in obs}
        obs, rewards, _, ended, _ = env.step(actions)
        yield *(list(each.values()) for each in (obs, rewards, ended)), env.state()
        if not env.agents:
            obs, _ = env.reset()
    return obs


def play_aec(env, _):
    for _ in range(3 * STEPS + 1):  # it stops in the middle of a round
        if not env.agents:
            env.reset()
        obs, reward, _, ended, _ = env.last()
        env.step(None if ended else int(choose_with_marks(obs)))
        yield obs, reward, ended


def play_vector(env, obs):
    for _ in range(STEPS):
        obs, *outcome, _ = env.step(choose_with_marks(obs))
        yield obs, *outcome
    return obs


def marking(make, world, *sizes, **settings):
    return lambda: make(world(), *sizes, pheromones=NOISY, marks=True, **settings)


def mixed():
    return [eventful(), drawn("piles"), sb.Split(drawn("storm"), "train")]


def sb3_vector_env():
    from stigmergy_env.sb3 import SwarmVecEnv

    env = marking(SwarmVecEnv, mixed, 2, 3, MAX_CYCLES)()
    env.seed(0)
    return env


def mean_field(name):
    top_up = se.Pheromones(deposit="top-up")
    return lambda: gymnasium.make(name, world=eventful(), max_cycles=MAX_CYCLES, pheromones=top_up)


ENVIRONMENTS = first.ENVIRONMENTS | {
    "swarm-events": (marking(se.Swarm, eventful, 5, 2, reward="progress"), play_swarm),
    "parallel-events": (marking(se.parallel_env, eventful, 3, MAX_CYCLES), play_parallel),
    "parallel-drawn": (
        marking(se.parallel_env, partial(drawn, "blocked"), 3, MAX_CYCLES, reward="team"),
        play_parallel,
    ),
    "aec-events": (marking(se.env, eventful, 3, MAX_CYCLES, slots="fixed"), play_aec),
    "vector-events": (
        marking(se.SwarmVectorEnv, mixed, 2, 3, MAX_CYCLES, reward="progress"),
        play_vector,
    ),
    "vector-same-step": (
        marking(se.SwarmVectorEnv, eventful, 2, 2, MAX_CYCLES, autoreset_mode="SameStep"),
        play_vector,
    ),
    "sb3-vector-events": (sb3_vector_env, play_vector),
    "mean-field-events": (mean_field("stigmergy/MeanField-v0"), first.play_mean_field),
    "epsilon-events": (mean_field("stigmergy/MeanFieldEpsilon-v0"), first.play_mean_field),
}


def changing_draw(source):
    runs = se.simulate(source.sample(3), sb.Contrast(), 20, MAX_CYCLES, seed=0)
    yield runs.deliveries, runs.field


def recorded_runs():
    return se.simulate(eventful(), sb.Eraser(), 9, 40, 2, 0, pheromones=NOISY, record=[9, 30])


def with_stock(runs):
    yield from first.fields(runs)
    yield runs.density, runs.field, runs.recording.stock


VALUES = first.VALUES | {
    "world-events": (eventful, score),
    "world-task": (lambda: se.scenario("double-bridge").changing("storm", 60), score),
    "events": (
        lambda: eventful().events,
        lambda events: score(se.scenario("double-bridge").with_events(*events)),
    ),
    "noisy-pheromones": (lambda: NOISY, lambda rules: score(pheromones=rules)),
    "family-distance": (partial(se.family, "streets", size=8, distance=(4, 6)), on_a_draw),
    "family-task": (partial(drawn, "piles"), changing_draw),
    "split-task": (lambda: sb.Split(drawn("moved"), "validation"), changing_draw),
    "runs-events": (recorded_runs, with_stock),
    "eraser": (partial(sb.Eraser, 0.1, 0.2, deposit="top-up"), with_policy),
    "epsilon-greedy-top-up": (partial(sb.EpsilonGreedy, 0.1, deposit="top-up"), with_policy),
    "own-dataclass": (partial(Wary, 0.2), with_policy),
    "own-rule": (own_rule, with_policy),
    "evolved": (sb.evolved, with_policy),
    "evolved-saturated": (partial(sb.evolved, "saturated"), with_policy),
}
# These hold bytecode, or their hashes do. The release ran under Python 3.11.
BYTECODE = {"own-dataclass", "own-rule", "evolved", "evolved-saturated"}


def evolve(out):
    settings = {"n_agents": [10, 30], "steps": 120, "generations": 4, "pairs": 3, "sigma": 1.0}
    worlds = se.family("rooms", size=8)
    tasks, noise = ["static", "blocked"], [0, 0.1]
    return sb.evolve(
        out, own_rule(), worlds=worlds, tasks=tasks, noise=noise, workers=1, **settings
    )


def benchmark(out):
    policies = {"evolved": sb.evolved(), "mine": own_rule(), "eraser": "eraser:0.1,0.2@top-up"}
    return sb.benchmark(out, policies, suite=2, tasks="storm", quick=True, n_agents=20, workers=1)


def benchmark_own_dataclass(out):
    return sb.benchmark(out, {"wary": Wary(0.2)}, quick=True, n_agents=20, workers=1)
