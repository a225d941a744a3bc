"""stigmergy train"""

from typing import Annotated

from typer import Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.cli.progress import progress_bar
from stigmergy_baselines.legacy.pretrained import FILE_NAME
from stigmergy_baselines.legacy.training import rounds as training
from stigmergy_baselines.legacy.training.settings import TrainingSettings


def train(
    out: options.Out,
    seed: options.Seed = TrainingSettings.seed,
    rounds: Annotated[int, Option(help="How many checkpoints to make.")] = TrainingSettings.rounds,
    rollouts: Annotated[int, Option(help="PPO's rollouts in a round.")] = TrainingSettings.rollouts,
) -> None:
    """Train a policy with PPO on the random families. The same command resumes."""
    with progress_bar("train") as progress:
        policy = training.train(out, seed=seed, rounds=rounds, rollouts=rollouts, progress=progress)
    print(f"Round {policy.training['round']} of {rounds} did best on the validation worlds:")
    for name, efficiency in policy.training["validation"].items():
        print(f"  {name:<12}{efficiency:.3f}")
    print(f"Its weights are {out / FILE_NAME}, and its SB3 model is {out / training.MODEL_NAME}.")
    print(f"Try it: stigmergy compare --policy {out} --policy epsilon-greedy")
