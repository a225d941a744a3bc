"""Work that release 0.2 can do too. As a script, it times what its input names."""

import math
import sys
from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np
from timing import seconds

import stigmergy_env as se
from stigmergy_baselines import Contrast, EpsilonGreedy, Split, evolved, pretrained

STEPS, EPISODE = 500, 640
OLD_PPO, OLD_PPO_ANT_STEPS = "SB3's PPO as in 0.2's `train_ppo.py`, 2 rollouts", 32_768
Work = Callable[[], object]


def replay(env: object, plans: list) -> None:
    env.reset(seed=0)
    for actions in plans:
        env.step(actions)


def parallel_steps(n_agents: int) -> Work:
    """It replays ε-greedy's actions for seed 0, which times the environment and not the policy."""
    env, rng = se.parallel_env("lattice", n_agents), np.random.default_rng(0)
    (obs, _), plans = env.reset(seed=0), []
    for _ in range(STEPS):
        plans.append(se.sample_actions(EpsilonGreedy(0.5), obs, rng))
        obs, *_ = env.step(plans[-1])
    return partial(replay, env, plans)


def swarm_steps(n_agents: int, n_envs: int, threads: int | None = None) -> Work:
    """Random actions spread the ants over the most vertices, each of which must be observed."""
    swarm = se.Swarm("lattice", n_agents, n_envs, threads=threads)
    plans = np.random.default_rng(0).integers(swarm.n_slots, size=(STEPS, n_envs, n_agents))
    return partial(replay, swarm, list(plans))


def training_families() -> list[Split]:
    return [
        Split(se.family(name, size=12).changing(task, steps=EPISODE), "train")
        for name in ("obstacles", "rooms", "maze", "streets", "geometric")
        for task in ("static", "blocked", "moved", "storm")
    ]


def training_list() -> list[se.World]:
    return [family.sample(seed) for family in training_families() for seed in range(10)]


def training_world() -> se.World:
    return Split(se.family("rooms", size=12).changing("moved", steps=EPISODE), "train").sample(0)


TRAINING_WORLDS = {
    "a list of 200 worlds": training_list,
    "new worlds for each episode": training_families,
    "one world": training_world,
}


def training_episode(worlds: Callable[[], object], n_envs: int, n_agents: int) -> Work:
    """A reset and a whole episode with its efficiencies. Each call has a new seed."""
    rules, seeds = se.Pheromones(deposit="top-up", noise=0.1), count()
    envs = se.SwarmVectorEnv(worlds(), n_agents, n_envs, EPISODE, pheromones=rules, marks=True)
    size = EPISODE, envs.num_envs
    plans = list(np.random.default_rng(0).integers(envs.single_action_space.n, size=size))

    def work() -> np.ndarray:
        envs.reset(seed=next(seeds))
        for actions in plans:
            infos = envs.step(actions)[-1]
        return infos["efficiency"]

    return work


def old_ppo() -> Work:
    """The model of release 0.2's examples/train_ppo.py, on one core and without its validation."""
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    from stigmergy_env.sb3 import SwarmVecEnv

    torch.set_num_threads(1)
    rules = se.Pheromones(deposit="top-up")
    ants = SwarmVecEnv("lattice", n_envs=4, pheromones=rules, reward="progress")
    settings = {"n_steps": 64, "batch_size": 1024, "n_epochs": 4, "learning_rate": 1e-3}
    model = PPO("MlpPolicy", VecNormalize(ants), gamma=0.95, ent_coef=0.02, seed=0, **settings)
    return partial(model.learn, OLD_PPO_ANT_STEPS)


def runs_of(policy: Callable, runs: int, n_agents: float = 200) -> Work:
    return partial(se.simulate, "lattice", policy, n_agents, 2000, runs, seed=0)


def shun(ant: se.Observation, parameters: np.ndarray, weights: np.ndarray) -> None:
    for slot in range(len(ant.filled)):
        pull = parameters[0] * ant.climbed[slot] - parameters[1] * ant.laid[slot]
        weights[slot] = ant.filled[slot] * math.exp(pull)


def shun_in_numpy(obs: np.ndarray) -> np.ndarray:
    ant = se.split_observation(obs)
    return ant.filled * np.exp(4 * ant.climbed - 2 * ant.laid)


def compiled_shun() -> se.CompiledPolicy:
    return se.CompiledPolicy(shun, [4.0, 2.0])


WORKLOADS: dict[str, Callable[[], Work]] = {
    **{
        f"{n_envs} × {n_agents} ants, {name}": partial(training_episode, worlds, n_envs, n_agents)
        for n_envs, n_agents in ((256, 4), (32, 32))
        for name, worlds in TRAINING_WORLDS.items()
    },
    "`Swarm.step`, 64 × 200 ants": lambda: swarm_steps(200, 64),
    "`Swarm.step`, 64 × 200 ants, one thread": lambda: swarm_steps(200, 64, threads=1),
    "`Swarm.step`, 1 × 200 ants": lambda: swarm_steps(200, 1),
    "`parallel_env.step`, 600 ants": lambda: parallel_steps(600),
    "`parallel_env.step`, 20 ants": lambda: parallel_steps(20),
    "`shun`, compiled, 1 run": lambda: runs_of(compiled_shun(), 1),
    "`shun`, compiled, 32 runs": lambda: runs_of(compiled_shun(), 32),
    "`shun` in NumPy, 1 run": lambda: runs_of(shun_in_numpy, 1),
    "`shun` in NumPy, 32 runs": lambda: runs_of(shun_in_numpy, 32),
    "`pretrained()`, 16 runs": lambda: runs_of(pretrained(), 16),
    "`evolved()`, 16 runs": lambda: runs_of(evolved(), 16),
    "ε-greedy, 32 runs": lambda: runs_of(EpsilonGreedy(0.5), 32),
    "ε-greedy, 32 runs of 800 ants": lambda: runs_of(EpsilonGreedy(0.5), 32, 800),
    "ε-greedy, 1 run of 10⁹ ants": lambda: runs_of(EpsilonGreedy(0.5), 1, 10**9),
    "ε-greedy, mean field": lambda: runs_of(EpsilonGreedy(0.5), 1, math.inf),
    "`Contrast`, 32 runs": lambda: runs_of(Contrast(), 32),
    OLD_PPO: old_ppo,
}

if __name__ == "__main__":
    prepared: dict[int, Work] = {}
    for index in map(int, sys.stdin):
        if index not in prepared:
            prepared[index] = list(WORKLOADS.values())[index]()
            prepared[index]()
        print(seconds(prepared[index], repeats=1, warm_up=False), flush=True)
