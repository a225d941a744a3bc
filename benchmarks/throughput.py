"""Agent-steps a second, on `lattice` or in training worlds, for each way of stepping the ants."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from rivals import DoNothingEnv, numpy_epsilon_greedy
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn
from timing import seconds
from workloads import (
    EPISODE,
    STEPS,
    compiled_shun,
    parallel_steps,
    replay,
    shun_in_numpy,
    swarm_steps,
    training_episode,
)

import stigmergy_env as se
from stigmergy_baselines import Contrast, EpsilonGreedy, Eraser, evolved, learned, pretrained
from stigmergy_env.sb3 import SwarmVecEnv

POLICY = EpsilonGreedy(0.5)
SIZES = (200, 2000, 10**9, math.inf)


def training(worlds: Callable[[], object], n_envs: int, n_agents: int) -> float:
    return n_envs * n_agents * EPISODE / seconds(training_episode(worlds, n_envs, n_agents), 3)


def parallel_env(n_agents: int = 600) -> float:
    return n_agents * STEPS / seconds(parallel_steps(n_agents))


def do_nothing_env(n_agents: int = 600) -> float:
    ours = se.parallel_env("lattice", n_agents)
    env = DoNothingEnv(n_agents, *ours.observation_space("ant_0").shape, ours.swarm.n_slots)
    return n_agents * STEPS / seconds(partial(replay, env, [{}] * STEPS))


def swarm(threads: int | None = None, n_agents: int = 200, n_envs: int = 64) -> float:
    return n_agents * n_envs * STEPS / seconds(swarm_steps(n_agents, n_envs, threads))


def copy_of_output(n_agents: int = 200, n_envs: int = 64) -> float:
    """Only copying what a step of `swarm` returns, on one thread."""
    env = se.Swarm("lattice", n_agents, n_envs)
    env.reset(seed=0)
    obs, rewards = env.step(np.zeros((n_envs, n_agents), dtype=int))

    def work() -> None:
        for _ in range(STEPS):
            obs.copy(), rewards.copy()

    return n_agents * n_envs * STEPS / seconds(work)


def simulate(n_agents: int = 800, steps: int = 2000, runs: int = 128) -> float:
    work = partial(se.simulate, "lattice", POLICY, n_agents, steps, runs, seed=0)
    return n_agents * steps * runs / seconds(work)


def plain_numpy(n_agents: int = 800, steps: int = 200) -> float:
    """At the batch size that suits it best."""
    work = partial(numpy_epsilon_greedy, se.scenario("lattice"), POLICY.epsilon, n_agents, steps)
    return max(n_agents * steps * runs / seconds(partial(work, runs, 0), 2) for runs in (8, 32, 64))


class TimedVecEnv(SwarmVecEnv):
    spent = 0.0

    def step_wait(self) -> VecEnvStepReturn:
        start = time.perf_counter()
        result = super().step_wait()
        self.spent += time.perf_counter() - start
        return result


def share_of_ppo() -> float:
    """With SB3's default network of 64 × 64 and its ten epochs, in large minibatches."""
    env = TimedVecEnv("lattice", n_agents=32, n_envs=8)
    model = PPO("MlpPolicy", env, n_steps=128, batch_size=4096, seed=0).learn(1)
    env.spent, start = 0.0, time.perf_counter()
    model.learn(200_000)
    return env.spent / (time.perf_counter() - start)


def run_times(runs: int = 8) -> Iterator[tuple[str, list[float]]]:
    """Seconds for each 2,000-step run of a batch, at each of SIZES."""
    for name, policy in (
        ("`EpsilonGreedy`", POLICY),
        ("`Contrast`", Contrast()),
        ("`Eraser`, top-up", Eraser(deposit="top-up")),
        ("`shun`, compiled", compiled_shun()),
        ("`shun` in NumPy", shun_in_numpy),
        ("`pretrained()`", pretrained()),
        ("`evolved()`, hand-designed", evolved()),
        ("`learned()`", learned()),
    ):
        work = partial(se.simulate, "lattice", policy, runs=runs, seed=0)
        yield name, [seconds(partial(work, n_agents=size), 1) / runs for size in SIZES]
