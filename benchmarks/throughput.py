"""Agent-steps a second on `lattice`, for each way of stepping the ants."""

import math
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from rivals import DoNothingEnv, numpy_epsilon_greedy
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn
from timing import seconds

import stigmergy_env as se
from stigmergy_baselines import Contrast, EpsilonGreedy, pretrained
from stigmergy_env.sb3 import SwarmVecEnv

POLICY = EpsilonGreedy(0.5)
STEPS = 500
SIZES = (200, 2000, 10**9, math.inf)


def recorded_actions(n_agents: int, n_envs: int) -> list[np.ndarray]:
    """ε-greedy's actions for seed 0. Replaying them times the environment and not the policy."""
    swarm, rng = se.Swarm("lattice", n_agents, n_envs), np.random.default_rng(0)
    obs, plans = swarm.reset(seed=0), []
    for _ in range(STEPS):
        plans.append(se.sample_actions(POLICY, obs, rng))
        obs, _ = swarm.step(plans[-1])
    return plans


def replay(env: object, plans: list) -> None:
    env.reset(seed=0)
    for actions in plans:
        env.step(actions)


def parallel_env(n_agents: int = 600) -> float:
    env = se.parallel_env("lattice", n_agents)
    rows = (actions[0].tolist() for actions in recorded_actions(n_agents, 1))
    plans = [dict(zip(env.possible_agents, row, strict=True)) for row in rows]
    return n_agents * STEPS / seconds(partial(replay, env, plans))


def do_nothing_env(n_agents: int = 600) -> float:
    ours = se.parallel_env("lattice", n_agents)
    env = DoNothingEnv(n_agents, *ours.observation_space("ant_0").shape, ours.swarm.n_slots)
    return n_agents * STEPS / seconds(partial(replay, env, [{}] * STEPS))


def swarm(n_agents: int = 200, n_envs: int = 64) -> float:
    env, plans = se.Swarm("lattice", n_agents, n_envs), recorded_actions(n_agents, n_envs)
    return n_agents * n_envs * STEPS / seconds(partial(replay, env, plans))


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
        ("`EpsilonGreedy`, fused", POLICY),
        ("`Contrast`, fused", Contrast()),
        ("ε-greedy as a Python function", lambda obs: POLICY(obs)),
        ("`pretrained()`", pretrained()),
    ):
        work = partial(se.simulate, "lattice", policy, runs=runs, seed=0)
        yield name, [seconds(partial(work, n_agents=size), 1) / runs for size in SIZES]
