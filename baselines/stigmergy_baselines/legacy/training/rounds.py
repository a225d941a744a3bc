"""train: rounds of PPO in a folder, each saved and validated, and the best one chosen."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from stigmergy_baselines.evaluation.identity import recorded_fields
from stigmergy_baselines.evaluation.splits import validation_worlds
from stigmergy_baselines.jobs import ResultsFolder, open_results
from stigmergy_baselines.legacy.pretrained import (
    FILE_NAME,
    LearnedPolicy,
    load_weights,
    save_weights,
)
from stigmergy_baselines.legacy.training.settings import TrainingSettings
from stigmergy_baselines.policies.sb3.adapter import save_sb3
from stigmergy_env import Policy, extras, simulate
from stigmergy_env.checks import checked_progress

MODEL_NAME = "model.zip"
Round = dict[str, Any]  # what a checkpoint records of its training

# For each swarm: its size, its weight in the score, its runs, and which of the worlds it is run on.
_TRIALS = {
    "20 ants": (20, 0.2, 2, slice(None)),
    "200 ants": (200, 0.6, 2, slice(None)),
    "2,000 ants": (2000, 0.1, 1, slice(1, None, 3)),
    "mean field": (math.inf, 0.1, 1, slice(0, None, 6)),
}
SCORE = "score"


def train(
    out: str | Path,
    *,
    seed: int = TrainingSettings.seed,
    rounds: int = TrainingSettings.rounds,
    rollouts: int = TrainingSettings.rollouts,
    progress: Callable[[float], None] | None = None,
) -> LearnedPolicy:
    """Train a policy like `pretrained()`, and return the checkpoint that validates best.

    The same call goes on after an interruption, and ends as it would have without one.

    Args:
        out: The folder for the weights, the SB3 model, the checkpoints and the learning curve.
        seed: The same seed gives the same weights on the same machine.
        rounds: How many checkpoints to make.
        rollouts: PPO's rollouts between two checkpoints.
        progress: Called now and then with the share of the work that is done.

    Returns:
        A policy from observations (..., obs_size) to float64 probabilities (..., n_slots).
    """
    return train_with(TrainingSettings(seed, rounds, rollouts), out, checked_progress(progress))


def train_with(
    settings: TrainingSettings, out: str | Path, progress: Callable[[float], None]
) -> LearnedPolicy:
    extras.require("stable_baselines3", "training")
    with open_results(out, "training", recorded_fields(settings), workers=1) as folder:
        rounds: list[Round] = []
        for number in range(1, settings.rounds + 1):
            weights = _checkpoint(folder, number, ".npz")
            is_new = not weights.exists()
            if is_new:
                _make_checkpoint(folder, settings, number, _best(rounds), progress)
            rounds.append(load_weights(weights).training)
            # On resuming, an old round must not overwrite what a later one has published.
            if is_new or number == settings.rounds:
                _publish(folder, rounds)
        progress(1.0)
        return load_weights(folder.path / FILE_NAME)


def _checkpoint(folder: ResultsFolder, number: int, suffix: str) -> Path:
    return folder.path / "checkpoints" / f"round-{number:03}{suffix}"


def _make_checkpoint(
    folder: ResultsFolder,
    settings: TrainingSettings,
    number: int,
    best: int,
    progress: Callable[[float], None],
) -> None:
    from stigmergy_baselines.legacy.training.ppo import actor_weights, train_round

    # PPO's reward is not the efficiency, and left alone it drifts away from a good policy. So each
    # round starts from the best checkpoint so far, not from the latest.
    previous = _checkpoint(folder, best, ".zip") if best else None
    model = train_round(
        settings, number, previous, lambda done: progress((number - 1 + done) / settings.rounds)
    )
    save_sb3(model, _checkpoint(folder, number, ".zip"))
    weights = actor_weights(model)
    about = {
        "settings": recorded_fields(settings),
        "round": number,
        "samples": number * settings.samples_a_round,
        "validation": validate(LearnedPolicy(weights, {}), settings.validation_steps),
    }
    # The weights go last, since they mark the round as done.
    save_weights(_checkpoint(folder, number, ".npz"), weights, about)


def _best(rounds: list[Round]) -> int:
    """The number of the round that validated best, 0 if there is none."""
    return int(max(rounds, key=lambda about: about["validation"][SCORE])["round"]) if rounds else 0


def _publish(folder: ResultsFolder, rounds: list[Round]) -> None:
    """Bring the best model and the learning curve up to date."""
    for name in (MODEL_NAME, FILE_NAME):
        folder.write(name, _checkpoint(folder, _best(rounds), Path(name).suffix).read_bytes())
    for name, data in _curve_files(rounds, _best(rounds)):
        folder.write(name, data)


def validate(policy: Policy, steps: int) -> dict[str, float]:
    """The mean efficiency on the validation worlds for each swarm, and their weighted mean."""
    means = {}
    for name, (n_agents, _, runs, which) in _TRIALS.items():
        worlds = enumerate(validation_worlds()[which])
        outcomes = [simulate(world, policy, n_agents, steps, runs, seed) for seed, world in worlds]
        means[name] = float(np.mean([outcome.efficiency for outcome in outcomes]))
    return means | {SCORE: sum(means[name] * trial[1] for name, trial in _TRIALS.items())}


def _curve_files(rounds: Sequence[Mapping[str, Any]], best: int) -> Sequence[tuple[str, bytes]]:
    """From what each checkpoint records of its training, and the number of the chosen round."""
    from stigmergy_baselines.output.figures import STYLES, csv_file, panels, png_file

    rows = [
        {"round": about["round"], "samples": about["samples"]}
        | about["validation"]
        | {"chosen": int(about["round"] == best)}
        for about in rounds
    ]
    labels = ("million ant-steps seen by PPO", "efficiency on the validation worlds")
    figure, (plot,) = panels("Learning curve", labels)
    millions = [row["samples"] / 1e6 for row in rows]
    for name, (colour, marker) in zip(rounds[0]["validation"], STYLES, strict=False):
        plot.plot(millions, [row[name] for row in rows], color=colour, marker=marker, label=name)
    plot.axvline(millions[best - 1], color="0.6", linestyle=":", label="chosen")
    plot.set(xlim=(0, None), ylim=(0, 1.02))
    figure.legend(loc="outside right center", frameon=False)
    return csv_file("curve", rows), png_file("curve", figure)
