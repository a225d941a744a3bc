"""MAPPO in one file: all ants share one actor, and a critic that also sees their swarm trains it.

    python examples/mappo.py --seed 0 --out runs/mappo
    stigmergy compare --task moved --steps 3000 --policy runs/mappo/best.npz --policy eraser@top-up
    tensorboard --logdir runs

The defaults made `learned("ppo")`, and `--help` lists them. Each ant is rewarded for its own
deliveries, and for nothing else. It needs the `train` extra. docs/training.md says why it works.
"""

import argparse
import csv
import json
import math
import time
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np
import torch
from rich.progress import Progress
from torch.utils.tensorboard import SummaryWriter

import stigmergy_baselines as sb
import stigmergy_env as se
from stigmergy_baselines import nn

TASKS = ("static", "blocked", "shortcut", "moved", "piles", "storm")


@dataclass(frozen=True)
class Settings:
    seed: int = 0
    out: str = "runs/mappo"  # a new folder, for the settings, the logs and the weights
    device: str = "cpu"
    ant_steps: int = 25_000_000
    memory: int = 0  # the size of each ant's GRU

    # Each episode of each swarm draws a family, a task, a world and a level of noise.
    families: tuple[str, ...] = ("obstacles", "maze", "rooms", "geometric", "streets")
    tasks: tuple[str, ...] = (*TASKS, "blocked", "moved")  # twice, as these two need erasing
    noise: tuple[float, ...] = (0.0, 0.0, 0.02, 0.1, 0.1, 0.2)
    world_size: int = 12
    distance: tuple[int, ...] = (5, 12)  # near food, so that the first deliveries come by chance
    deposit: str = "top-up"
    slots: str = "shuffled"
    n_agents: int = 4  # few, so that an ant's own marks show in its own reward
    n_envs: int = 256
    episode_steps: int = 640

    rollout_steps: int = 64
    minibatch: int = 2048  # ant steps
    epochs: int = 1
    learning_rate: float = 5e-3  # it falls to 0
    discount: float = 0.99
    gae_lambda: float = 0.95
    clip: float = 0.2
    move_entropy: float = 0.003
    mark_entropy: float = 0.01  # keeps erasing alive until its use is found; it falls to half
    max_grad_norm: float = 0.5

    validations: int = 10  # how often the actor is scored; the best is kept
    validation_tasks: tuple[str, ...] = (*TASKS, "noisy", "noisy-moved")
    validation_agents: int = 200


def training_worlds(settings):
    shape = {"size": settings.world_size, "distance": settings.distance}
    return [
        sb.Split(se.family(name, **shape).changing(task, settings.episode_steps), "train")
        for name in settings.families
        for task in settings.tasks
    ]


def make_envs(settings):
    return se.SwarmVectorEnv(
        training_worlds(settings),
        settings.n_agents,
        settings.n_envs,
        settings.episode_steps,
        pheromones=se.Pheromones(deposit=settings.deposit),
        noise=settings.noise,
        reward="delivery",
        slots=settings.slots,
        marks=True,
    )


class Critic(torch.nn.Module):
    """An ant's value, from what it and its swarm sense and have lately earned."""

    RATES = (0.1, 0.02)  # of the running means of the reward: over about 10 and 50 steps

    def __init__(self, n_agents, units=32):
        super().__init__()
        self.n_agents = n_agents
        self.layers = torch.nn.Sequential(
            torch.nn.Linear(2 * (8 + len(self.RATES)), units),
            torch.nn.ReLU(),
            torch.nn.Linear(units, units),
            torch.nn.ReLU(),
            torch.nn.Linear(units, 1),
        )

    def inputs(self, obs, earnings):
        """From (steps, ants, obs_size) and (steps, ants, rates) to (steps, ants, inputs)."""
        own = torch.cat([obs[..., -8:], 10 * earnings], dim=-1)  # the last 8 belong to no slot
        by_swarm = own.unflatten(1, (-1, self.n_agents))
        shared = by_swarm.mean(dim=2, keepdim=True).expand_as(by_swarm)
        return torch.cat([by_swarm, shared], dim=-1).flatten(1, 2)

    def forward(self, inputs):
        return self.layers(inputs).squeeze(-1)


def sample(log_probs):
    """A draw for each row. torch.multinomial would take as long as the actor."""
    cumulative = log_probs.T.exp().cumsum(dim=0)
    return (cumulative <= torch.rand_like(cumulative[-1]) * cumulative[-1]).sum(dim=0)


