"""PPO with a centralised critic: it sees the whole swarm through `state()`, and the ants do not.

The critic is only for training. The actor is an ordinary policy, which `simulate` scores.
It needs torch, which the `train` extra brings.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

import stigmergy_env as se


@dataclass(frozen=True)
class Settings:
    world: str = "double-bridge"
    n_agents: int = 32
    max_cycles: int = 200
    episodes: int = 60
    epochs: int = 8
    discount: float = 0.9
    trace_decay: float = 0.8
    clip: float = 0.2
    learning_rate: float = 3e-3
    seed: int = 0


def network(inputs, outputs):
    return nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, outputs))


class Actor(nn.Module):
    def __init__(self, obs_size, n_slots):
        super().__init__()
        self.logits = network(obs_size, n_slots)

    def forward(self, obs):
        """Log probabilities of the slots, with the empty ones ruled out."""
        empty = torch.as_tensor(se.split_observation(obs).filled == 0)
        return self.logits(torch.as_tensor(obs)).masked_fill(empty, -1e9).log_softmax(dim=-1)

    @torch.no_grad()
    def policy(self, obs):
        return self(obs).exp().numpy()


def play(env, actor, rng):
    """One episode as arrays over (time, ant). Observations and states include the last."""
    obs, _ = env.reset(seed=int(rng.integers(2**32)))
    seen, states, actions, rewards = [list(obs.values())], [env.state()], [], []
    while env.agents:
        chosen = se.sample_actions(actor.policy, obs, rng)
        obs, reward, *_ = env.step(chosen)
        seen.append(list(obs.values()))
        states.append(env.state())
        actions.append(list(chosen.values()))
        rewards.append(list(reward.values()))
    return np.array(seen), np.array(states), torch.tensor(actions), torch.tensor(rewards)


def advantages(rewards, values, settings):
    """Generalised advantage estimates. The end is a truncation, so the last value counts."""
    estimates = rewards + settings.discount * values[1:] - values[:-1]
    for time in reversed(range(len(estimates) - 1)):
        estimates[time] += settings.discount * settings.trace_decay * estimates[time + 1]
    return estimates


def main(**changes):
    settings = Settings(**changes)
    torch.manual_seed(settings.seed)
    rng = np.random.default_rng(settings.seed)
    env = se.parallel_env(settings.world, settings.n_agents, settings.max_cycles, reward="progress")
    (obs_size,), (state_size,) = env.observation_space("ant_0").shape, env.state_space.shape
    actor = Actor(obs_size, env.action_space("ant_0").n)
    critic = network(obs_size + state_size, 1)
    parameters = [*actor.parameters(), *critic.parameters()]
    optimiser = torch.optim.Adam(parameters, lr=settings.learning_rate)

    def report(when):
        runs = se.simulate(
            settings.world, actor.policy, settings.n_agents, settings.max_cycles, 8, 0
        )
        print(f"efficiency {when} training: {runs.efficiency.mean():.3f}")

    report("before")
    for _ in range(settings.episodes):
        obs, states, actions, rewards = play(env, actor, rng)
        # Each ant's value comes from its own senses and from the state that all share.
        shared = np.repeat(states[:, None] / env.state_space.high, settings.n_agents, axis=1)
        overview = torch.as_tensor(np.concatenate([obs, shared], axis=-1))
        with torch.no_grad():
            values = critic(overview).squeeze(-1)
            gains = advantages(rewards, values, settings)
            returns = gains + values[:-1]
            gains = (gains - gains.mean()) / (gains.std() + 1e-8)
            old = actor(obs[:-1]).gather(-1, actions[..., None]).squeeze(-1)
        for _ in range(settings.epochs):
            ratio = (actor(obs[:-1]).gather(-1, actions[..., None]).squeeze(-1) - old).exp()
            clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
            actor_loss = -torch.minimum(ratio * gains, clipped * gains).mean()
            critic_loss = (critic(overview[:-1]).squeeze(-1) - returns).square().mean()
            optimiser.zero_grad()
            (actor_loss + critic_loss).backward()
            optimiser.step()
    report("after")


if __name__ == "__main__":
    main()
