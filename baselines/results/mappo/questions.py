"""Train and score the rows of the table of questions in docs/training.md.

    python baselines/results/mappo/questions.py [ROW ...]

It adds to questions.csv. Each training is scored as it ends, with no choice of a checkpoint.
"""

import csv
import runpy
import sys
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import torch
from stable_baselines3 import PPO

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines import nn
from stigmergy_baselines.policies.pytorch.network import MASKED
from stigmergy_env.sb3 import SwarmVecEnv

HERE = Path(__file__).parent
SEEDS = (0, 1, 2)
ANTS = 50  # a policy with memory runs ant by ant, which is slow
TASKS = ("static", "blocked", "moved", "noisy-moved")
mappo = SimpleNamespace(**runpy.run_path(str(HERE.parents[2] / "examples" / "mappo.py")))


def trained(settings, envs, make_actor):
    torch.manual_seed(settings.seed)
    actor = make_actor(settings.memory)
    for _ in mappo.train(settings, envs, actor):
        pass
    return actor


def with_memory(seed):
    settings = mappo.Settings(seed, memory=8)
    envs = mappo.make_envs(settings)
    return nn.from_torch(trained(settings, envs, nn.NeighbourNetwork), envs)


class WithLastMove:
    """Environments whose observations begin with the slot that each ant took last, one-hot."""

    def __init__(self, envs):
        self.envs, self.n_slots = envs, int(envs.single_action_space.n) // 3

    def reset(self, seed):
        obs, infos = self.envs.reset(seed=seed)
        return np.hstack([np.zeros((len(obs), self.n_slots)), obs]), infos

    def step(self, moves):
        obs, *rest = self.envs.step(moves)
        return np.hstack([np.eye(self.n_slots)[moves], obs]), *rest


class Navigator(torch.nn.Module):
    """A GRU that knows its last move, and has a logit for each slot. So it can keep a direction.

    Without pheromones all neighbours look alike, so a NeighbourNetwork must walk at random.
    """

    def __init__(self, obs_size, n_slots, memory):
        super().__init__()
        self.gru = torch.nn.GRU(n_slots + obs_size, memory)
        self.moves = torch.nn.Linear(memory, n_slots)

    def initial_state(self, n):
        return torch.zeros(n, self.gru.hidden_size)

    def moves_and_marks(self, obs, state):
        states, last = self.gru(obs.reshape(-1, *obs.shape[-2:]), state[None])
        logits = self.moves(states.view(*obs.shape[:-1], -1))
        filled = nn.split_observation(obs[..., self.moves.out_features :]).filled
        moves = (logits + MASKED * (1 - filled)).log_softmax(-1)
        return moves, torch.zeros_like(moves[..., :1]), last[0]  # one mark, which does nothing


class NavigatorPolicy:
    """It draws its own moves, so that it can remember them."""

    deposit, slots = "none", "fixed"

    def __init__(self, actor):
        self.actor, self.n_slots = actor, actor.moves.out_features

    def initial_state(self, n):
        return torch.zeros(n, self.n_slots), self.actor.initial_state(n)

    @torch.no_grad()
    def step(self, obs, state):
        inputs = torch.cat([state[0], torch.tensor(obs)], dim=1)
        moves, _, memory = self.actor.moves_and_marks(inputs, state[1])
        taken = torch.eye(self.n_slots)[mappo.sample(moves)]
        return taken.numpy(), (taken, memory)


def without_pheromones(seed):
    settings = mappo.Settings(seed, memory=16, deposit="none", slots="fixed", ant_steps=10**7)
    envs = WithLastMove(mappo.make_envs(settings))
    make_actor = partial(Navigator, envs.envs.single_observation_space.shape[0], envs.n_slots)
    return NavigatorPolicy(trained(settings, envs, make_actor))


def by_sb3(seed):
    """The episodes and settings of mappo.py. SB3 has one entropy bonus for moves and marks."""
    settings = mappo.Settings()
    ants = SwarmVecEnv(
        mappo.training_worlds(settings),
        settings.n_agents,
        settings.n_envs,
        settings.episode_steps,
        pheromones=se.Pheromones(deposit=settings.deposit),
        noise=settings.noise,
        marks=True,
    )
    model = PPO(
        nn.NeighbourPolicy,
        ants,
        n_steps=settings.rollout_steps,
        batch_size=settings.minibatch,
        n_epochs=settings.epochs,
        learning_rate=lambda share_left: share_left * settings.learning_rate,
        ent_coef=settings.mark_entropy,
        seed=seed,
    )
    return model.learn(settings.ant_steps // 2).policy.network.to_policy(settings.deposit)


ROWS = {
    "mappo": lambda seed: sb.load_policy(HERE / f"seed-{seed}" / "last.npz"),
    "memory": with_memory,
    "sb3": by_sb3,
    "none, memory": without_pheromones,
    "none, random walk": lambda seed: sb.RandomWalk(deposit="none"),
}


def main(*rows):
    torch.set_num_threads(1)
    for row in rows or ROWS:
        for seed in SEEDS:
            start = time.process_time()
            policy = ROWS[row](seed)
            seconds = round(time.process_time() - start)
            scores = [sb.evaluate(policy, task, "test", ANTS, 1, seed).mean() for task in TASKS]
            with (HERE / "questions.csv").open("a", newline="", encoding="utf-8") as file:
                table = csv.writer(file, lineterminator="\n")
                if file.tell() == 0:
                    table.writerow(["row", "seed", "seconds", *TASKS])
                table.writerow([row, seed, seconds, *(f"{score:.4f}" for score in scores)])


if __name__ == "__main__":
    main(*sys.argv[1:])