def log_prob_of(choice, log_probs):
    return log_probs.gather(-1, choice.unsqueeze(-1)).squeeze(-1)


def entropy_of(log_probs):
    return -(log_probs.exp() * log_probs).sum() / log_probs[..., 0].numel()


@torch.no_grad()
def rollouts(settings, envs, actor):
    """Yield what the actor does, for ever, as dicts of tensors of shape (steps, ants, ...).

    A rollout ends with its episode at the latest. "obs" and "earnings" hold one step more than the
    rest: what followed the last action, before any reset.
    """

    def tensor(array):
        return torch.as_tensor(array, dtype=torch.float32, device=settings.device)

    rates, seed = tensor(Critic.RATES), settings.seed
    while True:
        obs, seed = tensor(envs.reset(seed=seed)[0]), None
        state, earnings = actor.initial_state(len(obs)), obs.new_zeros(len(obs), len(rates))
        for start in range(0, settings.episode_steps, settings.rollout_steps):
            steps = []
            for _ in range(min(settings.rollout_steps, settings.episode_steps - start)):
                step = {"obs": obs, "earnings": earnings, "state": state}
                moves, marks, state = actor.moves_and_marks(obs, state)
                move, mark = sample(moves), sample(marks)
                obs, reward, *_ = envs.step((mark * moves.shape[-1] + move).cpu().numpy())
                obs, reward = tensor(obs), tensor(reward)
                earnings = earnings.lerp(reward.unsqueeze(-1), rates)
                log_prob = log_prob_of(move, moves) + log_prob_of(mark, marks)
                steps.append(
                    step | {"move": move, "mark": mark, "log_prob": log_prob, "reward": reward}
                )
            steps.append({"obs": obs, "earnings": earnings})
            yield {key: torch.stack([s[key] for s in steps if key in s]) for key in steps[0]}


def advantages_of(rewards, values, settings):
    """Generalised advantage estimates. `values` has one step more than `rewards`.

    No ant terminates. An episode ends at a time limit, so its last value counts like any other.
    """
    advantages = rewards + settings.discount * values[1:] - values[:-1]
    for step in reversed(range(len(advantages) - 1)):
        advantages[step] += settings.discount * settings.gae_lambda * advantages[step + 1]
    return advantages


