"""How `learned()` is made: `evolve` takes `network()` through stages of ever larger episodes."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from stigmergy_baselines.jobs import open_results
from stigmergy_baselines.learning.evolution.distributions import TaskDistribution, families_of_size
from stigmergy_baselines.learning.evolution.search import evolve
from stigmergy_baselines.policies.neighbour_network import network
from stigmergy_baselines.policies.stored import FILE_NAME
from stigmergy_env import CompiledPolicy
from stigmergy_env.model.pheromones import Deposit


class Stage(NamedTuple):
    """The arguments of one call of `evolve`."""

    tasks: tuple[TaskDistribution, ...]
    generations: int
    pairs: int
    first_step: float

    @property
    def cost(self) -> float:
        """Its rough time, for the progress bar."""
        return self.generations * self.pairs * sum(task.share * task.steps for task in self.tasks)


_TINY = families_of_size(12, 6, 12)
_SMALL = families_of_size(16, 8, 14)
_MEDIUM = families_of_size(24, 14, 22)

# The noises run from 0 to 0.2 without a gap, so that it pays nothing to rely on exact readings.
_SLIGHT, _STRONG = (0.0, 0.0, 0.0, 0.01, 0.03), (0.06, 0.1, 0.1, 0.1, 0.14)
_MIX = (
    TaskDistribution("static", 0.03, (), "static", steps=900, noise=_SLIGHT),
    TaskDistribution("blocked", 0.14, (), "blocked", steps=1500, noise=_SLIGHT),
    TaskDistribution("shortcut", 0.17, (), "shortcut", steps=1500, noise=_SLIGHT),
    TaskDistribution("moved", 0.06, (), "moved", steps=1800, noise=_SLIGHT),
    TaskDistribution("piles", 0.03, (), "piles", steps=1500, noise=_SLIGHT),
    TaskDistribution("noisy", 0.34, (), "static", steps=900, noise=_STRONG),
    TaskDistribution("noisy-moved", 0.15, (), "moved", steps=2100, noise=_STRONG),
    TaskDistribution("storm", 0.08, (), "storm", steps=2500, noise=(0.2,)),
)
# Erasing is found soonest where much changes, and in short episodes.
_FIRST_SHARES = {
    "static": 0.08,
    "blocked": 0.17,
    "shortcut": 0.17,
    "moved": 0.35,
    "piles": 0.08,
    "storm": 0.15,
}
_ANY_NOISE = (0.0, 0.0, 0.02, 0.1, 0.1, 0.2)

STAGES = (
    Stage(
        tuple(
            TaskDistribution(task, share, _TINY, task, (20, 30, 40), 600, _ANY_NOISE)
            for task, share in _FIRST_SHARES.items()
        ),
        generations=100,
        pairs=32,
        first_step=0.6,
    ),
    Stage(
        tuple(
            replace(task, worlds=_TINY + _SMALL, n_agents=(20, 50, 120), steps=task.steps * 2 // 3)
            for task in _MIX
        ),
        generations=350,
        pairs=32,
        first_step=0.4,
    ),
    Stage(
        tuple(replace(task, worlds=_SMALL + _MEDIUM, n_agents=(40, 100, 200)) for task in _MIX),
        generations=175,
        pairs=64,
        first_step=0.3,
    ),
)


def learn(
    out: str | Path,
    seed: int,
    deposit: Deposit,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[float], None],
) -> CompiledPolicy:
    """Evolve a network from random weights. Each stage has a folder in `out`, and resumes."""
    policy: CompiledPolicy = network(seed, deposit)
    total, done = sum(stage.cost for stage in STAGES), 0.0
    settings = {"seed": seed, "deposit": deposit}
    with open_results(out, "learning", settings, workers=workers, scheduler=scheduler) as folder:
        for number, stage in enumerate(STAGES, start=1):

            def report(share: float, before: float = done, cost: float = stage.cost) -> None:
                progress((before + share * cost) / total)

            stage_folder = folder.path / f"stage-{number}"
            policy = evolve(
                stage_folder,
                policy,
                **stage._asdict(),
                seed=100 * seed + number,  # or all stages would try the same changes
                workers=workers,
                scheduler=scheduler,
                progress=report,
            )
            done += stage.cost
        folder.write(FILE_NAME, (stage_folder / FILE_NAME).read_bytes())
    return policy
