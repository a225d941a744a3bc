"""Episodes: drawn from the distributions here, and played on the workers."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar, cast

import numpy as np
from numpy.random import RandomState

from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.evaluation.splits import Part, Split
from stigmergy_baselines.learning.evolution.distributions import Source, TaskDistribution
from stigmergy_env import CompiledPolicy, Family, Pheromones, World, simulate
from stigmergy_env.worlds.tasks import TaskName

SEEDS = 2**31 - 1  # the seeds of worlds and runs lie below this

_TRIES = 50  # worlds that are drawn to find one with room for a task
_MOST_KEPT_VERTICES = 1_500_000  # some 300 MB on each worker

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Draw:
    """A world that is yet to be drawn. It is quicker to send than the world."""

    source: Source = field(compare=False)
    source_id: str  # stands for the source, which is a new object each time a worker receives it
    task: str
    steps: int
    seed: int

    def world(self) -> World:
        if isinstance(self.source, World):
            return self._with_task(self.source)
        for seed in range(self.seed, self.seed + _TRIES):
            world = self.source.sample(seed)
            try:
                return self._with_task(world)
            except ValueError as error:
                refusal = error
        raise refusal

    def _with_task(self, world: World) -> World:
        task = cast(TaskName, self.task)  # `changing` checks it
        return world if task == "static" else world.changing(task, self.steps, self.seed)


@dataclass(frozen=True)
class Episode:
    draw: Draw
    n_agents: float
    pheromones: Pheromones

    @property
    def cost(self) -> float:
        """Its rough time. The mean field fills every cell, as a large swarm does."""
        return self.draw.steps * min(self.n_agents, 1000)


def random_stream(*key: int) -> RandomState:
    """RandomState, because NumPy keeps its draws the same from release to release."""
    return RandomState(np.random.SeedSequence(key).generate_state(4))


def draw_episodes(
    distributions: Sequence[TaskDistribution],
    pheromones: Pheromones,
    part: Part,
    count: int,
    rng: RandomState,
) -> dict[str, list[Episode]]:
    """About `count` episodes from the "train" or "validation" worlds, by distribution."""

    def one_of(options: Sequence[_Item]) -> _Item:
        return options[rng.randint(len(options))]

    total = sum(distribution.share for distribution in distributions)
    episodes: dict[str, list[Episode]] = {distribution.name: [] for distribution in distributions}
    for distribution in distributions:
        sources = [_in_part(source, part) for source in distribution.worlds]
        named = [(source, identity(source)) for source in sources]
        for _ in range(max(1, round(count * distribution.share / total))):
            source, source_id = one_of(named)
            is_fixed = isinstance(source, World) and distribution.task == "static"
            seed = 0 if is_fixed else rng.randint(SEEDS)
            draw = Draw(source, source_id, distribution.task, distribution.steps, seed)
            rules = replace(pheromones, noise=one_of(distribution.noise))
            episodes[distribution.name].append(Episode(draw, one_of(distribution.n_agents), rules))
    return episodes


def dry_run(policy: CompiledPolicy, distribution: TaskDistribution, pheromones: Pheromones) -> None:
    """Have `simulate` refuse, or warn of, whatever is wrong, before the long work."""
    for n_agents in distribution.n_agents:
        for noise in distribution.noise:
            simulate("lattice", policy, n_agents, 1, pheromones=pheromones, noise=noise)
    for source in dict.fromkeys(distribution.worlds):
        draw = Draw(source, "", distribution.task, distribution.steps, seed=0)
        _efficiency(policy, draw.world(), Episode(draw, 2, pheromones), seed=0)


def play(policies: Sequence[CompiledPolicy], episode: Episode, seed: int) -> dict[str, list[float]]:
    """A job: each policy's efficiency in one run, all on the same world and random numbers."""
    with warnings.catch_warnings(action="ignore"):  # `dry_run` has given them once
        world = _kept_world(episode.draw)
        return {"efficiency": [_efficiency(policy, world, episode, seed) for policy in policies]}


def _efficiency(policy: CompiledPolicy, world: World, episode: Episode, seed: int) -> float:
    steps, rules = episode.draw.steps, episode.pheromones
    runs = simulate(world, policy, episode.n_agents, steps, seed=seed, pheromones=rules, threads=1)
    if math.isnan(efficiency := float(runs.efficiency[0])):
        raise ValueError(
            f"in {steps} steps no ant can deliver anything on {world.name!r}, where the food is "
            f"{world.distance} hops away: give more steps"
        )
    return efficiency


def _in_part(source: Source, part: Part) -> Source:
    """A family is split, so that its validation worlds are never trained on."""
    if isinstance(source, Split) and part == "validation":
        return Split(source.family, part)
    return Split(source, part) if isinstance(source, Family) else source


_kept: dict[Draw, World] = {}


def _kept_world(draw: Draw) -> World:
    """To draw a world and work out its optimum takes about as long as a run, so it is done once."""
    if (world := _kept.get(draw)) is None:
        if sum(len(kept.nodes) for kept in list(_kept.values())) > _MOST_KEPT_VERTICES:
            _kept.clear()
        world = _kept[draw] = draw.world()
    return world