def minibatches(batch, settings):
    """Shuffled pieces of shape (steps, n, ...): single steps, or for a GRU runs of up to 16."""
    length = math.gcd(len(batch["move"]), 16) if settings.memory else 1
    pieces = {
        key: value.unflatten(0, (-1, length)).transpose(0, 1).flatten(1, 2)
        for key, value in batch.items()
    }
    for _ in range(settings.epochs):
        order = torch.randperm(pieces["move"].shape[1], device=settings.device)
        for chosen in order.split(max(1, settings.minibatch // length)):
            yield {key: take(value, chosen) for key, value in pieces.items()}


def take(value, chosen):
    return value[0].index_select(0, chosen)[None] if len(value) == 1 else value[:, chosen]


def update(rollout, actor, critic, optimizer, settings, share_left):
    """PPO's steps on one rollout. Returns the means of what is worth logging."""
    optimizer.param_groups[0]["lr"] = share_left * settings.learning_rate
    # Not to 0: ants whose marks are certain get caught in loops where there is no noise.
    mark_bonus = (1 + share_left) / 2 * settings.mark_entropy
    with torch.no_grad():
        overview = critic.inputs(rollout["obs"], rollout["earnings"])
        values = torch.stack([critic(step) for step in overview])  # small pieces stay in the cache
        advantages = advantages_of(rollout["reward"], values, settings)
    batch = {key: rollout[key] for key in ("state", "move", "mark", "log_prob")} | {
        "obs": rollout["obs"][:-1],
        "overview": overview[:-1],
        "return": advantages + values[:-1],
        "advantage": (advantages - advantages.mean()) / (advantages.std() + 1e-8),
    }
    logged = []
    for part in minibatches(batch, settings):
        moves, marks, _ = actor.moves_and_marks(part["obs"], part["state"][0])
        log_prob = log_prob_of(part["move"], moves) + log_prob_of(part["mark"], marks)
        ratio = (log_prob - part["log_prob"]).exp()
        clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
        policy_loss = -torch.minimum(ratio * part["advantage"], clipped * part["advantage"]).mean()
        value_loss = torch.nn.functional.mse_loss(critic(part["overview"]), part["return"])
        move_entropy, mark_entropy = entropy_of(moves), entropy_of(marks)
        bonus = settings.move_entropy * move_entropy + mark_bonus * mark_entropy

        optimizer.zero_grad()
        (policy_loss - bonus + value_loss).backward()
        torch.nn.utils.clip_grad_norm_(actor.parameters(), settings.max_grad_norm)
        optimizer.step()
        logged.append(torch.stack([value_loss, move_entropy, mark_entropy]).detach())
    means = torch.stack(logged).mean(dim=0).tolist()
    return dict(zip(("value_loss", "move_entropy", "mark_entropy"), means, strict=True))


def train(settings, envs, actor):
    """Train the actor in place. After each update, yield the ant steps so far and some figures."""
    critic = Critic(settings.n_agents).to(settings.device)
    optimizer = torch.optim.Adam([*actor.parameters(), *critic.parameters()], fused=True)
    done = 0
    for rollout in rollouts(settings, envs, actor):
        share_left = 1 - done / settings.ant_steps
        figures = update(rollout, actor, critic, optimizer, settings, share_left)
        figures["reward"] = rollout["reward"].mean().item()
        figures["erased"] = (rollout["mark"] == 2).float().mean().item()
        done += rollout["reward"].numel()
        yield done, figures
        if done >= settings.ant_steps:
            return


def validate(settings, envs, actor):
    """The mean efficiency on each task, in worlds that neither train nor test."""
    policy = nn.from_torch(actor, envs) if settings.memory else actor.to_policy(settings.deposit)
    return {
        task: sb.evaluate(policy, task, "validation", settings.validation_agents, runs=1).mean()
        for task in settings.validation_tasks
    }


def log(out, board, name, ant_steps, figures):
    """Add a row to NAME.csv and to TensorBoard."""
    with (out / f"{name}.csv").open("a", newline="") as file:
        table = csv.writer(file)
        if file.tell() == 0:
            table.writerow(["ant_steps", *figures])
        table.writerow([ant_steps, *(f"{value:.5g}" for value in figures.values())])
    for key, value in figures.items():
        board.add_scalar(f"{name}/{key}", value, ant_steps)


def main(**changes):
    settings = Settings(**changes)
    torch.set_num_threads(1)  # more only slow so small a network down
    torch.manual_seed(settings.seed)
    envs, actor = make_envs(settings), nn.NeighbourNetwork(settings.memory).to(settings.device)

    out = Path(settings.out)
    if (out / "training.csv").exists():
        raise SystemExit(f"{out} holds another run: give a new --out")
    out.mkdir(parents=True, exist_ok=True)
    (out / "settings.json").write_text(json.dumps(asdict(settings), indent=2) + "\n")

    best, validated, start = -math.inf, 0, time.process_time()
    with SummaryWriter(out) as board, Progress() as progress:
        bar = progress.add_task("training", total=settings.ant_steps)
        for done, figures in train(settings, envs, actor):
            log(out, board, "training", done, figures | {"seconds": time.process_time() - start})
            progress.update(bar, completed=done)
            due = min(done, settings.ant_steps) * settings.validations // settings.ant_steps
            if due > validated:
                scores, validated = validate(settings, envs, actor), due
                mean = np.mean(list(scores.values()))
                log(out, board, "validation", done, scores | {"mean": mean})
                print(f"{done:>11,} ant steps:", *(f" {k} {v:.2f}" for k, v in scores.items()))
                if mean > best:
                    best = mean
                    actor.save(out / "best.npz", settings.deposit)
    actor.save(out / "last.npz", settings.deposit)
    print(f"{out / 'best.npz'} has a mean efficiency of {best:.3f} on the validation worlds")


def parse_flags():
    """A flag for each field of Settings: --n-agents 8, --noise 0 0.1."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for field in fields(Settings):
        several = isinstance(field.default, tuple)
        parser.add_argument(
            f"--{field.name.replace('_', '-')}",
            type=type(field.default[0] if several else field.default),
            nargs="+" if several else None,
            default=field.default,
            help="default: %(default)s",
        )
    return vars(parser.parse_args())


if __name__ == "__main__":
    main(**parse_flags())
