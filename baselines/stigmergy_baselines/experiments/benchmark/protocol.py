"""What the benchmark runs: the tasks, the worlds, the swarm sizes, the steps and the seeds."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from stigmergy_baselines.evaluation.identity import recorded_fields
from stigmergy_baselines.evaluation.scoring import Trial, checked_size, seed_for
from stigmergy_baselines.evaluation.splits import (
    STATIC,
    TASK_STEPS,
    TASKS,
    checked_task,
    fingerprint,
    suite_worlds,
    tasks_of,
    validation_worlds,
    with_task,
)
from stigmergy_baselines.output.text import size_label
from stigmergy_env import Pheromones, World
from stigmergy_env.checks import whole_number

HEADLINE_SIZE = 200
PUBLISHED_SEED = 0
PAPER_DEPOSIT = Pheromones().deposit

_Worlds = Mapping[str, tuple[World, ...]]  # by task


class Condition(NamedTuple):
    """One task at one swarm size. A size of `math.inf` is the mean field."""

    task: str
    size: float

    @property
    def noise(self) -> float:
        return TASKS[self.task].noise


@dataclass(frozen=True)
class Protocol:
    """All that a score depends on, but the policy and its deposit. The defaults are suite 1's."""

    suite: int
    worlds: _Worlds
    validation: _Worlds
    seed: int
    quick: bool = False
    sizes: tuple[float, ...] = (20, 50, HEADLINE_SIZE, 600, 2000, math.inf)
    steps: int = 2000
    runs: int = 8
    tuning_runs: int = 4
    sizes_of_rivals: tuple[float, ...] = ()  # those of `sizes` that have published rows

    @property
    def tasks(self) -> list[str]:
        return list(self.worlds)

    @property
    def has_tasks(self) -> bool:
        """Suite 1 has only the static one, and its files and job names make no mention of it."""
        return self.suite > 1

    @property
    def conditions(self) -> list[Condition]:
        every = (Condition(task, size) for task in self.tasks for size in self.sizes)
        return [each for each in every if not (each.noise and math.isinf(each.size))]

    @property
    def headline_size(self) -> float:
        """The size for the tables and pictures that show only one."""
        sizes = self.sizes_of_rivals or self.sizes
        return HEADLINE_SIZE if HEADLINE_SIZE in sizes else min(sizes)

    def tests(self, condition: Condition) -> list[Trial]:
        return [self._trial(world, condition, self.runs) for world in self.worlds[condition.task]]

    def validations(self, condition: Condition) -> list[Trial]:
        # Runs of a large swarm cost the most and differ the least, so suite 2 saves on them.
        runs = 1 if self.has_tasks and condition.size > HEADLINE_SIZE else self.tuning_runs
        return [self._trial(world, condition, runs) for world in self.validation[condition.task]]

    def seed_of(self, world: World, size: float) -> int:
        return seed_for(self.seed, world, size)

    def place(self, world: World, condition: Condition) -> str:
        """The end of a job's name."""
        task = f", {condition.task}" if self.has_tasks else ""
        return f"on {world.name}{task}, {size_label(condition.size)}"

    def settings(self) -> dict[str, object]:
        noise = {task: TASKS[task].noise for task in self.tasks}
        return {
            "suite": self.suite,
            "quick": self.quick,
            **({"tasks": self.tasks, "noise": noise} if self.has_tasks else {}),
            "n_agents": [str(size) for size in self.sizes],
            "steps": self.steps,
            "runs": self.runs,
            "tuning_runs": self.tuning_runs,
            "seed": self.seed,
            "pheromones": recorded_fields(Pheromones()),
            "worlds": self._fingerprints(self.worlds),
            "validation_worlds": self._fingerprints(self.validation),
        }

    def _trial(self, world: World, condition: Condition, runs: int) -> Trial:
        return Trial(
            world,
            condition.size,
            self.steps,
            runs,
            self.seed_of(world, condition.size),
            condition.noise,
        )

    def _fingerprints(self, by_task: _Worlds) -> Mapping[str, object]:
        found = {
            task: {world.name: fingerprint(world) for world in worlds}
            for task, worlds in by_task.items()
        }
        return found if self.has_tasks else found[STATIC]


def choose_protocol(
    quick: bool,
    n_agents: float | Iterable[float] | None,
    seed: int,
    suite: int = 1,
    tasks: str | Iterable[str] | None = None,
) -> Protocol:
    tasks = _checked_tasks(suite, tasks)
    protocol = Protocol(
        int(suite),
        {task: suite_worlds(suite, task) for task in tasks},
        {task: validation_worlds(suite, task) for task in tasks},
        whole_number("seed", seed, 0),
    )
    if protocol.has_tasks:
        protocol = replace(protocol, sizes=(20, HEADLINE_SIZE, 2000, math.inf), steps=TASK_STEPS)
    if quick:
        protocol = _shortened(protocol)
    if n_agents is not None:
        protocol = replace(protocol, sizes=_checked_sizes(n_agents))
    if not protocol.conditions:
        raise ValueError(
            f"the suite runs no mean field under noise, which {' and '.join(tasks)} would need: "
            "give a finite swarm size, or another task"
        )
    return protocol


def _shortened(protocol: Protocol) -> Protocol:
    steps, tuning_runs, tuning_worlds = (600, 1, 2) if protocol.has_tasks else (500, 2, None)

    def smallest(static: Iterable[World], most: int | None = None) -> _Worlds:
        kept = [world for world in static if world.name == "lattice" or "-16" in world.name]
        return {task: with_task(kept[:most], task, steps) for task in protocol.tasks}

    return replace(
        protocol,
        quick=True,
        worlds=smallest(suite_worlds(protocol.suite)),
        validation=smallest(validation_worlds(protocol.suite), tuning_worlds),
        sizes=(20, HEADLINE_SIZE, math.inf),
        steps=steps,
        runs=3,
        tuning_runs=tuning_runs,
    )


def _checked_tasks(suite: int, tasks: str | Iterable[str] | None) -> list[str]:
    """In the suite's order, so that the order given makes no other settings."""
    default = tasks_of(suite)
    chosen = {checked_task(suite, task) for task in (default if tasks is None else _listed(tasks))}
    if not chosen:
        raise ValueError(f"tasks={tasks!r} is empty: give a task, or None for the default ones")
    return [task for task in TASKS if task in chosen]


def _checked_sizes(n_agents: float | Iterable[float]) -> tuple[float, ...]:
    sizes = set(map(checked_size, _listed(n_agents)))
    if not sizes:
        raise ValueError(f"n_agents={n_agents!r} is empty: give a swarm size, or None for them all")
    return tuple(sorted(sizes))


def _listed(given: Any) -> Iterable[Any]:
    return given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
